"""What turns the board's raw readings into values."""

from .train import Train


def calibration(train: Train) -> dict[str, float]:
    """A linear reading of `sixteenths / 16 − zero` codes."""
    sensors = train.sensors
    pressure = {"brake_zero_code": sensors.brake_zero_code, "brake_bar_per_code": sensors.brake_bar_per_code}
    per_code = {"dc": sensors.current_a_per_code, "ac": abs(sensors.current_a_per_code), "none": 0}
    return {
        "pitch_m": train.pitch_m,
        "current_zero_code": 0 if sensors.current == "ac" else sensors.current_zero_code,  # an RMS has no offset
        "current_a_per_code": per_code[sensors.current],
        "voltage_zero_code": 0 if sensors.voltage == "ac" else sensors.voltage_zero_code,
        "voltage_v_per_code": sensors.voltage_v_per_code if sensors.has_voltage else 0,
    } | (pressure if sensors.brake_pressure else {})
