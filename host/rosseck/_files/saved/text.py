"""Opens users' files, whatever saved them."""

import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from math import ceil
from pathlib import Path
from typing import BinaryIO

import chardet

from rosseck._errors import RosseckError

from .packed import unpacked

FENCE = re.compile(r"\s*(```|~~~)[\w ]*\s*")  # around text that was copied from a web page
_UNICODE = ["ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949"]
_EXAMINED_BYTES = 4_000_000
_MARK_BYTES = 4  # of a byte order mark
_NOT_TEXT = re.compile(rb"\0\0+|\x1a+$|\x1b\[[\d;]*m")  # loggers' padding, and terminals' colours


@contextmanager
def open_input(path: Path, most_bytes: int) -> Iterator[BinaryIO]:
    try:
        size = path.stat().st_size
        if size > most_bytes:
            raise RosseckError(
                f"{path}: {ceil(size / 1e5) / 10:,.1f} MB is over the limit of {most_bytes / 1e6:,.0f} MB. Split it."
            )
        file = path.open("rb")
    except OSError as error:
        raise RosseckError(f"{path}: cannot be read: {error.strerror}.") from None
    with file:
        if not size:
            raise RosseckError(f"{path}: the file is empty.")
        with unpacked(path, file, most_bytes) as plain:
            yield plain


def detect_encoding(path: Path, file: BinaryIO, warnings: list[str]) -> str:
    head = file.read(_EXAMINED_BYTES)
    file.seek(0)
    head = head[:_MARK_BYTES] + _NOT_TEXT.sub(b"", head[_MARK_BYTES:])
    tried = _UNICODE + _CODE_PAGES
    found = chardet.detect(head, max_bytes=_EXAMINED_BYTES, include_encodings=tried, compat_names=False)
    if not (encoding := found["encoding"]):
        raise RosseckError(f"{path}: this is not a text file. Save it as CSV or xlsx.")
    if encoding in _CODE_PAGES:
        warnings.append(f"{path}: not clean UTF-8, and was read as {encoding}. Check the spelling of names.")
    return "utf-8" if encoding == "ascii" else encoding


def read_text(path: Path, most_bytes: int, warnings: list[str]) -> str:
    with open_input(path, most_bytes) as file:
        encoding = detect_encoding(path, file, warnings)
        text = file.read().decode(encoding, errors="replace")
    return _unfenced(re.sub(r"\r\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a\0"))


def _unfenced(text: str) -> str:
    """The lines keep their numbers."""
    first, _, rest = text.partition("\n")
    if not FENCE.fullmatch(first[:100]):
        return text
    body, _, last = rest.rstrip().rpartition("\n")
    return f"\n{body}\n" if FENCE.fullmatch(last[:100]) else f"\n{rest}"


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
