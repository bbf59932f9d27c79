"""Writes results without ever harming a recording, an input or an earlier result."""

import csv
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rosseck._errors import RosseckError
from rosseck._link.frames import is_recording

from .saved.names import as_text

_Source = os.PathLike[str] | str | None


def check_output(path: Path, inputs: Iterable[_Source] = ()) -> None:
    """Call before long work, so that it is not wasted."""
    if path.is_dir():
        raise RosseckError(f"{path}: is a folder. Give a file name.")
    if path.is_file():
        if any(other and os.path.exists(other) and path.samefile(other) for other in inputs):
            raise RosseckError(f"{path}: is also an input, and is not overwritten. Give another name.")
        if path.suffix.lower() == ".run" or is_recording(path):
            raise RosseckError(f"{path}: is a recording, and is never overwritten. Give another name.")


def check_csv(path: _Source, inputs: Iterable[_Source]) -> None:
    _check_kind(path, inputs, ".csv")


def check_plot(path: _Source, inputs: Iterable[_Source]) -> None:
    _check_kind(path, inputs, ".png", ".svg", ".pdf")


def _check_kind(path: _Source, inputs: Iterable[_Source], *suffixes: str) -> None:
    if path:
        check_output(Path(path), inputs)
        if Path(path).suffix.lower() not in suffixes:
            raise RosseckError(f"{path}: the name must end in {' or '.join(suffixes)}.")


def write_rows(path: Path, header: list[str], rows: Iterable[Iterable[float | str | None]]) -> None:
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        for row in rows:
            writer.writerow(as_text(cell) if isinstance(cell, str) else cell and round(cell, 3) for cell in row)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a scratch path, which takes the file's place only once it is whole."""
    check_output(path)
    if path.exists() and not path.is_file():  # a pipe or a device
        yield path
        return
    real = path.resolve()
    scratch = real.with_name(f".{real.stem[:100]}.{os.getpid()}.part{path.suffix}")
    try:
        real.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            if real.exists():
                shutil.copymode(real, scratch)
            scratch.replace(real)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise RosseckError(f"{path}: cannot be written: {error.strerror or error}.") from None
