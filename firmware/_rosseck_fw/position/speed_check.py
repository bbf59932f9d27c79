"""Sets the axle's speed against the receiver's. A wrong wheel or count of teeth looks sound to every other check."""

from math import cos, pi, sqrt

from .. import const
from ..measure.motion import Motion
from ..protocol import DAY_MS, SPEED_DISAGREES, TICKS_MASK
from .nmea import NO_SPEED, USUAL_DELAY_MS, Fix

_EVERY_MS = const(900)
_GAP_MS = const(3500)
_KEPT = const(8)  # fixes
_TRIMMED = const(2)  # so many of the highest and of the lowest are left out, as jumps
_DOPPLER_SLACK_MS = const(0.15)
_CHORD_SLACK_MS = const(0.6)
_SMOOTHED_S = const(0.5)  # a receiver's own filter may make its speed this late
_LEAST_TOLERANCE = const(0.012)
_SLOWEST_SLACKS = const(4)  # a speed of less than so many times the slack is all noise
_METRES_PER_STEP, _RADIANS_PER_STEP = 0.011113, pi / 180e7
_FADING = const(0.995)  # for each fix, of the sums that measure the wheel
_ENOUGH_M = const(100.0)


class SpeedCheck:
    def __init__(self, motion: Motion, tolerance: float) -> None:
        self.flags = 0
        self._motion = motion
        self._tolerance = max(tolerance, _LEAST_TOLERANCE)
        self._last: Fix | None = None
        self._excesses_ms: list[float] = []  # of the receiver over the axle
        self._axle_ms = self._lateness_ms = 0.0  # means over about the same fixes
        self._metres = self._pulses = 0.0

    @property
    def pitch_m(self) -> "float | None":
        """The distance from pulse to pulse, as the receiver has it."""
        return self._metres / self._pulses if self._metres > _ENOUGH_M and self._pulses else None

    def compare(self, fix: Fix, now_ms: int) -> float:
        """Returns the metres by which the axle's count has been shown wrong since the last fix."""
        last, motion = self._last, self._motion
        since_ms = (fix.clock_ms - last.clock_ms) % DAY_MS if last else DAY_MS
        if since_ms < _EVERY_MS:
            return 0.0
        self._last = fix
        if not last or since_ms > _GAP_MS or motion.flags:
            return 0.0
        seconds = since_ms * 0.001
        age_s = (((now_ms - fix.taken_ms) & TICKS_MASK) + USUAL_DELAY_MS) * 0.001
        if fix.speed_steps == NO_SPEED:
            receiver_ms, slack_ms = _apart_m(last, fix) / seconds, _CHORD_SLACK_MS
            age_s += seconds / 2
        else:
            receiver_ms, slack_ms = fix.speed_steps / 360, _DOPPLER_SLACK_MS
        axle_ms = motion.speed_ms - motion.acceleration_ms2 * age_s
        if max(axle_ms, receiver_ms) < _SLOWEST_SLACKS * slack_ms:
            return 0.0
        agreed = not self.flags
        off_ms = self._weigh(axle_ms, receiver_ms, slack_ms)
        if not self.flags:
            return 0.0
        return off_ms * seconds * (2 * _KEPT if agreed else 1)

    def _weigh(self, axle_ms: float, receiver_ms: float, slack_ms: float) -> float:
        """Sets the flag, and returns the difference of the speeds. To clear the flag, no slack is allowed."""
        self._excesses_ms = excesses_ms = self._excesses_ms[1 - _KEPT :] + [receiver_ms - axle_ms]
        weight = 2 / (len(excesses_ms) + 1)
        self._axle_ms += weight * (axle_ms - self._axle_ms)
        self._lateness_ms += weight * (abs(self._motion.acceleration_ms2) * _SMOOTHED_S - self._lateness_ms)
        if len(excesses_ms) <= 2 * _TRIMMED:
            return 0.0
        middle_ms = sorted(excesses_ms)[_TRIMMED:-_TRIMMED]
        excess_ms = sum(middle_ms) / len(middle_ms)
        allowed_ms = self._tolerance * self._axle_ms
        if abs(excess_ms) > allowed_ms + self._lateness_ms + slack_ms:
            self.flags = SPEED_DISAGREES
        elif abs(excess_ms) + self._lateness_ms < allowed_ms:
            self.flags = 0
        if abs(receiver_ms - axle_ms - excess_ms) < 3 * slack_ms:
            self._metres = _FADING * self._metres + receiver_ms
            self._pulses = _FADING * self._pulses + axle_ms / self._motion.wheel.pitch_m
        return abs(excess_ms)


def _apart_m(one: Fix, other: Fix) -> float:
    north = float(other.latitude - one.latitude)
    east = (other.longitude - one.longitude) * cos(one.latitude * _RADIANS_PER_STEP)
    return _METRES_PER_STEP * sqrt(north * north + east * east)
