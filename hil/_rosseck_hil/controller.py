"""The controller in the cab: the driver sets it now and then, and the motors follow at their own rate."""

from .motors import Inverter, Motors
from .train import SimulatedTrain

_RISING_S, _FALLING_S = 2.0, 1.0  # between no effort and the most
_FADING_MS, _FADED_MS = 15 / 3.6, 5 / 3.6  # the electric brake


class Controller:
    def __init__(self, train: SimulatedTrain, motors: Motors | Inverter) -> None:
        self.notch = 0
        self.set_n = 0.0  # negative for the electric brake
        self._train, self._motors = train, motors
        self._span_n = max(train.truth.efforts_n)

    def most_braking_n(self, speed_ms: float) -> float:
        fading = min(max((speed_ms - _FADED_MS) / (_FADING_MS - _FADED_MS), 0.0), 1.0)
        return fading * min(self._motors.most_n(-1), self._train.most_effort_n())

    def cut(self) -> None:
        self.set_n = self._train.effort_n = 0.0
        self.notch = 0

    def follow(self, seconds: float) -> None:
        train, now_n = self._train, self._train.effort_n
        eases = (self.set_n - now_n) * now_n < 0
        step_n = self._span_n * seconds / (_FALLING_S if eases else _RISING_S)
        effort_n = min(max(self.set_n, now_n - step_n), now_n + step_n, train.most_effort_n())
        if effort_n < 0:
            effort_n = max(effort_n, -self.most_braking_n(train.speed_ms))
        self.notch = self._motors.notch_for(effort_n, train.speed_ms)
        train.effort_n = min(effort_n, self._motors.most_n(self.notch)) if self.notch else 0.0
