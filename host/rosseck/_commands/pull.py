"""`rosseck pull`."""

import re
from itertools import count
from pathlib import Path
from typing import TypeVar

from _rosseck_fw import protocol as p
from rosseck._errors import RosseckError
from rosseck._link.board import Board, connect
from rosseck._progress import progress
from rosseck._recording.backfill import VOLUMES, Job, list_logs, stream_of
from rosseck._recording.writer import RunWriter
from rosseck._terminal.layout import lines
from rosseck._terminal.options import Parser

from .checks import Result, Source

_Value = TypeVar("_Value")
_LOG_NAME = re.compile(r"\d{5}-[0-9a-f]{8}-[0-9a-f]{4}\.run")


def pull(port: str | None = None, *, out: Source = ".", remove: bool = False) -> Result:
    """Downloads the board's logs into the folder `out`, while the board goes on working.

    A copy that is already there is only extended. With `remove`, finished logs are then deleted from the board.
    Returns `logs` (each `path`, `bytes`, `removed`) and `warnings`.
    """
    logs, warnings = [], []
    with connect(port) as board:
        running = board.describe()[0]
        listed = [(volume, name, size) for volume in VOLUMES for name, size in _complete(board, list_logs(volume))]
        for volume, name, size in listed:
            if not _LOG_NAME.fullmatch(name):  # the name becomes a path here
                warnings.append(f"The board has a file {name!r} among its logs, which was left alone.")
                continue
            path, size = _download(board, volume, name, size, Path(out))
            removed = False
            if remove and stream_of(name) != running:
                removed = board.ask(p.REMOVE_LOG, volume, stream_of(name), size)[0] != p.INVALID
            logs.append({"path": str(path), "bytes": size, "removed": removed})
    return {"logs": logs, "warnings": warnings}


def _complete(board: Board, job: Job[_Value]) -> _Value:
    data = None
    try:
        while True:
            status, reply = board.ask(*job.send(data))
            data = reply if status == p.DONE else None
    except StopIteration as finished:
        value: _Value = finished.value
        return value


def _download(board: Board, volume: int, name: str, size: int, folder: Path) -> tuple[Path, int]:
    def read(offset: int) -> bytes:
        status, data = board.ask(p.READ_LOG, volume, stream_of(name), offset)
        if status != p.DONE:
            raise RosseckError(f"{board.name}: the board cannot read its log {name}.")
        return data[4:]

    def begins_alike(copy: Path) -> bool:
        with copy.open("rb") as file:
            start = file.seek(max(copy.stat().st_size - p.READ_BYTES, 0))
            return read(start).startswith(file.read())

    paths = (folder / (name if number == 1 else name.replace(".run", f"-{number}.run")) for number in count(1))
    path = next(path for path in paths if not path.exists() or begins_alike(path))
    have = path.stat().st_size if path.exists() else 0
    writer = RunWriter(path, extend=True)
    try:
        with progress(name, size) as done:
            while have < size and (data := read(have)):
                writer.add_bytes(data)
                writer.flush()
                done(have := have + len(data))
    finally:
        writer.close()
    return path, have


def options(parser: Parser) -> None:
    parser.port()
    parser.file("--out", "DIR", "the folder for them (default: this one)")
    parser.flag("--remove", "then delete the finished logs from the board")


def words(result: Result) -> str:
    rows = (
        f"{log['path']}: {log['bytes']} bytes{', removed from the board' * log['removed']}" for log in result["logs"]
    )
    return lines(*rows) or "The board has no logs."
