"""PNG through libpng, and JPEG, BMP and GIF through Pillow, each as a viewer shows it."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from lsfem_dolfinx.case import limits
from lsfem_dolfinx.case.readers.files import check_file
from lsfem_dolfinx.case.readers.images.stored import Stored, check_whole

PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PNG_SAMPLES = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}  # by colour type; 3 has a palette
_ORIENTATION = 0x0112  # the tag, in EXIF and TIFF
_LAST_UNTRANSPOSED = 4  # orientations 5 to 8 swap rows and columns

Pages = Callable[[range], Iterator[np.ndarray]]


def stack(
    pages: Pages,
    size: tuple[int, int, int],
    orientation: int = 1,
    palette: np.ndarray | None = None,
    held: int = 0,
) -> Stored:
    """From `size` (columns, rows, count) of pages (row, column, ...) to x, y, z with y going up."""
    orientation = orientation if orientation in range(1, 9) else 1

    def upright(page: np.ndarray) -> np.ndarray:
        page = page.swapaxes(0, 1) if orientation <= _LAST_UNTRANSPOSED else page
        page = page[::-1] if orientation in (2, 3, 6, 7) else page
        return page if orientation in (3, 4, 7, 8) else page[:, ::-1]

    def read(parts: Sequence[slice]) -> Iterator[np.ndarray]:
        source = pages(range(parts[0].start, parts[-1].stop))
        for part in parts:
            yield np.stack([upright(next(source)) for _ in range(part.start, part.stop)], axis=2)

    width, height = size[:2] if orientation <= _LAST_UNTRANSPOSED else size[1::-1]
    return Stored((width, height, size[2]), read, held=held, palette=palette)


def on_white(samples: np.ndarray, premultiplied: bool = False) -> np.ndarray:
    """Grey (...) or colours (..., 3) from those with a last sample of opacity, on a white page."""
    white = np.iinfo(samples.dtype).max if samples.dtype.kind in "iu" else 1
    shades, opacity = samples[..., :-1], samples[..., -1:]
    if (opacity != white).any():
        share = opacity / np.float32(white)
        shades = (shades if premultiplied else shades * share) + white * (1 - share)
        shades = (np.rint(shades) if white > 1 else shades).clip(0, white).astype(samples.dtype)
    return shades[..., 0] if shades.shape[-1] == 1 else shades


def open_png(path: Path) -> Stored:
    """A PNG of any depth. A palette is kept beside its indices."""
    import imagecodecs

    check_file(path, limits.DATA_BYTES)
    chunks = dict(reversed(_chunks(path.read_bytes())))
    width, height, depth, kind = struct.unpack(">IIBB", chunks[b"IHDR"][:10])
    frames = int.from_bytes(chunks[b"acTL"][:4]) if b"acTL" in chunks else 1
    held = check_whole((width, height, frames), (_PNG_SAMPLES[kind] + 1) * (1 + depth // 16))
    palette = None
    if kind == 3:
        colors = np.frombuffer(chunks[b"PLTE"], np.uint8).reshape(-1, 3)
        opacity = np.frombuffer(chunks.get(b"tRNS", b"").ljust(len(colors), b"\xff"), np.uint8)
        palette = on_white(np.column_stack([colors, opacity[: len(colors)]]))
    elif depth == 1 and b"tRNS" not in chunks:
        palette = np.array([[0] * 3, [255] * 3], np.uint8)

    def pages(wanted: range) -> Iterator[np.ndarray]:
        data = _bare_png(path.read_bytes())
        decoded = imagecodecs.apng_decode(data) if frames > 1 else [imagecodecs.png_decode(data)]
        for page in decoded[wanted.start : wanted.stop]:
            if palette is not None:
                yield page // (255 // (2**depth - 1))  # libpng stretches few bits over a byte
            else:
                yield on_white(page) if page.ndim == 3 and page.shape[2] % 2 == 0 else page

    return stack(pages, (width, height, frames), _exif_turn(chunks.get(b"eXIf")), palette, held)


def _chunks(data: bytes) -> list[tuple[bytes, bytes]]:
    chunks, place = [(b"", b"")], len(PNG_SIGNATURE)
    while chunks[-1][0] != b"IEND":
        end = place + 8 + int.from_bytes(data[place : place + 4])
        if end + 4 > len(data):
            raise ValueError("it is cut short")
        if data[place + 4] < ord("a") and zlib.crc32(data[place + 4 : end]) != int.from_bytes(
            data[end : end + 4]
        ):
            raise ValueError("it is damaged: a checksum is wrong")
        chunks.append((data[place + 4 : place + 8], data[place + 8 : end]))
        place = end + 4
    return chunks[1:]


def _bare_png(data: bytes) -> bytes:
    """Without colour profiles, and with indices declared as grey, or libpng would look them up."""
    (_, header), *chunks = _chunks(data)
    kept = {b"IDAT", b"IEND", b"acTL", b"fcTL", b"fdAT"}
    if header[9] == 3:
        header = header[:9] + b"\0" + header[10:]
    else:
        kept.add(b"tRNS")
    bodies = [b"IHDR" + header, *(name + body for name, body in chunks if name in kept)]
    return PNG_SIGNATURE + b"".join(
        (len(body) - 4).to_bytes(4) + body + zlib.crc32(body).to_bytes(4) for body in bodies
    )


def _exif_turn(content: bytes | None) -> int:
    if not content:
        return 1
    from PIL import Image

    exif = Image.Exif()
    exif.load(content)
    return exif.get(_ORIENTATION, 1)


def open_picture(path: Path) -> Stored:
    """A JPEG, BMP or GIF."""
    from PIL import Image

    check_file(path, limits.DATA_BYTES)
    formats = ["JPEG", "BMP", "GIF"]  # Pillow's others include some that start outside programs
    with Image.open(path, formats=formats) as first:
        size = (*first.size, getattr(first, "n_frames", 1) if first.format == "GIF" else 1)
        held = check_whole(size[:2], 4)
        orientation, palette = first.getexif().get(_ORIENTATION, 1), None
        if first.mode == "P" and size[2] == 1:
            first.apply_transparency()
            palette = on_white(np.array(first.getpalette("RGBA"), np.uint8).reshape(-1, 4))
        is_plain = palette is not None or (first.mode in ("1", "L") and size[2] == 1)

    def pages(wanted: range) -> Iterator[np.ndarray]:
        with Image.open(path, formats=formats) as picture:
            for index in wanted:
                picture.seek(index)
                page = np.asarray(picture if is_plain else picture.convert("RGBA"))
                yield page if is_plain else on_white(page)

    return stack(pages, size, orientation, palette, held)
