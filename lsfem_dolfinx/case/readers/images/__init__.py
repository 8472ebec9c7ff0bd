"""Pictures, scans and arrays of every format, with their axes in the order x, y, z."""

from lsfem_dolfinx.case.readers.images.pixels import Pick, Pixels, Table, read_pixels
from lsfem_dolfinx.case.readers.images.scan import Scan, Source, open_scan

__all__ = ["Pick", "Pixels", "Scan", "Source", "Table", "open_scan", "read_pixels"]
