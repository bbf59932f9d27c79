"""Leads the driver through a test programme: the speed to reach, the coast, and power again."""

import struct

from .. import const
from ..braking.advisor import Advisor
from ..measure.drive import Drive
from ..measure.motion import Motion
from ..position.locator import Locator
from ..protocol import COAST, COAST_LAYOUT, NO_MILLIBAR, PACING_BLOCK, PROGRESS_LAYOUT, RATE_HZ, RUN, UNAVAILABLE
from .working import Working

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, BinaryIO

_PASS, _HEADING, _STOP_MM, _FROM_MM, _TO_MM, _SPEED, _TO_SPEED = range(7)
_BYTES = struct.calcsize(COAST_LAYOUT)
_EVERY = const(4)  # ticks
_GRACE = 5 * RATE_HZ  # ticks, for the driver to shut off and the effort to fade
_BLOCK = 10 * RATE_HZ  # ticks over which the loss of speed is judged
_LEAST_S = const(15.0)  # of clean coasting
_AGAIN_TICKS = 5 * RATE_HZ  # between two tries
_FAST_ENOUGH = const(0.85)  # of the planned speed
_FLOOR = const(0.85)  # of the lowest planned speed; there a coast is given up
_RUN_UP_MM = const(500_000)  # that a repeated coast must leave before the next
# A coast loses more than a quarter and less than 2.5 times what the files say, give or take this for wrong gradients.
_SLACK_MS2 = const(0.03)


class Leader:
    def __init__(
        self,
        config: "dict[str, Any]",
        file: "BinaryIO",
        advisor: Advisor,
        motion: Motion,
        locator: Locator,
        working: Working,
    ) -> None:
        self.block = b""
        self.unsaved = False
        self._offset, count = config["programme"]
        self.counted = bytearray(count)  # 1 for each coast that has
        self._file = file
        self._advisor = advisor
        self._motion = motion
        self._locator = locator
        self._working = working
        self._reaction_s: float = config["reaction_s"]
        self._number = self._last = -1
        self._coast: tuple[int, ...] = ()
        self._chosen = False
        self._began = -1  # the sample at which the coast was advised
        self._clean = self._ended = 0  # up to this sample it was one; and where the last ended
        self._clean_ms = 0.0
        self._clean_mm = 0
        advisor.paced = False

    def progress(self) -> bytes:
        last_counted = self._last >= 0 and self.counted[self._last]
        return struct.pack(PROGRESS_LAYOUT, self._number, self._began >= 0, self._last, last_counted, sum(self.counted))

    def relocate(self) -> None:
        self._chosen = False

    def update(self, seq: int, drive: Drive, braked: bool) -> "dict[str, Any] | None":
        """Call between two ticks. Returns the event of a coast that has ended."""
        if seq % _EVERY:
            return None
        advisor, locator = self._advisor, self._locator
        along_mm = locator.position_mm * locator.heading
        if self._began >= 0:
            return self._watch(seq, along_mm, braked or bool(drive.notch or drive.pull_permille or drive.electric_ms2))
        self.block = b""
        if advisor.advice == UNAVAILABLE:
            return None
        if not self._chosen or (self._coast and not self._has_room(self._coast, along_mm)):
            self._choose(along_mm)
        coast, speed_ms = self._coast, self._motion.speed_ms
        if not coast or max(along_mm, advisor.itinerary.done_mm) < coast[_STOP_MM] - _RUN_UP_MM // 10:
            return None
        self.block = struct.pack(PACING_BLOCK, min(round(0.36 * coast[_SPEED]), advisor.limits.steps), NO_MILLIBAR)
        is_there = along_mm + int(1000 * speed_ms * self._reaction_s) >= coast[_FROM_MM]
        is_fast = 100 * speed_ms >= _FAST_ENOUGH * coast[_SPEED] and 100 * speed_ms > 1.03 * self._floor(coast)
        if is_there and is_fast and advisor.advice == RUN and seq >= self._ended + _AGAIN_TICKS:
            advisor.paced, self._began, self._clean = True, seq, 0
        return None

    def _watch(self, seq: int, along_mm: int, driven: bool) -> "dict[str, Any] | None":
        coast, speed_ms = self._coast, self._motion.speed_ms
        # Braking advice outranks the coast.
        is_over = along_mm >= coast[_TO_MM] or 100 * speed_ms <= self._floor(coast)
        is_over = is_over or self._advisor.advice not in (RUN, COAST) or self._locator.heading != coast[_HEADING]
        if seq < self._began + _GRACE:
            return self._end(seq) if is_over else None
        if driven or (self._clean and (is_over or seq >= self._clean + _BLOCK) and not self._rolls(seq, along_mm)):
            return self._end(seq)
        if is_over or not self._clean or seq >= self._clean + _BLOCK:
            self._clean, self._clean_ms, self._clean_mm = seq, speed_ms, along_mm
        return self._end(seq) if is_over else None

    def _rolls(self, seq: int, along_mm: int) -> bool:
        """Whether the speed since the last look is that of a coast. It shows power and brake that no wire does."""
        forces, speed_ms = self._advisor.braking.forces, self._motion.speed_ms
        if self._advisor.advice == UNAVAILABLE:
            return False
        slope_ms2 = forces.slope_ms2(self._locator.heading, self._clean_mm, along_mm)
        lost_ms2 = (self._clean_ms - speed_ms) * RATE_HZ / (seq - self._clean) - slope_ms2
        stated_ms2, slack_ms2 = forces.resistance_ms2(speed_ms), _SLACK_MS2 * _BLOCK / (seq - self._clean)
        return stated_ms2 / 4 - slack_ms2 < lost_ms2 < 2.5 * stated_ms2 + 3 * slack_ms2

    def _end(self, seq: int) -> "dict[str, Any]":
        """It counts with half of its planned time."""
        coast, first = self._coast, self._began + _GRACE
        planned_s = (coast[_TO_MM] - coast[_FROM_MM]) / (5 * (coast[_SPEED] + coast[_TO_SPEED]))
        counts = (self._clean - first) / RATE_HZ >= max(planned_s / 2 - _GRACE / RATE_HZ, _LEAST_S)
        self.counted[self._number] = counts
        self._advisor.paced = self._chosen = False
        self.unsaved = self.unsaved or counts
        self._began, self._last, self._ended = -1, self._number, seq
        samples = [first, max(self._clean, first)]
        return {"event": "coast", "number": self._number + 1, "counted": counts, "samples": samples}

    def _choose(self, along_mm: int) -> None:
        """The next coast of this pass. One that is left from an earlier pass comes first, if it fits in before."""
        self._chosen = True
        own = again = -1
        own_mm = again_mm = 1 << 29
        for number in range(len(self.counted)):
            coast = () if self.counted[number] else self._read(number)
            if not coast or coast[_HEADING] != self._locator.heading or not self._has_room(coast, along_mm):
                continue
            if coast[_PASS] >= self._working.number:
                if coast[_PASS] == self._working.number:
                    own, own_mm = number, coast[_FROM_MM]
                break
            if coast[_TO_MM] < again_mm:
                again, again_mm = number, coast[_TO_MM]
        self._number = again if again >= 0 and (own < 0 or again_mm + _RUN_UP_MM < own_mm) else own
        self._coast = self._read(self._number) if self._number >= 0 else ()

    def _has_room(self, coast: "tuple[int, ...]", along_mm: int) -> bool:
        """For enough of it to count."""
        return along_mm < (coast[_FROM_MM] + coast[_TO_MM]) // 2

    def _floor(self, coast: "tuple[int, ...]") -> float:
        """In cm/s."""
        return _FLOOR * min(coast[_TO_SPEED], coast[_SPEED])

    def _read(self, number: int) -> "tuple[int, ...]":
        self._file.seek(self._offset + number * _BYTES)
        return struct.unpack(COAST_LAYOUT, self._file.read(_BYTES))

    def load(self, path: str) -> None:
        """What was done before a restart."""
        try:
            with open(path, "rb") as file:
                saved = file.read()
        except OSError:
            return
        if len(saved) == len(self.counted) + 1:
            self._working.begin(saved[0])
            self._working.sure = True
            self.counted = bytearray(saved[1:])

    def save(self, path: str) -> None:
        self.unsaved = False
        try:
            with open(path, "wb") as file:
                file.write(bytes((max(self._working.number, 0),)) + self.counted)
        except OSError:
            pass
