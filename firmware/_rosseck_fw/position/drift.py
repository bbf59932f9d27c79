"""Catches a receiver that leads the filter away by small steps, by asking the filter as it was a while ago."""

from .. import const
from .fusion import Fusion

_MARK_EVERY = const(8)  # fixes
_MARKS = const(3)
_DRIFTING_SIGMAS = const(3.0)
_BACK_SIGMAS = const(2.0)
_DISTRUSTED = const(20)  # fixes, unless they come back
_FURTHER_M = const(4.0)


class Mark:
    """An earlier filter, and the train as it would have it by the axle alone."""

    def __init__(self, fusion: Fusion, pitch_m: float) -> None:
        self.fusion, self.pitch_m = fusion.copy(), pitch_m
        self.moved_m = 0.0  # how far the fixes since then have put the train ahead
        self._run_m = self._seconds = self._slipped_m = 0.0

    def advance(self, run_m: float, seconds: float, slipped_m: float, pitch_m: float) -> None:
        self.moved_m += run_m * (1 - self.pitch_m / pitch_m)
        self._run_m += run_m
        self._seconds += seconds
        self._slipped_m += slipped_m

    def catch_up(self) -> Fusion:
        self.fusion.advance(self._run_m, self._seconds, self._slipped_m)
        self._run_m = self._seconds = self._slipped_m = 0.0
        return self.fusion


class Drift:
    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self.marks: list[Mark] = []
        self.growing = False  # the last fix of a drift lay clearly further off
        self._taken = self._distrusted = 0
        self._first_m = self._furthest_m = 0.0

    def before_taking(self, fusion: Fusion, pitch_m: float) -> None:
        if not self._taken % _MARK_EVERY:
            self.marks = self.marks[1 - _MARKS :] + [Mark(fusion, pitch_m)]
        self._taken += 1

    def begun(self, ahead_m: float, speed_ms: float) -> "Mark | None":
        """The mark to go back to, if this fix shows a drift. One mark is asked each time, to keep the tick short."""
        if not self.marks:
            return None
        asked = self.marks[self._taken % len(self.marks)]
        oldest = self.marks[0]
        if asked.catch_up().sigmas_off(ahead_m + asked.moved_m, speed_ms) < _DRIFTING_SIGMAS:
            return None
        self.forget()
        self._distrusted = 1
        self._first_m = self._furthest_m = abs(oldest.catch_up().off_m(ahead_m + oldest.moved_m, speed_ms))
        return oldest

    def lasts(self, fusion: Fusion, ahead_m: float, speed_ms: float) -> bool:
        if not self._distrusted:
            return False
        self._distrusted += 1
        off_m = abs(fusion.off_m(ahead_m, speed_ms))
        self.growing = off_m > self._furthest_m + _FURTHER_M
        if self.growing:
            self._furthest_m = off_m
        due = self._distrusted > _DISTRUSTED or off_m < self._first_m / 2
        if due and fusion.sigmas_off(ahead_m, speed_ms) < _BACK_SIGMAS:
            self.forget()
        return self._distrusted > 0
