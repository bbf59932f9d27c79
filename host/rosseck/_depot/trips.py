"""The depot's folder: one `.run` file for each unit and trip, with each sample once."""

import hashlib
import re
from collections import OrderedDict
from pathlib import Path
from urllib.parse import unquote

from rosseck._link.frames import Decoder, Frame
from rosseck._link.ledger import Ledger
from rosseck._link.writer import RunWriter

_MOST_OPEN = 200
_MOST_SPANS = 100


def file_name(level: str) -> str:
    """A topic's level as part of a file name. An odd one is cut down to plain letters, and told apart by a hash."""
    if re.fullmatch(r"[A-Za-z0-9][\w.-]{0,63}", level, re.ASCII):
        return level
    plain = re.sub(r"[^A-Za-z0-9]+", "_", unquote(level)).strip("_")[:40] or "unit"
    return f"{plain}~{hashlib.sha256(level.encode(errors='replace')).hexdigest()[:8]}"


class Trip:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._ledger: Ledger | None = None
        self._records: set[bytes] = set()
        self._writer: RunWriter | None = None
        if path.is_file():
            decoder = Decoder()
            with path.open("rb") as file:
                while data := file.read(1 << 16):
                    for sealed in decoder.feed(data):
                        self._is_new(Frame.of(sealed))

    def add(self, frames: list[Frame]) -> int:
        """Returns the number of new samples, once the system has them."""
        fresh = [frame for frame in frames if self._is_new(frame)]
        if fresh:
            self._writer = self._writer or RunWriter(self.path, extend=True, remedy="")
            for frame in fresh:
                self._writer.add(frame)
            self._writer.flush()
        return sum(frame.is_sample for frame in fresh)

    def lacking(self, first: int, last: int, count: int) -> tuple[int, list[range]]:
        """Of `count` samples from `first` to `last`, how many are not here, and where they may lie."""
        spans = self._ledger.absent(range(first, last + 1)) if self._ledger else [range(first, last + 1)]
        short = count - (last + 1 - first - sum(map(len, spans)))
        if len(spans) > _MOST_SPANS:
            spans[_MOST_SPANS - 1 :] = [range(spans[_MOST_SPANS - 1].start, spans[-1].stop)]
        return (short, spans) if short > 0 and any(spans) else (0, [])

    def is_gone(self) -> bool:
        """Somebody has moved its file away, so the trip begins afresh."""
        return bool(self._ledger or self._records) and not self.path.exists()

    def close(self) -> None:
        if self._writer:
            self._writer.close()

    def _is_new(self, frame: Frame) -> bool:
        if frame.is_sample:
            self._ledger = self._ledger or Ledger(frame.seq)
            return self._ledger.add(frame.seq)
        known = frame.sealed in self._records
        self._records.add(frame.sealed)
        return not known


class Trips:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._open: OrderedDict[tuple[str, int], Trip] = OrderedDict()

    def trip(self, level: str, stream: int) -> Trip:
        key = level, stream
        if key in self._open and self._open[key].is_gone():
            self._open.pop(key).close()
        if key not in self._open:
            if len(self._open) >= _MOST_OPEN:
                self._open.popitem(last=False)[1].close()
            self._open[key] = Trip(self._folder / f"{file_name(level)}-{stream:08x}.run")
        self._open.move_to_end(key)
        return self._open[key]

    def close(self) -> None:
        while self._open:
            self._open.popitem()[1].close()
