"""The simulated traction motors: the notch, current and line voltage that go with an effort."""

from math import ceil

from rosseck._model.train import Drive, TorqueCurve, Train

from .train import look_up

_USUAL_VOLTS = (750, 1500, 3000, 15_000, 25_000)
_INVERTER_V, _STEPS = 3000.0, 8
_NO_LOAD, _COPPER = 0.005, 0.03  # shares of the highest power
_COMPRESSOR_S = 240.0


def with_stand_in_drive(train: Train, warnings: list[str]) -> Train:
    """The bench needs motors to draw a current, so a train that describes none is lent some."""
    if train.torque_curves or train.sensors.measures != "motor":
        return train
    lacking = "[[drive.curve]]" if train.drive else "[drive]"
    warnings.append(f"{train.source}: no {lacking}, so stand-in motors give the current.")
    diameter_m = train.sensors.wheel_diameter_m or (train.drive.wheel_diameter_m if train.drive else 1.25)
    most_kn = max(train.traction.effort_kn) if train.traction else 0.05 * train.weight_kn
    most_nm = 1.3 * most_kn * 1000 * diameter_m / 2 / (4 * 4)
    currents = [50.0 * step for step in range(21)]
    curve = TorqueCurve(current_a=currents, torque_nm=[most_nm * (i / 1000) ** 2 * 1400 / (i + 400) for i in currents])
    drive = Drive(motors=4, gear_ratio=4.0, gear_efficiency=0.97, wheel_diameter_m=diameter_m, curve=[curve])
    return train.model_copy(update={"drive": drive})


def motors_of(train: Train) -> "Motors | Inverter":
    return Motors(train) if train.torque_curves else Inverter(train)


class Inverter:
    """A stepless drive, whose motors' current says nothing of their torque."""

    def __init__(self, train: Train) -> None:
        self.line_v = _INVERTER_V
        self._most_n = 1000 * max(train.traction.effort_kn) if train.traction else 50 * train.weight_kn

    def notch_for(self, effort_n: float, speed_ms: float) -> int:
        return ceil(_STEPS * min(effort_n / self._most_n, 1.0)) if effort_n >= 0 else -1

    def most_n(self, notch: int) -> float:
        return self._most_n

    def current_a(self, notch: int, effort_n: float) -> float:
        return 0.0


class CurrentInput:
    """What the board's current input is wired to."""

    def __init__(self, train: Train, motors: "Motors | Inverter") -> None:
        self._train, self._motors = train, motors
        traction = train.traction
        points = list(zip(traction.speed_kmh, traction.effort_kn, strict=True)) if traction else [(100.0, 100.0)]
        self._most_n = 1000 * max(kn for _, kn in points)
        self._most_w = max(1000 * kn * kmh / 3.6 for kmh, kn in points)

    def signal(self, notch: int, effort_n: float, speed_ms: float, time_s: float) -> float:
        """In A; or for a torque signal, in N·m of one motor."""
        measures = self._train.sensors.measures
        if measures == "supply":
            return self._supply_w(effort_n, speed_ms, time_s) / self._motors.line_v
        if measures == "torque":
            drive = self._train.need(self._train.drive, "[drive]", "simulate the torque signal")
            before_gears_n = effort_n / drive.gear_efficiency if effort_n > 0 else effort_n * drive.gear_efficiency
            return before_gears_n * drive.wheel_diameter_m / 2 / (drive.motors * drive.gear_ratio)
        return self._motors.current_a(notch, effort_n) if measures == "motor" else 0.0

    def _supply_w(self, effort_n: float, speed_ms: float, time_s: float) -> float:
        """A compressor cuts in and out, and the drive has losses that the file's one efficiency does not tell."""
        supply, rim_w = self._train.supply, effort_n * speed_ms
        auxiliary_w = 1000 * supply.auxiliary_kw if supply.auxiliary_kw is not None else 0.03 * self._most_w
        auxiliary_w *= 1.15 if time_s % _COMPRESSOR_S < _COMPRESSOR_S / 4 else 0.95
        losses_w = self._most_w * (_NO_LOAD * bool(effort_n) + _COPPER * (effort_n / self._most_n) ** 2)
        efficiency = min(supply.efficiency + _NO_LOAD + _COPPER / 2, 1.0)
        return auxiliary_w + losses_w + (rim_w / efficiency if rim_w > 0 else rim_w * efficiency)


class Motors:
    def __init__(self, train: Train) -> None:
        self._drive = drive = train.need(train.drive, "[drive]", "simulate the motors")
        self._sensors = train.sensors
        self._nm_to_n = drive.motors * drive.gear_ratio * 2 / drive.wheel_diameter_m
        self._usual = next((curve for curve in drive.curve if not curve.notches), None)
        self._own = {notch: curve for curve in drive.curve for notch in curve.notches if isinstance(notch, int)}
        self._weak_from_ms = 0.65 * (train.max_speed_kmh or 100) / 3.6
        reach = self._sensors.notch_of_code or range(32)
        steps = range(1, len(self._sensors.notch_voltage_ratio or range(8)) + 1) if self._usual else ()
        self._notches = sorted(notch for notch in {*steps, *self._own} if notch > 0 and notch in reach) or [1]
        self._full_field = [notch for notch in self._notches if notch not in self._own] or self._notches
        traction = train.traction
        points = zip(traction.speed_kmh, traction.effort_kn, strict=True) if traction else ()
        needed = max((self._back_volts(self._notches[-1], kn * 1000, kmh / 3.6) for kmh, kn in points), default=0)
        self.line_v = float(next((volts for volts in _USUAL_VOLTS if volts > 1.1 * needed), 1.2 * needed))

    def notch_for(self, effort_n: float, speed_ms: float) -> int:
        if effort_n <= 0:
            return -1 if effort_n else 0
        weakest = self._notches[-1]
        if speed_ms > self._weak_from_ms and effort_n < self.most_n(weakest):
            return weakest
        ratios, ohms = self._sensors.notch_voltage_ratio, self._sensors.notch_resistance_ohm
        for rank, notch in enumerate(self._full_field, 1):
            share = ratios[notch - 1] if notch <= len(ratios) else rank / len(self._full_field)
            drop = self.current_a(notch, effort_n) * ohms[notch - 1] if notch <= len(ohms) else 0.0
            if share * self.line_v >= self._back_volts(notch, effort_n, speed_ms) + drop:
                return notch
        return self._full_field[-1]

    def most_n(self, notch: int) -> float:
        """The size of the effort at the end of the notch's torque curve."""
        curve = self._curve(notch)
        efficiency = self._drive.gear_efficiency
        return (
            0.995 * curve.torque_nm[-1] * self._nm_to_n * (efficiency if notch > 0 else 1 / efficiency)
            if curve
            else 0.0
        )

    def current_a(self, notch: int, effort_n: float) -> float:
        curve = self._curve(notch)
        if not effort_n or not curve:
            return 0.0
        efficiency = self._drive.gear_efficiency
        torque = abs(effort_n) / self._nm_to_n * (1 / efficiency if effort_n > 0 else efficiency)
        if torque < curve.torque_nm[0]:
            return curve.current_a[0] * torque / curve.torque_nm[0]
        return look_up(torque, curve.torque_nm, curve.current_a)

    def _curve(self, notch: int) -> TorqueCurve | None:
        return self._own.get(notch, self._usual)

    def _back_volts(self, notch: int, effort_n: float, speed_ms: float) -> float:
        current = self.current_a(notch, effort_n)
        return effort_n * speed_ms / (self._drive.gear_efficiency * self._drive.motors * current) if current else 0.0
