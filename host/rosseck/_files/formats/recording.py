"""Reads a `.run` file: every intact sample once and in order, and a count of what is missing."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from _rosseck_fw import protocol as p
from rosseck._errors import RosseckError
from rosseck._files.sample_rows import SampleRows
from rosseck._files.saved.text import open_input
from rosseck._link.frames import Document, parse_object
from rosseck._link.samples import ABSENT
from rosseck._model.timetable import DAY_S
from rosseck._model.units import Bools, Floats
from rosseck._progress import progress

MOST_BYTES = 4_000_000_000
_CHUNK_BYTES, _MOST_EXPECTED_BYTES = 1 << 20, 1 << 29
_CACHED_ROWS = 4096  # so many fit the processor's cache
_SCALES = {name: scale for name, _, scale in p.FIELDS}
SAMPLE_TYPE = np.dtype(
    [("kind", "u1"), ("stream", "<u4"), ("seq", "<u4"), *((name, "<" + code) for name, code, _ in p.FIELDS)]
)


@dataclass
class Stream:
    """The samples from one start of the board."""

    number: int
    samples: NDArray[np.void]
    header: dict[str, Any]
    events: list[dict[str, Any]]
    _gathered: dict[str, NDArray[Any]] = field(default_factory=dict, init=False, repr=False)

    def raw(self, name: str) -> NDArray[Any]:
        """A field as it was sent."""
        return self._gathered[name] if name in self._gathered else self.samples[name]

    def gather(self, names: Iterable[str]) -> None:
        """Makes these fields quick to read. The rows are wide, so that one alone takes nearly as long as all."""
        count = len(self.samples)
        fields = {name: np.empty(count, SAMPLE_TYPE[name]) for name in names}
        for first in range(0, count, _CACHED_ROWS):
            rows = slice(first, first + _CACHED_ROWS)
            for name, values in fields.items():
                values[rows] = self.samples[name][rows]
        self._gathered = fields

    def column(self, name: str) -> Floats:
        raw = self.raw(name)
        values: Floats = np.divide(raw, round(1 / _SCALES[name]), dtype=float)  # the float nearest to the decimal
        if name in ABSENT:
            values[raw == ABSENT[name]] = np.nan
        return values

    def column_if_any(self, name: str) -> Floats | None:
        return None if (self.raw(name) == ABSENT[name]).all() else self.column(name)

    def fix_column(self, name: str) -> Floats:
        """Empty but for the first sample that has each fix; a thinned log repeats some."""
        if not self._fix_rows.any():
            return np.broadcast_to(np.nan, len(self.samples))
        return np.where(self._fix_rows, self.column(name), np.nan)

    @cached_property
    def _fix_rows(self) -> Bools:
        rows = self.raw("latitude") != ABSENT["latitude"]
        taken_ms = self.samples["time_s"][rows].astype(int) - self.samples["fix_age_s"][rows]
        rows[rows] = np.abs(np.diff(taken_ms, prepend=-1 << 40)) > 20
        return rows

    @cached_property
    def unix_start_s(self) -> float | None:
        """The UTC of a `time_s` of 0, by the receiver."""
        dated = self.samples[self.raw("fix_unix_s") != ABSENT["fix_unix_s"]]
        starts_ms = dated["fix_unix_s"] + dated["fix_age_s"] - dated["time_s"]
        return float(np.median(starts_ms)) / 1000 if len(dated) else None

    @property
    def clock_s(self) -> float | None:
        """The UTC time of day at a `time_s` of 0: by the receiver, or else as the host gave it."""
        if self.unix_start_s is not None:
            return self.unix_start_s % DAY_S
        for event in self.events:
            if event.get("event") == "clock" and isinstance(event.get("utc_ms"), int):
                board_ms = np.interp(event["seq"], self.samples["seq"], self.samples["time_s"])
                return float(event["utc_ms"] - board_ms) / 1000 % DAY_S
        return None

    @cached_property
    def lost(self) -> int:
        seq = np.ascontiguousarray(self.raw("seq"))
        # The recorder notes its first and last sample, so that a cut end is counted too.
        noted = [event[key] for event in self.events for key in ("first", "last") if isinstance(event.get(key), int)]
        # A log in the board's flash is thinned, but for one more sample before each brake point.
        steps = () if noted or len(seq) < 2 else (40, 20, 10, 5, 4, 2)
        step = next((step for step in steps if _steps_in(seq, step) > 0.75 * len(seq)), 1)
        span = [int(seq[0]), int(seq[-1]), *noted]
        return max(span) // step - (min(span) - 1) // step - _steps_in(seq, step)


def _steps_in(seq: NDArray[Any], step: int) -> int:
    return int(np.count_nonzero(seq // step * step == seq))  # numpy divides far quicker than it takes remainders


@dataclass
class Recording:
    path: Path
    streams: list[Stream] = field(default_factory=list)
    setup: bytes | None = None  # the last, if the board came back with another
    damaged_bytes: int = 0
    setups: list[bytes] = field(default_factory=list)  # all of them

    def counts(self) -> dict[str, int]:
        return {
            "samples": sum(len(stream.samples) for stream in self.streams),
            "lost": sum(stream.lost for stream in self.streams),
            "damaged_bytes": self.damaged_bytes,
        }

    def losses(self) -> list[str]:
        counts = self.counts()
        if counts["lost"] or self.damaged_bytes:
            return [f"{self.path}: {counts['lost']} samples are missing, and {self.damaged_bytes} bytes are damaged."]
        return []


def read_recording(path: Path) -> Recording:
    with open_input(path, MOST_BYTES) as file, progress(f"Reading {path.name}", path.stat().st_size) as done:
        decoder = SampleRows(min(path.stat().st_size, _MOST_EXPECTED_BYTES))
        while data := file.read(_CHUNK_BYTES):
            decoder.feed(data)
            done(file.tell())
    decoder.finish()
    samples, others = decoder.rows, decoder.others
    if newer := next((frame.kind >> 4 for frame in others if frame.kind >> 4 > p.FORMAT), None):
        raise RosseckError(f"{path}: is in format {newer}, and this release reads format {p.FORMAT}. Update rosseck.")
    if not len(samples):
        raise RosseckError(f"{path}: {'holds no samples' if others else 'is not a recording: it has no intact frame'}.")
    setups, parts = [], Document()
    headers: dict[int, Document] = defaultdict(Document)
    events: dict[int, dict[bytes, dict[str, Any]]] = defaultdict(dict)
    for frame in others:
        if frame.kind == p.SETUP:
            if parts.add(frame) and parts.data:
                setups.append(parts.data)
                parts = Document()
        elif frame.kind == p.HEADER:
            headers[frame.stream].add(frame)
        elif frame.kind == p.EVENT:
            events[frame.stream][frame.sealed] = parse_object(frame.payload) | {"seq": frame.seq}
    streams = [
        Stream(
            number, rows, parse_object(headers[number].data), sorted(events[number].values(), key=lambda e: e["seq"])
        )
        for number, rows in _by_stream(samples.view(SAMPLE_TYPE)[:, 0])
    ]
    return Recording(path, _in_order(streams), setups[-1] if setups else None, decoder.damaged_bytes, setups)


def _in_order(streams: list[Stream]) -> list[Stream]:
    """A stream that was fetched from the board's log afterwards says which one it came before."""
    places = {stream.number: place for place, stream in enumerate(streams)}

    def place(stream: Stream) -> float:
        later = [event.get("than") for event in stream.events if event.get("event") == "earlier"]
        return min([places[stream.number], *(places[number] - 0.5 for number in places if number in later)])

    return sorted(streams, key=place)


def _by_stream(samples: NDArray[np.void]) -> list[tuple[int, NDArray[np.void]]]:
    """In the order that they began. Samples that filled a gap lie later in the file, and are sorted in."""
    numbers = samples["stream"].copy()  # comparing is slow within the wide rows
    starts = np.flatnonzero(np.append(True, numbers[1:] != numbers[:-1]))
    order = list(dict.fromkeys(numbers[starts].tolist()))
    streams = []
    for number in order:
        rows = samples if len(order) == 1 else samples[numbers == number]
        seq = rows["seq"].copy()
        if not (seq[1:] > seq[:-1]).all():
            rows = rows[np.unique(seq, return_index=True)[1]]
        streams.append((number, rows))
    return streams
