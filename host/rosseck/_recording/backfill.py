"""Fetches what the line lost: from the board's memory if it is recent, and otherwise from its log.

Each job is a generator that yields a command and is sent the reply's data, or None for a refusal.
That way the recorder goes on reading while a job waits.
"""

import json
from collections.abc import Callable, Generator
from typing import TypeVar

from _rosseck_fw import protocol as p
from rosseck._link.frames import Decoder, Frame, event_frame, frames_in

from .ledger import Ledger

_Result = TypeVar("_Result")
Job = Generator[tuple[int, ...], bytes | None, _Result]
Take = Callable[[Frame], object]
VOLUMES = (0, 1)
TO_THE_END = 1 << 32
_TRIES = 20  # the very latest samples are not yet in the log, so memory must not be given up lightly


def fill_gap(stream: int, ledger: Ledger, gap: range, running: bool, take: Take) -> Job[None]:
    def missing() -> range:
        parts = [part for part in ledger.gaps if part.start in gap]
        return range(parts[0].start, parts[-1].stop) if parts else range(0)

    for _ in range(_TRIES if running else 0):
        rest = missing()
        recent = range(max(rest.start, ledger.last - p.RECENT_SAMPLES + 1), rest.stop)
        if recent:
            yield p.RESEND, recent.start, len(recent)
    for volume in VOLUMES:
        if missing():
            yield from read_span(volume, stream, missing(), take)


def read_span(volume: int, stream: int, span: range, take: Take) -> Job[None]:
    """Passes on a log's frames within a span of sample numbers, which it finds by bisection."""
    data = yield p.READ_LOG, volume, stream, 0
    if data is None:
        return
    low, high = 0, int.from_bytes(data[:4], "little") if span.start else 0
    while high - low > p.READ_BYTES:
        middle = (low + high) // 2
        data = yield p.READ_LOG, volume, stream, middle
        seqs = [frame.seq for frame in frames_in((data or b"")[4:]) if frame.is_sample]
        low, high = (low, middle) if seqs and seqs[0] >= span.start else (middle, high)
    decoder = Decoder()
    while (data := (yield p.READ_LOG, volume, stream, low)) and data[4:]:
        low += len(data) - 4
        for frame in map(Frame.of, decoder.feed(data[4:])):
            if frame.is_sample and frame.seq >= span.stop:
                return
            if frame.kind == p.HEADER or (frame.stream == stream and frame.seq in span):
                take(frame)


def list_logs(volume: int) -> Job[list[tuple[str, int]]]:
    """Names and sizes, oldest first."""
    logs: list[tuple[str, int]] = []
    while page := json.loads((yield p.LIST_LOGS, volume, len(logs)) or b"[]"):
        logs += [(name, size) for name, size in page]
    return logs


def stream_of(log_name: str) -> int:
    return int(log_name[6:14], 16)


def bridge_restart(before: int, ledger: Ledger, after: int, take: Take) -> Job[None]:
    """The end of the stream that a restart cut off, and any whole streams that came and went unseen."""
    logs = []
    for volume in VOLUMES:
        logs += [(name, volume) for name, _ in (yield from list_logs(volume))]
    streams = [stream_of(name) for name, _ in sorted(logs)]
    unseen = ledger.last + 1
    if before in streams:
        for name, volume in sorted(logs)[streams.index(before) :]:
            if (stream := stream_of(name)) == after:
                break
            if stream != before:  # it lands in the file after the stream that followed it
                take(event_frame(stream, 0, {"event": "earlier", "than": after}))
            yield from read_span(volume, stream, range(unseen if stream == before else 0, TO_THE_END), take)
