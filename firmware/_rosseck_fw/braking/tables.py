"""Reads the braking tables that the host compiled. They stay in the file: a long route would fill the heap."""

import struct
from array import array

from .. import const
from ..protocol import RAIL_POOR, RAIL_WET, TARGET_BYTES, TARGET_LAYOUT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, BinaryIO

_RAILS = RAIL_POOR - RAIL_WET + 1
_MOST_CACHED = const(32)
_STRIDE = const(16)  # values, two to a knot


class Target:
    """A stop or a lower limit. Positions rise along the heading, so they are negative in reverse."""

    def __init__(self, index: int, record: bytes) -> None:
        self.index = index
        fields = struct.unpack(TARGET_LAYOUT, record)
        self.along_mm: int = fields[0]
        self.speed_ms: float = fields[1] * 0.01  # above this it needs braking: under the limit, on a descent
        self.line_ms: float = fields[2] * 0.01
        self.limit_steps: int = fields[3]  # 0 for a stop
        self.limit_ms: float = fields[3] / 36
        self.slower: int = fields[4]
        self.knots: int = fields[5]
        self.offset: int = fields[6]
        self.next_stop: int = fields[7]  # for a stop, itself
        self.hidden_until: int = fields[8]

    def will_be_outrun(self, along_mm: int, speed_ms: float, gain_ms2: float) -> bool:
        """Whether a train that is now slow enough for this limit will be too fast when it gets here."""
        if self.speed_ms >= max(self.line_ms, speed_ms + gain_ms2):
            return False
        reach_m = (self.along_mm - along_mm) * 0.001
        return speed_ms * speed_ms + 2 * gain_ms2 * reach_m > self.speed_ms * self.speed_ms


class Curve:
    """How far before a target the brake must be applied, against the square of the speed."""

    def __init__(self) -> None:
        self.offset = -1
        self.slope = 0.0  # of the piece last used, in m per (m/s)²
        self._knots = array("f")  # pairs of a square and its distance
        self._at = 0  # the first knot of the piece last used, which the next search starts from

    def read_from(self, file: "BinaryIO", target: Target) -> None:
        file.seek(target.offset)
        self._knots = array("f", file.read(8 * target.knots))
        self.offset = target.offset
        self._at = 0

    def before_m(self, square: float) -> float:
        knots, at = self._knots, self._at
        last = len(knots) - 4
        while at + _STRIDE <= last and square > knots[at + _STRIDE]:  # the first search is a long one
            at += _STRIDE
        while at > 0 and square < knots[at]:
            at -= 2
        while at < last and square > knots[at + 2]:
            at += 2
        self._at = at
        self.slope = (knots[at + 3] - knots[at + 1]) / (knots[at + 2] - knots[at])
        return knots[at + 1] + (square - knots[at]) * self.slope


class Tables:
    """Six lists of targets: for each heading, on wet, dry and poor rail."""

    def __init__(self, file: "BinaryIO", config: "dict[str, Any]") -> None:
        self.count = 0
        self.passed_mm: list[int] = []  # stops that the train runs through; `select` makes a change count
        self._file = file
        self._lists: list[list[int]] = config["lists"]
        self._start = 0
        self._cache: dict[int, Target] = {}
        self._curves = [Curve(), Curve()]

    def select(self, heading: int, rail: int) -> None:
        self._start, self.count = self._lists[(_RAILS if heading < 0 else 0) + rail - RAIL_WET]
        self._cache.clear()

    def target(self, index: int) -> Target:
        """The first from this index on that counts."""
        cache = self._cache
        return cache[index] if index in cache else self._fetch(index)

    def forget(self, index: int) -> None:
        self._cache.pop(index, None)

    def first_after(self, along_mm: int) -> int:
        """The first target beyond a position, or the last of all."""
        low, high = 0, self.count - 1
        while low < high:
            middle = (low + high) // 2
            if struct.unpack(TARGET_LAYOUT, self._record(middle))[0] > along_mm:
                high = middle
            else:
                low = middle + 1
        return low

    def curve(self, target: Target) -> Curve:
        curves = self._curves
        if curves[0].offset != target.offset:
            curves.reverse()
            if curves[0].offset != target.offset:
                curves[0].read_from(self._file, target)
        return curves[0]

    def _fetch(self, index: int) -> Target:
        cache = self._cache
        target = self._read(index)
        while self._is_void(target):
            target = cache.get(target.index + 1) or self._read(target.index + 1)
        while len(cache) >= _MOST_CACHED:
            del cache[min(cache)]
        cache[index] = cache[target.index] = target
        return target

    def _is_void(self, target: Target) -> bool:
        """A stop that is passed, or a limit that braking for a stop meets anyway."""
        if not target.limit_steps:
            return target.along_mm in self.passed_mm
        index = target.next_stop
        while self.passed_mm and index <= target.hidden_until:
            stop = self._read(index)
            if stop.along_mm not in self.passed_mm:
                break
            index = stop.slower
        return 0 < index <= target.hidden_until

    def _read(self, index: int) -> Target:
        return Target(index, self._record(index))

    def _record(self, index: int) -> bytes:
        self._file.seek(self._start + index * TARGET_BYTES)
        return self._file.read(TARGET_BYTES)
