"""Learns how much better or worse than its file the train pulls and rolls."""

from .. import const
from ..braking.forces import Forces

_SPAN_S = const(2.0)
_SKIPPED_SPANS = const(3)  # after a braking, while the cylinder empties
_MEMORY = const(0.997)  # some ten minutes
# The noise of one span's acceleration, in m/s², over the doubt about each factor; squared.
_PULL_PRIOR = const((0.02 / 0.1) ** 2)
_DRAG_PRIOR = const((0.02 / 0.3) ** 2)


class TractionEstimate:
    """Least squares on: acceleration + slope = pull × effort − drag × resistance."""

    def __init__(self, forces: Forces, kn_to_ms2: float) -> None:
        self.pull = self.drag = 1.0
        self._forces, self._kn_to_ms2 = forces, kn_to_ms2
        self._sums = [0.0] * 5
        self._seconds = self._impulse = self._from_ms = 0.0
        self._from_mm = 0
        self._skipped = 1

    def skip(self) -> None:
        self._skipped = _SKIPPED_SPANS

    def pulled_ms2(self, effort_kn: float) -> float:
        """Nothing for an effort that brakes, or is unknown."""
        return self.pull * self._kn_to_ms2 * effort_kn if effort_kn > 0 else 0.0

    def add(self, elapsed_s: float, effort_kn: float, speed_ms: float, heading: int, along_mm: int) -> None:
        self._seconds += elapsed_s
        self._impulse += effort_kn * elapsed_s
        if self._seconds < _SPAN_S:
            return
        if self._skipped:
            self._skipped -= 1
        elif self._impulse == self._impulse and along_mm > self._from_mm:  # the effort may be unknown
            gain_ms2 = (speed_ms - self._from_ms) / self._seconds
            slope_ms2 = self._forces.slope_ms2(heading, self._from_mm, along_mm)
            resistance_ms2 = self._forces.resistance_ms2((speed_ms + self._from_ms) / 2)
            self._learn(self._impulse * self._kn_to_ms2 / self._seconds, -resistance_ms2, gain_ms2 + slope_ms2)
        self._seconds = 0.0
        self._impulse = 0.0
        self._from_ms = speed_ms
        self._from_mm = along_mm

    def _learn(self, effort: float, against: float, felt: float) -> None:
        surprise, sums = felt - effort - against, self._sums
        terms = effort * effort, effort * against, against * against, effort * surprise, against * surprise
        for index in range(5):
            sums[index] = _MEMORY * sums[index] + terms[index]
        pulls, both, drags, for_pull, for_drag = sums
        pulls += _PULL_PRIOR
        drags += _DRAG_PRIOR
        determinant = pulls * drags - both * both
        self.pull = min(max(1 + (drags * for_pull - both * for_drag) / determinant, 0.5), 1.6)
        self.drag = min(max(1 + (pulls * for_drag - both * for_pull) / determinant, 0.4), 3.0)
