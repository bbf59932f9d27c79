"""Where the front of the train is on the route, and how sure that is."""

from .. import const
from ..measure.motion import Motion
from ..protocol import BACKING, DIRECTION_UNKNOWN, POSITION_UNKNOWN, REVERSE
from .direction import Direction
from .profile import Profile

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# What an unknown position is still good for.
NO_CLUE, HINT, ROUGH = range(3)  # a hint may contradict the crew; a rough one may also tell which stop is meant

_ROLLED_MASK = const((1 << 29) - 1)
_BACKING_MS = const(0.5)
_REFINE_AFTER_MM = const(2_000_000)
_MOST_REFINEMENT = const(0.06)  # a tyre wears by about this much in its life
_UNSTATED_WEAR = const(0.012)
_MARK_MM = const(5000)  # how near its mark a crew stops before it presses the button
_LEAST_TOLERANCE = const(0.0005)  # coning and creep


class Locator:
    def __init__(self, config: "dict[str, Any]", motion: Motion, profile: Profile) -> None:
        self.position_mm: int = config["start_mm"]  # an integer: a 32-bit float would drift by metres
        self.heading: int = config["heading"]  # 1 towards rising position
        self.known = False
        self.clue = NO_CLUE
        self.uncertainty_m = 0.0
        self.tolerance: float = config["wheel_tolerance"]
        self.flags = POSITION_UNKNOWN
        self.nudged = False  # by the receiver, since the position was last given
        self.fixes = 0  # how often the position has been given
        self.rolled_mm = 0  # signed like the count, and wrapping at 2²⁹
        self.slipped_m = 0.0  # the doubt that slip has added, for the receiver's filter to collect
        self.direction = Direction(motion, config["axle_channels"])
        self._motion, self.profile = motion, profile
        self._ends_mm = config["start_mm"], config["far_end_mm"]
        self._stated_tolerance = self.tolerance
        self._nominal_pitch_m: float = config["pitch_m"]
        self._rest_mm = 0.0
        # The first and the last of a row of fixes with no slip between them, and the pulses from one to the other.
        self._first_fix_mm: int | None = None
        self._last_fix_mm = 0
        self._pulses = 0.0

    def move_on(self, pull_permille: float) -> None:
        motion, direction = self._motion, self.direction
        rest_mm = self._rest_mm + motion.step_m * 1000
        whole_mm = int(rest_mm)
        self._rest_mm = rest_mm - whole_mm
        self.rolled_mm = (self.rolled_mm + whole_mm) & _ROLLED_MASK
        if direction.forward < 0:
            whole_mm = -whole_mm
        elif not direction.forward and motion.step_m:
            gradient = self.profile.drag_permille(self.heading, self.position_mm * self.heading) if self.known else 0.0
            whole_mm = round(1000 * direction.settle(pull_permille, gradient))
            self.uncertainty_m += direction.doubt_m if direction.forward else 0.0
        self.position_mm += whole_mm * self.heading
        self.uncertainty_m += abs(motion.step_m) * self.tolerance
        if motion.doubt_m:
            self.uncertainty_m += motion.doubt_m
            self.slipped_m += motion.doubt_m
            self._first_fix_mm = None
        if motion.lost:
            self.known = False
            self.clue = min(self.clue, HINT)
            self._first_fix_mm = None
        flags = REVERSE if self.heading < 0 else 0
        if not self.known:
            flags |= POSITION_UNKNOWN
        elif direction.doubtful:
            flags |= DIRECTION_UNKNOWN
        if motion.sign == -direction.forward and motion.speed_ms > _BACKING_MS:
            flags |= BACKING
        self.flags = flags

    def place(self, position_mm: int, heading: int) -> None:
        """The train is here, and faces this way."""
        self.heading = heading
        self.direction.reset()
        self._fix(position_mm)
        at_a_mark = position_mm in self._ends_mm and not self._motion.speed_ms
        self._first_fix_mm = position_mm if at_a_mark else None
        self._pulses = 0.0

    def carry(self, position_mm: int, heading: int, uncertainty_m: float, forward: int) -> None:
        """The same knowledge in other terms, as after a lap or a turn. `forward` is the count's sign, or 0."""
        nudged = self.nudged
        self.place(position_mm, heading)
        self.uncertainty_m, self.nudged = uncertainty_m, nudged
        self.direction.forward = forward
        self._first_fix_mm = None

    def correct(self, position_mm: int) -> None:
        """The train stands at this mark. Marks far enough apart also measure the wheel."""
        if self._first_fix_mm is None:
            self._first_fix_mm, self._pulses = position_mm, 0.0
        else:
            self._pulses += abs(self.position_mm - self._last_fix_mm) / (1000 * self._motion.wheel.pitch_m)
            self._measure_wheel(abs(position_mm - self._first_fix_mm), abs(position_mm - self.position_mm))
        self._fix(position_mm)

    def nudge(self, shift_m: float, uncertainty_m: float, scale: float, tolerance: float) -> None:
        """A correction by the receiver, along the heading."""
        wheel, self.nudged = self._motion.wheel, True
        self.position_mm = self._last_fix_mm = self.position_mm + int(1000 * shift_m) * self.heading
        self.uncertainty_m = uncertainty_m
        self.tolerance = min(tolerance, _MOST_REFINEMENT)
        self._first_fix_mm = None
        # A receiver that drifts looks like a wheel of another size, so the file's tolerance bounds what is learnt.
        if abs(wheel.pitch_m * (1 + scale) / self._nominal_pitch_m - 1) <= self._stated_tolerance + _UNSTATED_WEAR:
            wheel.pitch_m *= 1 + scale

    def travelled_mm(self) -> int:
        """Since the last fix."""
        return abs(self.position_mm - self._last_fix_mm)

    def remember(self, position_mm: int, heading: int, uncertainty_m: float, clue: int) -> None:
        self.position_mm = self._last_fix_mm = position_mm
        self.heading = heading
        self.uncertainty_m = uncertainty_m
        self.clue = clue

    def _fix(self, position_mm: int) -> None:
        self.position_mm = self._last_fix_mm = position_mm
        self.known = True
        self.clue = ROUGH
        self.uncertainty_m = 0.0
        self.nudged = False
        self.fixes += 1
        self._motion.axle_fault.forget()

    def _measure_wheel(self, span_mm: int, moved_mm: int) -> None:
        if span_mm < _REFINE_AFTER_MM or not self._pulses:
            return
        pitch_m = span_mm / (1000 * self._pulses)
        tolerance = _LEAST_TOLERANCE + 2 * _MARK_MM / span_mm
        surprised = moved_mm > 1000 * self.uncertainty_m + 2 * _MARK_MM
        better = tolerance < self.tolerance or surprised or not self._stated_tolerance
        if better and abs(pitch_m / self._nominal_pitch_m - 1) <= _MOST_REFINEMENT:
            self._motion.wheel.pitch_m = pitch_m
            self.tolerance = min(tolerance, self._stated_tolerance)
