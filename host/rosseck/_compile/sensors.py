"""What the board must know of its sensors and of the drive."""

from typing import Any

from _rosseck_fw import protocol as p
from rosseck._model.calibration import calibration
from rosseck._model.effort import force_curve, kn_per_nm
from rosseck._model.train import Train

_DOPPLER_TOLERANCE = 0.003  # of the distance that the receiver's speed adds up to
_CODES = 4096
_IDLE_CODES = 10  # a torque signal within these of zero is none


def sensors_config(train: Train) -> dict[str, Any]:
    sensors, scales = train.sensors, calibration(train)
    pressure = [sensors.brake_zero_code, sensors.brake_bar_per_code, sensors.brake_full_bar]
    return {
        "pitch_m": scales["pitch_m"],
        "pulses_per_turn": sensors.pulses_per_turn,
        "axle_channels": sensors.axle_channels,
        "wheel_tolerance": sensors.wheel_tolerance if sensors.axle_channels else _DOPPLER_TOLERANCE,
        "measures": sensors.measures,
        "current": [scales["current_zero_code"] * p.CODE_STEPS, scales["current_a_per_code"] / p.CODE_STEPS],
        "voltage": [scales["voltage_zero_code"] * p.CODE_STEPS, scales["voltage_v_per_code"] / p.CODE_STEPS],
        "alternating": [sensors.current == "ac", sensors.voltage == "ac"],
        "pressure": pressure if sensors.brake_pressure else None,
        "notch_of_code": sensors.notch_of_code,
        "notch_voltage_ratio": sensors.notch_voltage_ratio,
        "notch_resistance_ohm": sensors.notch_resistance_ohm,
        "receiver_baud": sensors.receiver_baud,
        "antenna_mm": [round(1000 * sensors.antenna_behind_m(heading)) for heading in (1, -1)],
        "sd_card": sensors.sd_card,
        "flash_step": round(p.RATE_HZ / sensors.flash_rate_hz),
    }


def drive_config(train: Train) -> dict[str, Any]:
    drive = train.drive
    curves = train.torque_curves if train.sensors.measures == "motor" else []
    forces, idle = _effort_curves(train)
    usual = 0 if train.sensors.measures == "torque" else -1
    of_notch = {str(notch): index for index, curve in enumerate(curves) for notch in curve.notches}
    return {
        "curves": forces,
        "curve_of_notch": ({"0": 0} if curves and all(curve.notches for curve in curves) else {}) | of_notch,
        "usual_curve": next((index for index, curve in enumerate(curves) if not curve.notches), usual),
        "gear_efficiency": drive.gear_efficiency if drive else 1,
        "weight_kn": train.weight_kn,
        "kn_to_ms2": 1 / (train.mass_t * train.rotating_mass_factor),
        "motors": drive.motors if drive else 1,
        "idle_a": idle,
        "supply": [train.supply.efficiency, train.supply.auxiliary_kw],
    }


def _effort_curves(train: Train) -> tuple[list[tuple[list[float], list[float]]], float]:
    """From the current input to the force before the gears, and the reading below which the motors count as off."""
    sensors, drive = train.sensors, train.drive
    if sensors.measures == "torque":
        drive = train.need(drive, "[drive]", "turn the torque signal into effort")
        per_code = abs(sensors.current_a_per_code)
        return [([0, _CODES * per_code], [0, _CODES * per_code * kn_per_nm(drive)])], _IDLE_CODES * per_code
    if sensors.measures != "motor" or not drive:
        return [], 0
    most_a = max((curve.current_a[-1] for curve in drive.curve), default=0)
    return [force_curve(drive, curve) for curve in drive.curve], 0.05 * most_a
