"""The text of a mesh file, decoded as that of a case file is."""

from __future__ import annotations

from lsfem_dolfinx.case.readers import files
from lsfem_dolfinx.errors import InputError


def decode(content: bytes) -> str:
    """The text, with no byte-order mark and with Unix line ends. Raises InputError."""
    try:
        return files.decode(content).content
    except ValueError as error:
        raise InputError(f"it {error}") from error
