"""Tells a wheel that stands from a sensor that is dead, and a slow start from a journey that went unseen."""

from math import sqrt

from .. import const
from .odometer import Odometer

_STALL_S = const(1.5)
_GENTLE_STALL_S = const(4.0)
_GENTLE_MS = const(0.53)  # a start that cannot have reached this, nearly 2 km/h, is given longer
_BACK_PULSES = const(3)  # fewer could be a jolt
_FROM_REST_MS = const(1.5)  # no train's first pulses come faster
_ROLLING_S = const(15.0)  # with the power off for longer, a train that had moved could be slow again
_MOST_UNSEEN_M = const(30.0)
_WEAK_BRAKE_MS2 = const(0.2)


class AxleFault:
    def __init__(self, wheel: Odometer, most_loss_ms2: float) -> None:
        self.dead = False  # until pulses are back
        self.lost = False  # this tick found that the train has moved unseen
        self.doubt_m = 0.0  # the uncertainty of position that this tick added
        self._wheel = wheel
        self._from_rest_ms = _FROM_REST_MS + 3 * wheel.pitch_m
        self._stoppable_ms = 0.2 + sqrt(6 * most_loss_ms2 * wheel.pitch_m)  # within three pulses
        self.turning = False
        self._back_m = 0.0
        self.forget()

    def forget(self) -> None:
        """The position has been given, so it no longer matters where the train may have gone."""
        self._stalled_s = self._unpowered_s = 0.0
        self._unseen_m = self._unseen_ms = 0.0
        self._slowed = False

    def update(self, elapsed_s: float, push_ms2: float, braked: bool, sliding: bool) -> None:
        """Call while the wheel stands or is not yet `turning`. `push_ms2` is the most that the motors can gain."""
        wheel = self._wheel
        self.lost, self.doubt_m = False, 0.0
        if wheel.standing:
            if self.turning and (sliding or wheel.last_ms > self._stoppable_ms):
                self.dead = self.lost = True
            elif self.turning and push_ms2:  # the stall began with the last pulse
                self._stalled_s = wheel.silent_us * 1e-6
                self._unseen_ms = wheel.last_ms + push_ms2 * self._stalled_s
            self.turning, self._back_m = False, 0.0
            self._wait(elapsed_s, push_ms2, braked)
        else:
            self._back_m += wheel.step_m
            if wheel.speed_ms and abs(self._back_m) >= _BACK_PULSES * wheel.pitch_m:
                self._pulses_are_back(abs(wheel.speed_ms))

    def _wait(self, elapsed_s: float, push_ms2: float, braked: bool) -> None:
        if braked:  # power against the brake is a hill start
            self._unseen_ms = max(self._unseen_ms - _WEAK_BRAKE_MS2 * elapsed_s, 0.0)
            self._slowed = self.dead
            if not self.dead:
                self.forget()
        elif push_ms2:
            self._unseen_ms += push_ms2 * elapsed_s
            self._stalled_s += elapsed_s
            self._unpowered_s = 0.0
            patience_s = _STALL_S if self._unseen_ms > _GENTLE_MS else _GENTLE_STALL_S
            self.dead = self.dead or self._stalled_s >= patience_s
        elif self._stalled_s:
            self._unpowered_s += elapsed_s
            self._slowed = self._slowed or self._unpowered_s > _ROLLING_S
        self._unseen_m += self._unseen_ms * elapsed_s

    def _pulses_are_back(self, speed_ms: float) -> None:
        """A train that starts from rest now, and cannot have slowed since its last pulse, has not been away."""
        if speed_ms > self._from_rest_ms or (self._slowed and self._unseen_m > _MOST_UNSEEN_M):
            self.lost = True
        elif self._slowed:
            self.doubt_m = self._unseen_m
        elif self.dead:
            self.doubt_m = min(self._unseen_m, speed_ms * self._stalled_s)
        self.dead, self.turning = False, True
        self.forget()
