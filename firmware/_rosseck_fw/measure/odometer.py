"""The wheel's speed, acceleration and travel, from the pulse count and the time of the last pulse."""

from .. import const
from ..protocol import ESTIMATE_S, PULSES_MASK, RATE_HZ, TICKS_MASK

_SHORT = const(2)
_LONG = int(ESTIMATE_S * RATE_HZ) // 2
_RING = const(32)
_STANDING_US = const(800_000)
_LONGEST_SPAN_US = const(2_500_000)
# The long window is the quieter; it gives way where the short one differs by more than its own noise.
_SPEED_NOISE_MS = const(0.015)
_ACCELERATION_NOISE_MS2 = const(0.15)


class Odometer:
    """Fits a parabola through three timed pulses, so that the speed does not lag while the train accelerates."""

    def __init__(self, pitch_m: float) -> None:
        self.pitch_m = pitch_m
        self.speed_ms = 0.0  # signed like the count
        self.acceleration_ms2 = 0.0
        self.step_m = 0.0  # travel since the last tick
        self.silent_us = _STANDING_US  # since the last pulse
        self.standing = True
        self.last_ms = 0.0  # the speed at the last two pulses before it fell silent
        self._times = [0] * _RING
        self._counts = [0] * _RING
        self._newest = 0
        self._held = 0
        self._raw = -1
        self._backlash = 0
        self._count = 0
        self._between_m = 0.0
        self._fit_speed = self._before_ms = 0.0
        self._fit_acceleration = 0.0

    def take_pulses(self, ticks_us: int, elapsed_us: int, pulses: int, age_us: int) -> None:
        moved = 0 if self._raw < 0 else pulses_between(self._raw, pulses)
        if moved and moved == self._backlash:  # with channel B dead, the count only trembles: that is no pulse
            moved = 0
        else:
            self._raw = pulses
        if moved:
            self._backlash = -1 if moved > 0 else 1
            self.silent_us = min(age_us, elapsed_us)
            self._count = (self._count + moved) & PULSES_MASK
            self._newest = newest = (self._newest + 1) % _RING
            self._times[newest] = (ticks_us - self.silent_us) & TICKS_MASK
            self._counts[newest] = self._count
            self._held = min(self._held + 1, _RING)
            self._before_ms = self._fit_speed
            self._estimate()
        else:
            self.silent_us = min(self.silent_us + elapsed_us, TICKS_MASK >> 1)
        self.standing = self.silent_us >= _STANDING_US
        if self.standing:
            if self._held:
                self.last_ms = max(abs(self._fit_speed), abs(self._before_ms))
            self._held = 0
            self.speed_ms = self.acceleration_ms2 = self.step_m = self._fit_speed = self._fit_acceleration = 0.0
            return
        self._carry_forward(moved)

    def _carry_forward(self, moved: int) -> None:
        age_s = self.silent_us * 1e-6
        pitch_m, fit_speed, acceleration = self.pitch_m, self._fit_speed, self._fit_acceleration
        speed = fit_speed + acceleration * age_s
        if speed * fit_speed < 0:
            speed = 0.0
        between = speed * age_s
        if abs(between) > 1.5 * pitch_m:  # a pulse is overdue, so the wheel is slower than that
            between = pitch_m if between > 0 else -pitch_m
            speed = between / age_s
        self.speed_ms = speed
        self.acceleration_ms2 = acceleration
        self.step_m = moved * pitch_m + between - self._between_m
        self._between_m = between

    def _estimate(self) -> None:
        reach = (self._held - 1) // 2
        if reach == 0:
            self._fit_speed = self._chord() if self._held == 2 else 0.0
            self._fit_acceleration = 0.0
            return
        speed, acceleration = self._parabola(min(reach, _SHORT))
        reach = min(reach, _LONG)
        times, newest = self._times, self._newest
        if reach > _SHORT and (times[newest] - times[newest - 2 * reach]) & TICKS_MASK < _LONGEST_SPAN_US:
            calm_speed, calm_acceleration = self._parabola(reach)
            if abs(speed - calm_speed) < _SPEED_NOISE_MS:
                speed = calm_speed
            # Only a sudden gain is taken from the short window: a missed one would make the advice late.
            gain = acceleration - calm_acceleration if speed >= 0 else calm_acceleration - acceleration
            if gain < _ACCELERATION_NOISE_MS2:
                acceleration = calm_acceleration
        self._fit_speed, self._fit_acceleration = speed, acceleration

    def _parabola(self, reach: int) -> "tuple[float, float]":
        """The speed at the newest pulse, and the acceleration."""
        counts, times, newest = self._counts, self._times, self._newest
        middle, oldest = newest - reach, newest - 2 * reach
        late_us = (times[newest] - times[middle]) & TICKS_MASK or 1
        early_us = (times[middle] - times[oldest]) & TICKS_MASK or 1
        late = pulses_between(counts[middle], counts[newest]) / late_us
        early = pulses_between(counts[oldest], counts[middle]) / early_us
        half = (late - early) / (late_us + early_us)
        return (late + half * late_us) * 1e6 * self.pitch_m, half * 2e12 * self.pitch_m

    def _chord(self) -> float:
        """The mean speed between the last two pulses that were timed."""
        counts, times, newest = self._counts, self._times, self._newest
        pulses = pulses_between(counts[newest - 1], counts[newest])
        return pulses * self.pitch_m * 1e6 / ((times[newest] - times[newest - 1]) & TICKS_MASK or 1)


def pulses_between(before: int, after: int) -> int:
    """The count wraps."""
    half = (PULSES_MASK + 1) // 2
    return ((after - before + half) & PULSES_MASK) - half
