"""Measures the brake against what the train file says of it, while it acts."""

from .. import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

LEAST_FACTOR = 0.25
LIGHT_SHARE = 0.3  # a lighter touch says little of the full brake
_MOST_PRIOR = const(1.15)  # a brake that seemed stronger still was on better rail than the switch said
_SLOWEST_MS = const(1.0)
_MEMORY_S = const(8.0)
_PRIOR_MS = const(0.05)  # what was known before weighs as much as this loss of speed
# Speed lost to the brake: enough to steer by, and enough to keep.
_MEASURED_MS = const(0.4)
_LESSON_MS = const(1.5)
_FILLED = const(0.63)  # a cylinder has this much of its pressure after its mean delay


class Learner:
    """`kept` and `delay_s` outlast the braking, and come from measured pressure only."""

    def __init__(self, config: "dict[str, Any]") -> None:
        self.kept = [0.0, 0.0]  # the factor on wet and on dry rail; 0 until learnt
        self.stated_delay_s: float = config["delay_s"]
        self.delay_s = self.stated_delay_s
        self.factor = 1.0  # for this braking
        self.measured = False  # in this braking
        self.unsaved = False
        self.steps = 0xFFFF  # the factor, as it is sent
        self._dry = False
        self._filling_s = -1.0
        self._speed_ms = -1.0
        self._lost_ms = self._expected_ms = self._all_lost_ms = self._all_expected_ms = 0.0

    def begin(self, dry: bool, from_released: bool, charge: float) -> None:
        self._dry, self.measured = dry, False
        self.factor = charge * min(self.kept[dry] or 1.0, _MOST_PRIOR)
        self._lost_ms = self.factor * _PRIOR_MS
        self._expected_ms = _PRIOR_MS
        self._all_lost_ms = self._all_expected_ms = 0.0
        self._speed_ms = -1.0
        self._filling_s = 0.0 if from_released else -1.0

    def time_filling(self, elapsed_s: float, share: float, ordered: float) -> bool:
        """Call on each tick from the brake's application. Says whether the cylinder is still filling."""
        if self._filling_s < 0:
            return False
        if share < _FILLED * (ordered or LIGHT_SHARE):
            self._filling_s += elapsed_s
            return True
        # Without an order, nothing says what pressure it was making for.
        if ordered > LIGHT_SHARE and self._filling_s < 2 * self.stated_delay_s + 3:
            self.delay_s, self.unsaved = self._filling_s, True
        self._filling_s = -1.0
        return False

    def skip(self) -> None:
        """Slide, or motors that pull, would be taken for the brake's doing."""
        self._speed_ms = -1.0

    def add(self, seconds: float, speed_ms: float, share: float, brake_ms2: float, drag_ms2: float, sure: bool) -> None:
        """`share` is the mean over those seconds, and `sure` says that it is fit to be kept."""
        before_ms, self._speed_ms = self._speed_ms, speed_ms
        if before_ms < 0 or share < LIGHT_SHARE or speed_ms < _SLOWEST_MS:
            return
        lost_ms = before_ms - speed_ms - drag_ms2 * seconds
        expected_ms = share * brake_ms2 * seconds
        fading = 1 - seconds / _MEMORY_S
        self._lost_ms = fading * self._lost_ms + lost_ms
        self._expected_ms = fading * self._expected_ms + expected_ms
        self.factor = max(self._lost_ms / self._expected_ms, LEAST_FACTOR)
        self.measured = self.measured or self._expected_ms > _MEASURED_MS
        if sure:
            self._all_lost_ms += lost_ms
            self._all_expected_ms += expected_ms
            if self._all_expected_ms > _LESSON_MS:
                self._show(self._all_lost_ms / self._all_expected_ms)

    def end(self) -> None:
        """A weaker brake is believed at once, and a stronger one by halves."""
        if self._all_expected_ms > _LESSON_MS:
            found = max(self._all_lost_ms / self._all_expected_ms, LEAST_FACTOR)
            before = self.kept[self._dry] or found
            self.kept[self._dry] = min(found, (found + before) / 2)
            self.unsaved = True
        self._all_lost_ms = self._all_expected_ms = 0.0
        self._speed_ms = -1.0
        self.show_kept(self._dry)

    def show_kept(self, dry: bool) -> None:
        self._show(self.kept[dry])

    def _show(self, factor: float) -> None:
        self.steps = min(int(1000 * factor + 0.5), 60_000) if factor > 0 else 0xFFFF
