"""A Kalman filter for the errors of the axle's position, of the wheel's size, and of the receiver's place and delay."""

from math import exp, sqrt

from .. import const

_POSITION, _SCALE, _DELAY, _WANDER = range(4)
# A consumer receiver's error along the line, and how long it lasts.
_WANDER_M = const(1.6)
_WANDER_S = const(60.0)
_WHITE_M = const(1.0)
_USUAL_DELAY_S = const(0.18)
_DELAY_DOUBT_S = const(0.09)
_LONGEST_DELAY_S = const(1.0)
_CREEP_M2_PER_M = const(3e-4)  # the wheel against the chainage: 0.55 m in a kilometre
_SCALE_PER_M = const(2e-12)
_LEAST_SCALE_DOUBT = const(0.003)  # even a wheel that is stated as exact may learn
_GATE = const(3.5)


class Fusion:
    def __init__(self, tolerance: float) -> None:
        self.shift_m = self.scale = 0.0  # what the last fix adds to the position along the heading, and to the wheel
        self._wander_m = 0.0
        self._scale_doubt = max(tolerance / 2, _LEAST_SCALE_DOUBT)
        self.doubt_the_wheel()

    @property
    def position_sigma_m(self) -> float:
        return sqrt(max(self._covariance[_POSITION][_POSITION], 0.0))

    @property
    def scale_sigma(self) -> float:
        return sqrt(max(self._covariance[_SCALE][_SCALE], 0.0))

    def copy(self) -> "Fusion":
        other = Fusion(2 * self._scale_doubt)
        other.delay_s, other._wander_m = self.delay_s, self._wander_m
        other._covariance = [list(row) for row in self._covariance]
        return other

    def doubt_the_wheel(self) -> None:
        """And the delay: they may have been learnt from fixes that were wrong."""
        self.delay_s = _USUAL_DELAY_S
        self._covariance = [[0.0] * 4 for _ in range(4)]
        self._covariance[_SCALE][_SCALE] = self._scale_doubt**2
        self._covariance[_DELAY][_DELAY] = _DELAY_DOUBT_S**2

    def restart(self, sigma_m: float) -> None:
        """With a new position. What is known of wheel and delay stays."""
        covariance = self._covariance
        for state, variance in ((_POSITION, sigma_m * sigma_m), (_WANDER, _WANDER_M * _WANDER_M)):
            for other in range(4):
                covariance[state][other] = covariance[other][state] = 0.0
            covariance[state][state] = variance
        self._wander_m = 0.0

    def advance(self, run_m: float, seconds: float, slipped_m: float) -> None:
        covariance = self._covariance
        memory = exp(-seconds / _WANDER_S)
        for row in covariance:
            row[_POSITION] += run_m * row[_SCALE]
            row[_WANDER] *= memory
        position, scale, _, wander = covariance
        for other in range(4):
            position[other] += run_m * scale[other]
            wander[other] *= memory
        position[_POSITION] += _CREEP_M2_PER_M * abs(run_m) + slipped_m * slipped_m / 4
        scale[_SCALE] += _SCALE_PER_M * abs(run_m)
        wander[_WANDER] += _WANDER_M * _WANDER_M * (1 - memory * memory)
        self._wander_m *= memory

    def off_m(self, ahead_m: float, speed_ms: float) -> float:
        """`ahead_m` is how far the fix lies ahead of where the axle had the train when the fix began to arrive."""
        return ahead_m + speed_ms * self.delay_s

    def sigmas_off(self, ahead_m: float, speed_ms: float) -> float:
        return abs(self.off_m(ahead_m, speed_ms) - self._wander_m) / sqrt(self._felt(speed_ms)[1])

    def allows(self, ahead_m: float, speed_ms: float) -> bool:
        """The wander is not taken off first, or a slow drift could lead the position away step by step."""
        position, _, delay, _ = self._covariance
        variance = position[_POSITION] - 2 * speed_ms * position[_DELAY] + speed_ms * speed_ms * delay[_DELAY]
        off_m = self.off_m(ahead_m, speed_ms)
        return off_m * off_m < _GATE * _GATE * (variance + _WANDER_M * _WANDER_M + _WHITE_M * _WHITE_M)

    def take(self, ahead_m: float, speed_ms: float) -> None:
        covariance = self._covariance
        felt, variance = self._felt(speed_ms)
        surprise = (self.off_m(ahead_m, speed_ms) - self._wander_m) / variance
        self.shift_m = felt[_POSITION] * surprise
        self.scale = felt[_SCALE] * surprise
        self.delay_s = min(max(self.delay_s + felt[_DELAY] * surprise, 0.0), _LONGEST_DELAY_S)
        self._wander_m += felt[_WANDER] * surprise
        for state in range(4):
            row = covariance[state]
            gain = felt[state] / variance
            for other in range(state + 1):
                row[other] = covariance[other][state] = row[other] - gain * felt[other]

    def _felt(self, speed_ms: float) -> "tuple[list[float], float]":
        """A fix's covariance with each state, and its own variance."""
        felt = [row[_POSITION] - speed_ms * row[_DELAY] + row[_WANDER] for row in self._covariance]
        return felt, felt[_POSITION] - speed_ms * felt[_DELAY] + felt[_WANDER] + _WHITE_M * _WHITE_M
