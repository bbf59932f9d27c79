"""Current, voltage, notch and effort from raw readings, with Rosseck's cross-check."""

from .protocol import (
    BEYOND_CURVE,
    CROSS_CHECK,
    CURRENT_FAULT,
    IN_CURRENT_CLIPPED,
    IN_CURRENT_OPEN,
    IN_ELECTRIC,
    IN_NOTCH,
    IN_VOLTAGE_CLIPPED,
    IN_VOLTAGE_OPEN,
    VOLTAGE_FAULT,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_NAN = float("nan")
_DOUBTED_TICKS = 20  # the current takes a moment to follow the controller
_POWER_SLACK = 1.05
_NOTCH_SLACK = 0.15


class Drive:
    def __init__(self, config: "dict[str, Any]") -> None:
        self.current_a = self.voltage_v = self.effort_kn = 0.0
        self.notch = 0
        self.powered = False
        self.flags = 0
        self._current_zero, self._current_span = config["current"]
        self._voltage_zero, self._voltage_span = config["voltage"]
        self._notch_of_code: list[int] = config["notch_of_code"]
        self._curves: list[list[list[float]]] = config["curves"]  # currents, and the force before gear losses
        self._curve_of_notch: dict[str, int] = config["curve_of_notch"]
        self._usual_curve: int = config["usual_curve"]
        self._efficiency: float = config["gear_efficiency"]
        self._motors: int = config["motors"]
        self._idle_a: float = config["idle_a"]
        self._voltage_ratios: list[float] = config["notch_voltage_ratio"]
        self._resistances_ohm: list[float] = config["notch_resistance_ohm"]
        self._curve = self._curve_for(0)
        self._knot = 1
        self._doubted = 0

    def update(self, current_code: int, voltage_code: int, inputs: int, speed_ms: float) -> None:
        self.current_a = current = (current_code - self._current_zero) * self._current_span
        self.voltage_v = abs((voltage_code - self._voltage_zero) * self._voltage_span)
        notch = inputs & IN_NOTCH
        if notch < len(self._notch_of_code):
            notch = self._notch_of_code[notch]
        if inputs & IN_ELECTRIC:
            notch = -(notch or 1)
        if notch != self.notch:
            self.notch, self._curve, self._knot = notch, self._curve_for(notch), 1
        self.flags = CURRENT_FAULT if inputs & (IN_CURRENT_CLIPPED | IN_CURRENT_OPEN) else 0
        if self._voltage_span and inputs & (IN_VOLTAGE_CLIPPED | IN_VOLTAGE_OPEN):
            self.flags |= VOLTAGE_FAULT
        if inputs & IN_CURRENT_OPEN or not self._curve:
            self.effort_kn = _NAN
            self.powered = notch > 0
            return
        braking = notch < 0 or current < 0
        current = abs(current)
        force_kn = self._force_kn(current)
        self.effort_kn = -force_kn / self._efficiency if braking else force_kn * self._efficiency
        self.powered = current > self._idle_a and not braking
        if current > self._idle_a and self._contradicted(current, force_kn * speed_ms, braking):
            self._doubted = min(self._doubted + 1, _DOUBTED_TICKS)
        else:
            self._doubted = 0
        if self._doubted == _DOUBTED_TICKS:
            self.flags |= CROSS_CHECK

    def _curve_for(self, notch: int) -> "list[list[float]]":
        index = self._curve_of_notch.get(str(notch), self._usual_curve)
        return self._curves[index] if index >= 0 else []

    def _force_kn(self, current: float) -> float:
        currents, forces = self._curve
        knot = self._knot
        while knot > 1 and current < currents[knot - 1]:
            knot -= 1
        while knot < len(currents) - 1 and current > currents[knot]:
            knot += 1
        self._knot = knot
        if current > currents[-1]:
            self.flags |= BEYOND_CURVE
        share = (current - currents[knot - 1]) / (currents[knot] - currents[knot - 1])
        return forces[knot - 1] + share * (forces[knot] - forces[knot - 1])

    def _contradicted(self, current: float, power_kw: float, braking: bool) -> bool:
        if self.notch == 0:
            return True
        if braking or not self._voltage_span or self.flags & VOLTAGE_FAULT:
            return False  # a rheostatic brake needs no line voltage
        back_voltage = power_kw * 1000 / (current * self._motors)
        if self.notch > len(self._voltage_ratios):
            return back_voltage > self.voltage_v * _POWER_SLACK
        supply = self.voltage_v * self._voltage_ratios[self.notch - 1]
        if not self._resistances_ohm:
            return back_voltage > supply * _POWER_SLACK
        return abs(supply - current * self._resistances_ohm[self.notch - 1] - back_voltage) > supply * _NOTCH_SLACK
