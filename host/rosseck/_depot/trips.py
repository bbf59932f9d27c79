"""One trip's `.run` file at the depot, with each sample and record once."""

from pathlib import Path

from _rosseck_fw import protocol as p
from rosseck._link.frames import Decoder, Document, Frame
from rosseck._recording.ledger import Ledger
from rosseck._recording.writer import RunWriter

from .messages import RecordKey, record_key


class Trip:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._ledger: Ledger | None = None
        self._records: set[bytes] = set()
        self.record_keys: set[RecordKey] = set()
        self.header = Document()
        self._writer: RunWriter | None = None
        self._synced_bytes = 0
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
        return (short, spans) if short > 0 and any(spans) else (0, [])

    def sync(self) -> None:
        """Before the train is told that it may forget them."""
        if self._writer and self._writer.written_bytes > self._synced_bytes:
            self._writer.flush(sync=True)
            self._synced_bytes = self._writer.written_bytes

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
        self.record_keys.add(record_key(frame))
        if frame.kind == p.HEADER:
            self.header.add(frame)
        return not known
