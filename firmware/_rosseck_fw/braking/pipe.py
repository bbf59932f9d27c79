"""The orders that are still on their way through the driver and the brake pipe."""

from .. import const
from .forces import FADES_MS, Forces

_LONGEST_STEP_S = const(2.0)
_POWER_FADES_S = const(5.0)


class Order:
    def __init__(self, in_s: float, share: float) -> None:
        self.in_s = in_s  # until it acts
        self.share = share


class Pipe:
    def __init__(self, forces: Forces) -> None:
        self.acting = 0.0  # the share of the full brake
        self.settled_s = 0.0  # since that last changed
        self.coming: list[Order] = []
        self._forces = forces
        self._powered_s = 0.0  # for so long yet, the motors may keep the speed up
        self._gain_ms = 0.0
        self._ahead_s = 0.0  # by how much the cylinder has run ahead of the orders, in seconds of the full brake

    def clear(self) -> None:
        self.acting = 0.0
        self.settled_s = 0.0
        self.coming = []
        self._ahead_s = 0.0

    def send(self, share: float, after_s: float) -> None:
        self.coming.append(Order(max(after_s, self.coming[-1].in_s) if self.coming else after_s, share))

    def feel_power(self, elapsed_s: float, pulling: bool, gain_ms: float) -> None:
        """`gain_ms` is what the train would gain while the driver reacts."""
        self._gain_ms = max(gain_ms, 0.0) if pulling and not self.coming else 0.0
        self._powered_s = _POWER_FADES_S if pulling else max(self._powered_s - elapsed_s, 0.0)

    def pass_time(self, elapsed_s: float) -> None:
        self.settled_s += elapsed_s
        for order in self.coming:
            order.in_s -= elapsed_s
        while self.coming and self.coming[0].in_s <= 0:
            self.acting, self.settled_s = self.coming.pop(0).share, 0.0

    def compare(self, elapsed_s: float, cylinder: float, delay_s: float) -> None:
        """A slow cylinder begins before its mean delay and ends after it, so what it gives early it will owe."""
        self._ahead_s += (cylinder - self.acting - self._ahead_s / delay_s) * elapsed_s

    def carry(self, speed_ms: float, seconds: float, slope_ms2: float, factor: float) -> "tuple[float, float]":
        """The metres run and the speed left after this time."""
        forces = self._forces
        run_m = at_s = 0.0
        share = self.acting
        speed_ms += self._gain_ms
        if self._ahead_s:
            speed_ms = max(speed_ms + self._ahead_s * factor * forces.brake_ms2(speed_ms, slope_ms2), 0.0)
        for order in self.coming + [Order(seconds, 0.0)]:
            until_s = min(order.in_s, seconds)
            while at_s < until_s:
                step_s = min(until_s - at_s, _LONGEST_STEP_S)
                drag_ms2 = forces.resistance_ms2(speed_ms) + slope_ms2
                if speed_ms > FADES_MS:
                    drag_ms2 += forces.electric_ms2
                loss_ms2 = min(drag_ms2, 0.0) if at_s < self._powered_s and not forces.electric_ms2 else drag_ms2
                if share:
                    loss_ms2 = share * factor * forces.brake_ms2(speed_ms, slope_ms2) + drag_ms2
                    halfway_ms = max(speed_ms - loss_ms2 * step_s / 2, speed_ms / 2)
                    loss_ms2 = share * factor * forces.brake_ms2(halfway_ms, slope_ms2) + drag_ms2
                    loss_ms2 = min(loss_ms2, forces.grip_ms2 + slope_ms2)
                if loss_ms2 * step_s >= speed_ms > 0:
                    return run_m + speed_ms * speed_ms / (2 * loss_ms2), 0.0
                run_m += (speed_ms - loss_ms2 * step_s / 2) * step_s
                speed_ms -= loss_ms2 * step_s
                at_s += step_s
            share = order.share
        return run_m, speed_ms
