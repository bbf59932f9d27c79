"""Where the front of the train is on the route, and how sure that is."""

from .motion import Motion
from .protocol import BACKING, POSITION_UNKNOWN, REVERSE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SETTLED_M = 10.0  # after this much travel, the way the wheel turns is taken as forward
_BACKING_MS = 0.5
_REFINE_AFTER_MM = 2_000_000
_MOST_REFINEMENT = 0.06  # a tyre wears by about this much in its life


class Locator:
    def __init__(self, config: "dict[str, Any]", motion: Motion) -> None:
        self.position_mm: int = config["start_mm"]  # an integer: a 32-bit float would drift by metres
        self.heading: int = config["heading"]  # 1 towards rising position
        self.known = False
        self.uncertainty_m = 0.0
        self.flags = POSITION_UNKNOWN
        self._motion = motion
        self._tolerance: float = config["wheel_tolerance"]
        self._nominal_pitch_m: float = config["pitch_m"]
        self._forward = 0  # the sign of the count when running forward; 0 until settled
        self._unsettled_m = 0.0
        self._rest_mm = 0.0
        self._clean_from_mm: int | None = None  # the last fix, if the wheel has gripped ever since

    def update(self) -> None:
        motion = self._motion
        step = motion.step_m
        if self._forward:
            step = step if self._forward > 0 else -step
        else:
            before = abs(self._unsettled_m)
            self._unsettled_m += step
            step = abs(self._unsettled_m) - before
            if before > _SETTLED_M:
                self._forward = 1 if self._unsettled_m > 0 else -1
        rest = self._rest_mm + step * 1000
        whole = int(rest)
        self._rest_mm = rest - whole
        self.position_mm += whole * self.heading
        if self._tolerance:
            self.uncertainty_m += abs(step) * self._tolerance
        if motion.doubt_m:
            self.uncertainty_m += motion.doubt_m
            self._clean_from_mm = None
        if motion.lost:
            self.known = False
        self.flags = (0 if self.known else POSITION_UNKNOWN) | (REVERSE if self.heading < 0 else 0)
        if motion.sign == -self._forward and motion.speed_ms > _BACKING_MS:
            self.flags |= BACKING

    def place(self, position_mm: int, heading: int) -> None:
        """The train is here, and the next way it moves is forward."""
        self.position_mm, self.heading = position_mm, heading
        self.known = True
        self.uncertainty_m = self._unsettled_m = 0.0
        self._forward = 0
        self._clean_from_mm = None

    def correct(self, position_mm: int) -> None:
        """The train stands at this mark. Two such marks, far enough apart, also measure the wheel."""
        origin = self._clean_from_mm
        if self.known and origin is not None and abs(self.position_mm - origin) >= _REFINE_AFTER_MM:
            wheel = self._motion.wheel
            pitch = wheel.pitch_m * ((position_mm - origin) / (self.position_mm - origin))
            if abs(pitch / self._nominal_pitch_m - 1) <= _MOST_REFINEMENT:
                wheel.pitch_m = pitch
        self.position_mm = self._clean_from_mm = position_mm
        self.known = True
        self.uncertainty_m = 0.0
