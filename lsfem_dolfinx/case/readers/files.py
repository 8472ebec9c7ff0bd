"""Finds files and decodes text, however an editor or a spreadsheet saved it."""

from __future__ import annotations

import codecs
import os
import re
import stat
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from lsfem_dolfinx.case.spelling import nearest, quote

_MARKS = (  # UTF-32 first: its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_POINTER_BYTES = 200  # more than Git LFS leaves in the place of a large file
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0e-\x1f\x7f]")
_WIDE_SPACES = re.compile("[\xa0\u2000-\u200a\u202f\u3000\x0c]")
_INVISIBLE = re.compile("[\ufeff\u200b\u2060]")


@dataclass(frozen=True)
class Text:
    """A decoded file, with plain line ends and spaces."""

    content: str
    guessed: bool  # it was not Unicode, and was read as Windows-1252


def locate(name: str, folder: Path) -> Path:
    """The absolute path of the existing file `name`, relative to `folder`."""
    if not name.strip() or not name.isprintable():
        raise ValueError(f"{quote(name)} is not a file name")
    slashed = name.replace("\\", "/")  # as typed on Windows
    forms = [name, slashed, *(unicodedata.normalize(form, slashed) for form in ("NFC", "NFD"))]
    paths = [folder / os.path.expanduser(form) for form in forms]  # noqa: PTH111 (never raises)
    for path in paths:
        if os.path.exists(path):  # noqa: PTH110 (never raises)
            return path.parent.resolve() / path.name
    try:
        guess = nearest(paths[1].name, (entry.name for entry in paths[1].parent.iterdir()))
    except OSError:
        guess = None
    hint = f"; did you mean '{guess}'?" if guess else ""
    raise ValueError(f"there is no file {paths[0]}{hint}")


def check_file(path: Path, limit: int) -> None:
    """Refuse all but a readable, regular file of 1 to `limit` bytes."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):  # reading a pipe or a device may never end
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
            raise ValueError(f"{path.name} is {kind}, not a file")
        with path.open("rb") as file:
            start = file.read(_POINTER_BYTES)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    if status.st_size == 0:
        raise ValueError(f"{path.name} is empty")
    if status.st_size < _POINTER_BYTES and re.match(rb"version \S*git-lfs\S*\s+oid ", start):
        raise ValueError(f"{path.name} only points to its content in Git LFS; run `git lfs pull`")
    if status.st_size > limit:
        raise ValueError(f"{path.name} is larger than the limit of {limit / 1e6:g} MB")


def read_text(path: Path, limit: int) -> Text:
    """The text of a file of at most `limit` bytes."""
    check_file(path, limit)
    try:
        return decode(path.read_bytes())
    except ValueError as error:
        raise ValueError(f"{path.name} {error}") from None


def decode(data: bytes) -> Text:
    """Text from UTF-8, UTF-16 or UTF-32, with or without a mark, or else from Windows-1252."""
    encoding, guessed = _encoding(data), False
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ValueError(f"is not a text file, or is damaged {encoding.upper()}") from None
        text, guessed = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace"), True
    text = re.sub("\r*\n|[\r\x85\u2028\u2029]", "\n", text.rstrip("\x1a\0"))
    if found := _CONTROL.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise ValueError(f"is not plain text: line {line} has the control character {found[0]!r}")
    text = _WIDE_SPACES.sub(" ", _INVISIBLE.sub("", text))
    return Text(unicodedata.normalize("NFC", text), guessed)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, the zero bytes of a first ASCII character tell the width and the order.
    zeros = "".join("0" if byte == 0 else "x" for byte in data[:4])
    wide = {"000x": "utf-32-be", "x000": "utf-32-le"}
    return wide.get(zeros) or {"0x": "utf-16-be", "x0": "utf-16-le"}.get(zeros[:2], "utf-8")
