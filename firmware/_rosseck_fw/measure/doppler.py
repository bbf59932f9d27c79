"""The train's motion by the receiver's Doppler speed alone, carried forward from one fix to the next."""

from .. import const
from ..position.nmea import NO_SPEED, USUAL_DELAY_MS, Fix
from ..protocol import DAY_MS, SPEED_FAULT, TICKS_MASK
from ..reading import Reading
from .motion import Motion

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_EVERY_MS = const(900)  # a quicker receiver's differences would be mostly noise
_OVERDUE_S = const(1.6)  # since the last fix came
_LOST_S = const(8.0)
_STANDING_MS = const(0.2)  # a receiver at rest shows less
_FIXES_AT_REST = const(2)  # in a row, since at the first the train may still be creeping
_STARTING_MS = const(0.3)
_CREEPING_MS = const(0.05)
_NOISE_MS = const(0.2)  # a larger surprise is a change of the forces
_SPEED_GAIN = const(0.6)
_ACCELERATION_GAIN = const(0.25)
_DOUBT_MS2 = const(0.5)  # how wrong the acceleration may be while fixes are missing
_BRAKING_MS2 = const(0.25)  # more than resistance and a usual climb


class Doppler(Motion):
    def __init__(self, config: "dict[str, Any]") -> None:
        super().__init__(config)
        self.flags = SPEED_FAULT
        self._most_ms2: float = max(config["plausible_ms2"])
        self._clock_ms = -1  # of the last fix that was used
        self._fix_ms = 0.0  # the speed at that fix
        self._at_rest = _FIXES_AT_REST
        self._age_s = 0.0
        self._silent_s = _LOST_S
        self._owed_m = self._owed_doubt_m = 0.0

    def seems_braked(self) -> bool:
        return self.acceleration_ms2 < -_BRAKING_MS2

    def measure(self, reading: Reading, elapsed_us: int, push_permille: float, braked: bool) -> None:
        elapsed_s, before_ms = elapsed_us * 1e-6, self.speed_ms
        self._age_s += elapsed_s
        self._silent_s = min(self._silent_s + elapsed_s, 2 * _LOST_S)
        self.doubt_m, self._owed_doubt_m = self._owed_doubt_m, 0.0
        self.lost = _LOST_S <= self._silent_s < _LOST_S + elapsed_s
        if self._silent_s < _OVERDUE_S:
            self._carry_forward()
        else:
            self.flags = SPEED_FAULT
            self.acceleration_ms2 = 0.0
            self.doubt_m += _DOUBT_MS2 * self._silent_s * elapsed_s if self._silent_s < _LOST_S else 0.0
        # The pitch is 1, but for what the fixes have shown of the route's own scale.
        self.step_m = ((before_ms + self.speed_ms) / 2 * elapsed_s + self._owed_m) * self.wheel.pitch_m
        self._owed_m = 0.0

    def take_fix(self, fix: Fix, now_ms: int) -> None:
        since_ms = (fix.clock_ms - self._clock_ms) % DAY_MS
        if fix.speed_steps == NO_SPEED or (since_ms < _EVERY_MS and self._clock_ms >= 0):
            return
        speed_ms, seconds = fix.speed_steps / 360, since_ms * 0.001
        if speed_ms < (_STARTING_MS if self._at_rest == _FIXES_AT_REST else _STANDING_MS):
            speed_ms = 0.0
        gain_ms2 = (speed_ms - self._fix_ms) / seconds if seconds else 0.0
        # One fix gives no acceleration, and a leap that no train can make is the receiver's.
        if self._clock_ms < 0 or seconds > _OVERDUE_S or abs(gain_ms2) > self._most_ms2:
            self.flags = SPEED_FAULT
            self._fix_ms, self.acceleration_ms2 = speed_ms, 0.0
        else:
            self._filter(speed_ms, gain_ms2, seconds)
            self.flags = 0
        self._at_rest = 0 if speed_ms else min(self._at_rest + 1, _FIXES_AT_REST)
        self._clock_ms = fix.clock_ms
        self._silent_s = 0.0
        self._age_s = (((now_ms - fix.taken_ms) & TICKS_MASK) + USUAL_DELAY_MS) * 0.001
        self._carry_forward()

    def _filter(self, speed_ms: float, gain_ms2: float, seconds: float) -> None:
        surprise_ms = (gain_ms2 - self.acceleration_ms2) * seconds
        if self._fix_ms or speed_ms:
            self._owed_m = max(surprise_ms, -self._fix_ms) * seconds / 2
            self._owed_doubt_m = abs(surprise_ms) * seconds
        if self.flags or abs(surprise_ms) > _NOISE_MS or not speed_ms:
            self._fix_ms = speed_ms
            self.acceleration_ms2 = gain_ms2 if speed_ms else 0.0
        else:
            self._fix_ms = speed_ms - (1 - _SPEED_GAIN) * surprise_ms
            self.acceleration_ms2 += _ACCELERATION_GAIN * surprise_ms / seconds

    def _carry_forward(self) -> None:
        """Only fixes can say that the train stands."""
        self.wheel.standing = standing = self._at_rest == _FIXES_AT_REST
        speed_ms = self._fix_ms + self.acceleration_ms2 * self._age_s
        self.speed_ms = 0.0 if standing else max(speed_ms, _CREEPING_MS)
