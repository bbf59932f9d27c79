"""The train's motion: the wheel's, except while the wheel slips, slides or falls silent."""

from .. import const
from ..protocol import PULSES_MASK, SLIDE, SLIP, SPEED_FAULT, TICKS_MASK
from ..reading import Reading
from .axle_fault import AxleFault
from .odometer import Odometer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LOOK_BACK = const(4)  # ticks over which the wheel's acceleration is judged
_KEPT = const(8)  # a bridge starts from this far back, before the slip can have touched the speed
_CALM_S = const(0.5)
_SETTLED_S = const(2.0)
_LONGEST_BRIDGE_S = const(20.0)
_TRUSTED_BRIDGE_S = const(5.0)  # beyond this the speed is a guess, though the distance is still bounded
_SLOW_MS = const(8.0)  # block friction, and with it the hardest true braking, is much higher below this
_DOUBT_MS2 = const(0.3)  # how wrong the acceleration assumed for a bridge may be
_DOUBT_EACH_M = const(1.0)
_PERMILLE_TO_MS2 = const(0.0098)
_ROLLING_MS = const(2.0)  # a wheel that locks below this takes the train with it


class Motion:
    """Bridges on the high side: too much speed and distance make the advice early, never late."""

    def __init__(self, config: "dict[str, Any]") -> None:
        self.wheel = Odometer(config["pitch_m"])
        self.speed_ms = 0.0  # never negative
        self.acceleration_ms2 = 0.0
        self.step_m = 0.0  # signed like the count
        self.doubt_m = 0.0  # the uncertainty of position that this tick added
        self.lost = False  # this tick gave up on the distance
        self.sign = 1
        self.flags = 0
        self._most_gain, self._most_loss, self._most_loss_slow = config["plausible_ms2"]
        self.axle_fault = AxleFault(self.wheel, self._most_loss_slow)
        self._speeds = [0.0] * _KEPT
        self._accelerations = [0.0] * _KEPT
        self._steps_s = [0.0] * _KEPT
        self._at = 0
        self._seen = 0
        self._bridge = 0
        self._bridge_s = self._calm_s = 0.0
        self._from_ms = self._from_ms2 = 0.0
        self._recovered = self._braked = False

    def seems_braked(self) -> bool:
        """With an axle sensor, only the brake's own inputs count."""
        return False

    def measure(self, reading: Reading, elapsed_us: int, push_permille: float, braked: bool) -> None:
        """`push_permille` is 0 with the power off."""
        wheel, elapsed_s = self.wheel, elapsed_us * 1e-6
        wheel.take_pulses(reading.ticks_us & TICKS_MASK, elapsed_us, reading.pulses & PULSES_MASK, reading.pulse_age_us)
        speed = abs(wheel.speed_ms)
        if not self._bridge and speed:
            self.sign = 1 if wheel.speed_ms > 0 else -1
        acceleration = wheel.acceleration_ms2 if self.sign > 0 else -wheel.acceleration_ms2
        jolt = self._jolt(speed, acceleration, elapsed_s)
        self.doubt_m = 0.0
        self.lost = False
        if jolt and not self._bridge:
            self._open_bridge(jolt)
        if self._bridge:
            self._braked = self._braked or braked
            self._cross_bridge(speed, jolt, elapsed_s)
        if not self._bridge:
            self.speed_ms = speed
            self.acceleration_ms2 = acceleration
            self.step_m = wheel.step_m
        self.flags = self._bridge
        if self._bridge and self._bridge_s > _TRUSTED_BRIDGE_S:
            self.flags |= SPEED_FAULT
        axle_fault = self.axle_fault
        if wheel.standing or not axle_fault.turning:
            push_ms2 = push_permille * _PERMILLE_TO_MS2
            axle_fault.update(elapsed_s, push_ms2, braked, self._bridge == SLIDE and self._from_ms > _ROLLING_MS)
            self.lost = self.lost or axle_fault.lost
            self.doubt_m += axle_fault.doubt_m
            if axle_fault.dead:
                self.flags |= SPEED_FAULT

    def _jolt(self, speed: float, acceleration: float, elapsed_s: float) -> int:
        """SLIP or SLIDE where the wheel's speed changes faster than the train's can."""
        self._at = at = (self._at + 1) % _KEPT
        steps = self._steps_s
        self._speeds[at] = speed
        self._accelerations[at] = acceleration
        steps[at] = elapsed_s
        if self.axle_fault.dead:
            self._seen = 0
        if self._seen < 2 * _KEPT:  # the board may have started, or the sensor come back, on a moving train
            self._seen += 1
            return 0
        before = self._speeds[at - _LOOK_BACK]
        change = speed - before
        if -0.3 < change < 0.3:
            return 0
        span_s = steps[at] + steps[at - 1] + steps[at - 2] + steps[at - 3]
        coarse = 4 * self.wheel.pitch_m if min(speed, before) < 20 * self.wheel.pitch_m + 0.5 else 0.0
        if not before:
            coarse += 0.6  # the first speed after a standstill needs two pulses, and so comes as a step
        if change > self._most_gain * span_s + coarse:
            return SLIP
        return (
            SLIDE if -change > (self._most_loss_slow if speed < _SLOW_MS else self._most_loss) * span_s + coarse else 0
        )

    def _open_bridge(self, jolt: int) -> None:
        oldest = (self._at + 1) % _KEPT
        self._bridge = jolt
        self._from_ms = self._speeds[oldest]
        self._from_ms2 = self._accelerations[oldest]
        self._bridge_s = sum(self._steps_s) - self._steps_s[oldest] - self._steps_s[self._at]
        self._calm_s = 0.0
        self._recovered = self._braked = False
        self.doubt_m = _DOUBT_EACH_M

    def _cross_bridge(self, wheel_ms: float, jolt: int, elapsed_s: float) -> None:
        self._bridge_s = bridge_s = self._bridge_s + elapsed_s
        self._calm_s = 0.0 if jolt else self._calm_s + elapsed_s
        if jolt and jolt != self._bridge:
            self._recovered = True
        gain = max(self._from_ms2, 0.0)
        speed = self._from_ms + gain * bridge_s
        spread = _DOUBT_MS2 * bridge_s
        if self._bridge == SLIP:
            grips = wheel_ms <= speed + 0.3 + spread / 2
            speed = min(speed + spread / 2, max(speed, wheel_ms))
        else:
            grips = (
                self._recovered or wheel_ms >= self._from_ms + min(self._from_ms2, 0.0) * bridge_s - 0.3 - spread / 2
            )
            if wheel_ms > speed:
                speed = wheel_ms
        # The train's own acceleration may have changed under the bridge. Without a brake, it cannot have lost much.
        if self._calm_s >= _SETTLED_S and (self._braked or self._bridge == SLIP):
            grips = grips or -self._most_loss * bridge_s < 2 * (wheel_ms - self._from_ms) < self._most_gain * bridge_s
        if self._calm_s >= _CALM_S and grips and not (self.wheel.standing and self._from_ms > _ROLLING_MS):
            self._bridge = 0
        elif bridge_s > _LONGEST_BRIDGE_S:
            self._bridge = 0
            self.lost = True
        else:
            self.speed_ms, self.acceleration_ms2 = speed, gain
            self.step_m = self.sign * speed * elapsed_s
            self.doubt_m += spread * elapsed_s
