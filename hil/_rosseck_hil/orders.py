"""Notes each order that the true brake could not carry out."""

from math import inf, isnan
from typing import Any

from _rosseck_fw import protocol as p

from .judge import Moment
from .train import SimulatedTrain

_SOON = 0.9  # of the delay, which the board may have measured a little short


class OrderJudge:
    def __init__(self, train: SimulatedTrain, stated_delay_s: float) -> None:
        self.impossible: list[str] = []
        self._recharge_s = train.truth.recharge_s
        self._train = train
        self.stated_delay_s = stated_delay_s
        self._order = 0.0
        self._ordered_at_s = -inf

    def see(self, true: Moment, lit: dict[str, Any]) -> None:
        order = lit.get("brake_order", 0.0)
        order = 0.0 if isnan(order) else order
        if order == self._order:
            return
        fault = self._fault(order, true.time_s - self._ordered_at_s)
        if fault and lit["speed_kmh"] and lit["advice"] != p.UNAVAILABLE:
            self.impossible.append(f"{fault} at {true.time_s:.0f} s")
        self._order, self._ordered_at_s = order, true.time_s

    def _fault(self, order: float, since_s: float) -> str:
        if order < self._order and since_s < _SOON * min(self.stated_delay_s, self._train.truth.delay_s):
            return "eased before the brake had answered"
        if self._recharge_s is None:
            return ""
        if 0 < order < self._order:
            return "eased with direct release"
        return "applied before the brake had recharged" if not self._order and since_s < self._recharge_s else ""
