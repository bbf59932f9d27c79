"""Finds which way the count runs when the train goes forward. A train that only rolls proves nothing."""

from .. import const
from ..measure.motion import Motion

_MOVING_MS = const(0.5)  # a heading given at this speed is the way that the train is going
_FREE_M = const(1.0)  # so little travel does no harm whichever way it was
_PUSHED_PERMILLE = const(1.0)
_PUSHED_M = const(0.3)
_GAINED_MS = const(0.03)
_STEADY_M = const(5.0)
_UNDER_WAY_MS = const(4.0)
_BEYOND_GRAVITY_MS2 = const(0.05)
_PERMILLE_TO_MS2 = const(0.0098)


class Direction:
    def __init__(self, motion: Motion, channels: int) -> None:
        self.forward = 0  # the sign of the count; 0 until settled
        self.doubtful = False  # the train has moved, and nothing says which way
        self.doubt_m = 0.0  # the uncertainty of position that settling added
        self._motion, self._blind = motion, channels == 1
        self._unsigned = not channels  # the receiver's speed is taken to be forward, and its fixes check that
        self._free_m = max(_FREE_M, 4 * motion.wheel.pitch_m)
        self._rolled_m = self._pushed_m = self._from_ms = 0.0

    def reset(self) -> None:
        motion = self._motion
        self.forward = motion.sign if motion.speed_ms > _MOVING_MS else 0
        self.doubtful = False
        self._rolled_m = self._pushed_m = 0.0

    def settle(self, pull_permille: float, gradient_permille: float) -> float:
        """Call while `forward` is 0. Returns this tick's travel forward, as far as that can be told."""
        motion = self._motion
        if self._unsigned:
            self.forward = 1
            return motion.step_m
        before_m = abs(self._rolled_m)
        self._rolled_m += motion.step_m
        if pull_permille - gradient_permille < _PUSHED_PERMILLE or not motion.speed_ms:
            self._pushed_m = 0.0
        elif self._pushed_m * motion.sign <= 0:
            self._pushed_m, self._from_ms = motion.step_m, motion.speed_ms
        else:
            self._pushed_m += motion.step_m
        if not (self._is_pushed() or self._is_under_way(gradient_permille)):
            self.doubtful = self.doubtful or abs(self._rolled_m) > self._free_m
            return abs(self._rolled_m) - before_m
        self.forward, self.doubtful = motion.sign, False
        # One channel counts a rollback as travel forward.
        self.doubt_m = 2 * abs(self._rolled_m - self._pushed_m) if self._blind and gradient_permille > 0 else 0.0
        return self._rolled_m * self.forward - before_m

    def _is_pushed(self) -> bool:
        """Power that is only catching a rollback slows the wheel."""
        gained_ms = self._motion.speed_ms - self._from_ms
        pushed_m = abs(self._pushed_m)
        return (pushed_m > _PUSHED_M and gained_ms > _GAINED_MS) or (pushed_m > _STEADY_M and gained_ms > -_GAINED_MS)

    def _is_under_way(self, gradient_permille: float) -> bool:
        """For a train whose effort is not measured: it is faster, or gains more, than rolling back could make it."""
        motion = self._motion
        if motion.speed_ms < _UNDER_WAY_MS:
            return False
        rolling_ms2 = gradient_permille * _PERMILLE_TO_MS2
        return gradient_permille < _PUSHED_PERMILLE or motion.acceleration_ms2 > rolling_ms2 + _BEYOND_GRAVITY_MS2
