"""Current, voltage, notch and effort from raw readings, with Rosseck's cross-check."""

from array import array

from .. import const
from ..protocol import (
    BEYOND_CURVE,
    CODE_STEPS,
    CROSS_CHECK,
    CURRENT_FAULT,
    CURRENT_REVERSED,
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
_DOUBTED_TICKS = const(20)  # the current takes a moment to follow the controller
_POWER_SLACK = const(1.05)
_NOTCH_SLACK = const(0.15)
_MOST_DRIFT = 40 * CODE_STEPS  # of the zero: what 2 % of the supply makes
_DRIFT_TICKS = const(60)  # the zero follows this slowly, and only after so long with the controller off
_CRAWLING_MS = const(1.0)  # no electric brake works below this
_UNKNOWN_PERMILLE = const(100.0)  # more than wheels can transmit to a whole train, as a rule


class Drive:
    def __init__(self, config: "dict[str, Any]") -> None:
        self.current_a = self.voltage_v = self.effort_kn = 0.0
        self.notch = 0
        self.pull_permille = 0.0  # effort over weight while the motors pull, and otherwise 0
        self.electric_ms2: float | None = 0.0  # what the motors brake with; None if they pull, or it is not known
        self.flags = 0
        self._current_zero, self._current_span = config["current"]
        self._stated_zero = self._current_zero
        self._drifts = bool(self._current_zero)  # an RMS has no zero
        self._kn_to_permille: float = 1000 / config["weight_kn"]
        self._kn_to_ms2: float = config["kn_to_ms2"]
        self._voltage_zero, self._voltage_span = config["voltage"]
        self._notch_of_code: list[int] = config["notch_of_code"]
        # Currents, and the force before gear losses. In arrays, since a list of floats needs five times the heap.
        self._curves = [(array("f", currents), array("f", forces)) for currents, forces in config["curves"]]
        self._curve_of_notch: dict[str, int] = config["curve_of_notch"]
        self._usual_curve: int = config["usual_curve"]
        self._efficiency: float = config["gear_efficiency"]
        self._per_motor: float = 1000 / config["motors"]  # from kW to W
        self._idle_a: float = config["idle_a"]
        self._voltage_ratios: list[float] = config["notch_voltage_ratio"]
        self._resistances_ohm: list[float] = config["notch_resistance_ohm"]
        self._curve = self._curve_for(0)
        self._doubted = self._off = self._backward = 0
        self._notch_wired = False
        self._of_motor: bool = config["measures"] == "motor"
        self._absent: bool = config["measures"] == "none"
        self.gives_amperes: bool = config["measures"] in ("motor", "supply")

    def is_blind(self) -> bool:
        """Nothing tells whether the motors pull."""
        return self._absent and not self._notch_wired

    def find_effort(self, current_code: int, voltage_code: int, inputs: int, speed_ms: float) -> None:
        self.current_a = current = (current_code - self._current_zero) * self._current_span
        self.voltage_v = abs((voltage_code - self._voltage_zero) * self._voltage_span)
        notch = inputs & IN_NOTCH
        if self._notch_of_code and notch < len(self._notch_of_code):
            notch = self._notch_of_code[notch]
        if inputs & IN_ELECTRIC:
            notch = -(notch or 1)
        if notch != self.notch:
            self.notch = notch
            self._curve = self._curve_for(notch)
            self._off, self._notch_wired = 0, True
        self.flags = CURRENT_FAULT if inputs & (IN_CURRENT_CLIPPED | IN_CURRENT_OPEN) and not self._absent else 0
        if not notch and not self.flags and self._drifts and (self._notch_wired or not speed_ms):
            self._follow_zero(current_code)
        if self._voltage_span and inputs & (IN_VOLTAGE_CLIPPED | IN_VOLTAGE_OPEN):
            self.flags |= VOLTAGE_FAULT
        if inputs & IN_CURRENT_OPEN or not self._curve:
            self.effort_kn = _NAN
            self.electric_ms2 = None if notch else 0.0
            self.pull_permille = _UNKNOWN_PERMILLE if notch > 0 else 0.0
            return
        if speed_ms < _CRAWLING_MS and notch >= 0 and abs(current) > self._idle_a:
            self._backward = min(self._backward + 1, _DOUBTED_TICKS) if current < 0 else 0
        reversed_ = self._backward == _DOUBTED_TICKS
        if reversed_:
            self.flags |= CURRENT_REVERSED
        braking = notch < 0 or current < 0
        pulling = not braking or (notch >= 0 and (reversed_ or speed_ms < _CRAWLING_MS))
        current = abs(current)
        force_kn = self._force_kn(current)
        self.effort_kn = -force_kn / self._efficiency if braking else force_kn * self._efficiency
        flows = current > self._idle_a
        if (notch < 0 or (flows and not pulling and not self._of_motor)) and not self.flags & CURRENT_FAULT:
            self.electric_ms2 = -self.effort_kn * self._kn_to_ms2
        else:
            self.electric_ms2 = None if flows or notch < 0 else 0.0
        self.pull_permille = force_kn * self._kn_to_permille if pulling and flows else 0.0
        contradicted = flows and self._of_motor and self._contradicted(current, force_kn * speed_ms, braking)
        self._doubted = min(self._doubted + 1, _DOUBTED_TICKS) if contradicted else 0
        if self._doubted == _DOUBTED_TICKS:
            self.flags |= CROSS_CHECK

    def _follow_zero(self, code: int) -> None:
        """The converter's reference is its supply, so a zero at mid-range drifts with that."""
        if abs(code - self._stated_zero) > _MOST_DRIFT:
            self._off = 0
        elif self._off < _DRIFT_TICKS:
            self._off += 1
        else:
            self._current_zero += (code - self._current_zero) / _DRIFT_TICKS

    def _curve_for(self, notch: int) -> "tuple[array[float], ...]":
        index = self._curve_of_notch.get(str(notch), self._usual_curve)
        return self._curves[index] if index >= 0 else ()

    def _force_kn(self, current: float) -> float:
        """Before the gears' losses. Beyond the curve's end, its last piece goes on."""
        currents, forces = self._curve
        low, high = 0, len(currents) - 1
        if current > currents[high]:
            self.flags |= BEYOND_CURVE
        while high - low > 1:
            middle = (low + high) // 2
            if current > currents[middle]:
                low = middle
            else:
                high = middle
        share = (current - currents[low]) / (currents[high] - currents[low])
        return forces[low] + share * (forces[high] - forces[low])

    def _contradicted(self, current: float, power_kw: float, braking: bool) -> bool:
        if self.notch == 0:
            return True
        if braking or not self._voltage_span or self.flags & VOLTAGE_FAULT:
            return False  # a rheostatic brake needs no line voltage
        back_voltage = power_kw * self._per_motor / current
        if self.notch > len(self._voltage_ratios):
            return back_voltage > self.voltage_v * _POWER_SLACK
        supply = self.voltage_v * self._voltage_ratios[self.notch - 1]
        if not self._resistances_ohm:
            return back_voltage > supply * _POWER_SLACK
        return abs(supply - current * self._resistances_ohm[self.notch - 1] - back_voltage) > supply * _NOTCH_SLACK
