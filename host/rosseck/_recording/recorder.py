"""Puts a board's frames in a file: each sample once, and with the gaps filled where the board can."""

import time
from collections import deque
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from _rosseck_fw import protocol as p
from rosseck._errors import RosseckError
from rosseck._link.board import Board
from rosseck._link.frames import Document, Frame, event_frame, parse_object
from rosseck._link.status import is_status

from .backfill import Job, bridge_restart, fill_gap
from .file_guard import GuardedWriter
from .ledger import Ledger

_RETRY_S = 0.5
_LONGEST_RETRY_S = 8.0


class Recorder:
    def __init__(self, writer: GuardedWriter) -> None:
        self.writer = writer
        self.listeners: list[Callable[[Frame], object]] = []  # told of each live sample; they must not wait
        self._setup = Document()
        self._setup_of: object = None  # what the header said of it
        self.latest: Frame | None = None
        self.status: Frame | None = None
        self.damaged_frames = 0
        self._ledgers: dict[int, Ledger] = {}
        self._headers: dict[int, Document] = {}
        self._events: set[bytes] = set()
        self._sought: dict[int, int] = {}  # for each stream, the sample up to which gaps have been looked for
        self._jobs: deque[Job[None]] = deque()
        self._request: tuple[int, ...] = ()
        self._tickets: list[int] = []
        self._retry_at = 0.0
        self._awaited: dict[int, Callable[[int], object]] = {}

    @property
    def header(self) -> dict[str, Any]:
        return parse_object(self._headers.get(self.latest.stream, Document()).data if self.latest else None)

    @property
    def setup(self) -> bytes | None:
        """The train and route of the board as it now runs, once they have come."""
        return self._setup.data if self._setup_of == self.header.get("setup", "") else None

    @property
    def busy(self) -> bool:
        """Something that was missed is still being fetched."""
        return bool(self._jobs)

    @property
    def is_fetching(self) -> bool:
        """The same, or a gap has yet to be asked for."""
        ledgers = self._ledgers.items()
        return self.busy or any(gap.start >= self._sought.get(stream, 0) for stream, one in ledgers for gap in one.gaps)

    def counts(self) -> dict[str, int]:
        ledgers = list(self._ledgers.values())
        return {
            "samples": sum(ledger.count for ledger in ledgers),
            "lost": sum(ledger.lost for ledger in ledgers),
            "damaged_frames": self.damaged_frames,
        }

    def step(self, board: Board) -> None:
        """Reads and writes what has come, and moves any fetching on. It waits only as long as the port does."""
        damaged = board.decoder.damaged_frames
        for frame in board.poll():
            if frame.kind != p.REPLY:
                self.take(frame, live=True)
            elif frame.seq in self._awaited and frame.payload:
                self._awaited.pop(frame.seq)(frame.payload[0])
            elif frame.seq in self._tickets and frame.payload:
                self._advance(frame.payload[1:] if frame.payload[0] == p.DONE else None)
        self.damaged_frames += board.decoder.damaged_frames - damaged
        self.writer.flush()
        if not self._jobs:
            self._seek_gaps()
        while self._jobs and not self._request:
            self._advance(None)
        if self._request and board.has_spoken and time.monotonic() >= self._retry_at:
            self._retry_at = time.monotonic() + min(_RETRY_S * (1 + len(self._tickets)), _LONGEST_RETRY_S)
            self._tickets = [*self._tickets[-15:], board.command(*self._request)]

    def take(self, frame: Frame, live: bool = False) -> None:
        if frame.kind >> 4 > p.FORMAT:
            raise RosseckError(f"The board sends format {frame.kind >> 4}, which is newer than ours. Update rosseck.")
        if frame.is_sample:
            self._take_sample(frame, live)
        elif is_status(frame):
            self.status = frame
        elif frame.kind == p.HEADER:
            if self._headers.setdefault(frame.stream, Document()).add(frame):
                self._check_setup()
            self.writer.add(frame)  # every repeat, so that any piece of the file describes itself
        elif frame.kind == p.SETUP and self._setup.data is None:
            self._setup.add(frame)
            self.writer.add(frame)
        elif frame.kind == p.EVENT and frame.sealed not in self._events:
            self._events.add(frame.sealed)
            self.writer.add(frame)

    def note(self, event: dict[str, Any], after_s: float = 0) -> None:
        """At the latest sample, or so long after it."""
        if self.latest:
            self.take(event_frame(self.latest.stream, self.latest.seq + int(after_s * p.RATE_HZ), event))

    def events_since(self, stream: int, seq: int) -> list[dict[str, Any]]:
        frames = map(Frame.of, self._events)
        return [parse_object(frame.payload) for frame in frames if frame.stream == stream and frame.seq >= seq]

    def on_reply(self, ticket: int, told: Callable[[int], object]) -> None:
        """For another's command: `told` gets the status."""
        self._awaited[ticket] = told

    def ask_again(self) -> None:
        """Has the board repeat its header and latest events, in case the line lost one."""
        if self.latest:
            self._jobs.append(self._describe(self.latest.stream))

    def end(self) -> None:
        """Completes the file. Its writer stays open, to guard it while it is being sent."""
        for stream, ledger in self._ledgers.items():
            self.take(event_frame(stream, ledger.last, {"event": "end", "first": ledger.first, "last": ledger.last}))
        if self._ledgers:
            self.writer.flush(sync=True)
        else:
            self.writer.discard()

    def _take_sample(self, frame: Frame, live: bool) -> None:
        latest, stream = self.latest, frame.stream
        if stream not in self._ledgers:
            # After a restart of the board, all of the new stream belongs to this recording.
            self._ledgers[stream] = Ledger(0 if latest else frame.seq)
        ledger = self._ledgers[stream]
        if not ledger.add(frame.seq):
            return
        self.writer.add(frame)
        if not live or frame.seq < ledger.last:
            return
        self.latest = frame
        if not latest or latest.stream != stream:
            self._check_setup()
            self.note({"event": "recording", "first": ledger.first, "utc": datetime.now(UTC).isoformat()})
            self.ask_again()
            if latest:
                self._jobs.append(bridge_restart(latest.stream, self._ledgers[latest.stream], stream, self.take))
        for listener in self.listeners:
            listener(frame)

    def _check_setup(self) -> None:
        """A board may come back with another train or route."""
        if described := self.header.get("setup"):
            if self._setup_of not in (None, described):
                self._setup = Document()
            self._setup_of = described

    def _describe(self, stream: int) -> Job[None]:
        for _ in range(5):
            yield p.DESCRIBE, int(self._setup.data is None)
            if self._setup.data is not None and self._headers.get(stream, Document()).data is not None:
                return

    def _seek_gaps(self) -> None:
        for stream, ledger in self._ledgers.items():
            gaps = [gap for gap in ledger.gaps if gap.start >= self._sought.get(stream, 0)]
            if gaps:
                span = range(gaps[0].start, gaps[-1].stop)
                self._sought[stream] = span.stop
                running = self.latest is not None and stream == self.latest.stream
                self._jobs.append(fill_gap(stream, ledger, span, running, self.take))

    def _advance(self, data: bytes | None) -> None:
        self._tickets, self._retry_at = [], 0.0
        try:
            self._request = self._jobs[0].send(data)
        except StopIteration:
            self._jobs.popleft()
            self._request = ()
