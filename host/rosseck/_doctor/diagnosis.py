"""Judges and calibrates the sensors from a few seconds of samples."""

from math import isfinite, pi
from statistics import fmean, pstdev
from typing import Any

from _rosseck_fw import protocol as p
from rosseck._errors import RosseckError
from rosseck._model.calibration import calibration
from rosseck._model.train import Train

Sample = dict[str, Any]
_NOISY_CODES = 8.0
_LEAST_SPAN_CODES = 100
_REVERSED_CODES = 50  # more than a zero drifts
_RECEIVER_TOLERANCE = 0.012
_MOST_WEAR = 0.1  # of a wheel's diameter
_PER_CODE = {"current": "current_a_per_code", "voltage": "voltage_v_per_code"}
_FAULT_BITS = {
    "current": (p.IN_CURRENT_OPEN, p.IN_CURRENT_CLIPPED),
    "voltage": (p.IN_VOLTAGE_OPEN, p.IN_VOLTAGE_CLIPPED),
    "brake": (p.IN_PRESSURE_FAULT, 0),
}


def raw_line(sample: Sample) -> str:
    layout = "pulses {pulses:8d}  current {current_code:7.1f}  voltage {voltage_code:7.1f}  switches {switches:010b}"
    return layout.format(**sample, switches=sample["inputs"] & 0x3FF)


def verdicts(train: Train, samples: list[Sample]) -> dict[str, dict[str, Any]]:
    last = samples[-1]
    flags = _any_of(samples, "flags")
    pulses = _pulses(samples[0], last)
    switches = [name for name, bit in (("brake", p.IN_BRAKE), ("dry", p.IN_DRY)) if last["inputs"] & bit]
    found = {
        "axle": (f"{pulses} pulses, {last['speed_kmh']:.1f} km/h", _axle_fault(flags)),
        "current": (
            f"code {last['current_code']:.1f}, {_signal(train, last):.1f} {current_unit(train)}",
            _analog_fault(samples, "current") or _reversed_current(train, samples),
        ),
        "voltage": (
            f"code {last['voltage_code']:.1f}, {last['voltage_v']} V",
            _analog_fault(samples, "voltage") or _reversed_voltage(train, last),
        ),
        "notch": (f"code {last['inputs'] & p.IN_NOTCH}, notch {last['notch']}", _notch_fault(train, samples, flags)),
        "switches": (
            f"on: {', '.join(switches) or 'none'}",
            "the button is stuck" if all(sample["inputs"] & p.IN_BUTTON for sample in samples) else "",
        ),
        "storage": (
            "",
            "the card is missing, or storage is full: pull and remove logs" if flags & p.STORAGE_FAULT else "",
        ),
    }
    if train.sensors.brake_pressure:
        found["pressure"] = (
            f"code {last['brake_code']:.1f}, {last['brake_bar']:.2f} bar",
            _pressure_fault(train, samples),
        )
    sensors = train.sensors
    fitted = {"axle": sensors.axle_channels, "current": sensors.current != "none", "voltage": sensors.has_voltage}
    fitted["notch"] = not sensors.is_unwired
    found = {name: finding for name, finding in found.items() if fitted.get(name, True)}
    verdicts = {
        name: {"ok": not fault, "reading": text, "verdict": fault or "good"} for name, (text, fault) in found.items()
    }
    if not pulses and sensors.axle_channels and verdicts["axle"]["ok"]:
        verdicts["axle"]["verdict"] = "untested: no pulses; check again while moving"
    return verdicts


def receiver_verdict(train: Train, samples: list[Sample], health: dict[str, Any]) -> dict[str, Any] | None:
    """None where there is none, and none is stated."""
    heard, sentences = health.get("receiver_bytes", 0), health.get("receiver_sentences", 0)
    if not heard and not train.sensors.has_receiver:
        return None
    fixes = [sample for sample in samples if isfinite(sample["latitude"])]
    if not heard:
        fault = "silent: check its supply, and that its TX goes to GP1"
    elif not sentences:
        fault = f"no NMEA at {train.sensors.receiver_baud} baud: check receiver_baud, and that it sends GGA or RMC"
    elif not fixes:
        fault = "no fix: give the antenna open sky, and wait a minute"
    elif not train.sensors.axle_channels and not any(isfinite(sample["fix_speed_kmh"]) for sample in fixes):
        fault = "it gives no speed, which a board with no axle sensor needs: have it send RMC"
    else:
        fault = "it has a fix, but not on the deployed route" if samples[-1]["flags"] & p.OFF_ROUTE else ""
    reading = "{latitude:.5f}, {longitude:.5f}".format_map(fixes[-1]) if fixes else f"{heard} bytes"
    return {"ok": not fault, "reading": reading, "verdict": fault or "good"}


def wheel_verdict(train: Train, samples: list[Sample], health: dict[str, Any]) -> dict[str, Any] | None:
    """The axle against the receiver. None until the train has run far enough to tell."""
    disagrees = bool(_any_of(samples, "flags") & p.SPEED_DISAGREES)
    if not health.get("receiver_pitch_m"):
        verdict = "the axle's speed disagrees with the receiver's: drive on for 200 m, and check again"
        return {"ok": False, "reading": "", "verdict": verdict} if disagrees else None
    ratio = health["receiver_pitch_m"] / train.pitch_m
    reading = f"axle reads {100 * (1 / ratio - 1):+.1f} % by receiver"
    if not disagrees and abs(ratio - 1) <= max(train.sensors.wheel_tolerance, _RECEIVER_TOLERANCE):
        return {"ok": True, "reading": reading, "verdict": "good"}
    stated = train.sensors.pulses_per_turn
    teeth = f"pulses_per_turn is {round(stated / ratio)}, not {stated}"
    size = f"wheel_diameter_m is {ratio * train.wheel_diameter_m:.3f}, not {train.wheel_diameter_m:g}"
    likely, other = (size, teeth) if abs(ratio - 1) < _MOST_WEAR or round(stated / ratio) == stated else (teeth, size)
    verdict = f"it disagrees with the receiver. Most likely {likely}"
    if round(stated / ratio) != stated:
        verdict += f"; or else {other}"
    return {"ok": False, "reading": reading, "verdict": verdict}


def zero(train: Train, samples: list[Sample]) -> dict[str, float]:
    if any(sample["notch"] or sample["speed_kmh"] for sample in samples):
        raise RosseckError(
            "The controller is not off, or the train is moving, so this is no zero. Stop, and try again."
        )
    sensors = train.sensors
    direct = {"current": sensors.current == "dc", "voltage": sensors.voltage == "dc" and sensors.has_voltage}
    channels = [channel for channel, is_direct in direct.items() if is_direct]
    if train.sensors.brake_pressure and not _any_of(samples, "inputs") & p.IN_BRAKE:
        channels.append("brake")
    if not channels and sensors.current == "none":
        raise RosseckError("The train file has no analogue input, so there is no zero to calibrate.")
    if not channels:
        raise RosseckError("An RMS reading has no zero to calibrate. Go on to --calibrate current.")
    return {f"{channel}_zero_code": _steady_code(samples, channel) for channel in channels}


def doubts(train: Train, found: dict[str, float]) -> list[str]:
    return [
        f"{key} moves from {getattr(train.sensors, key):.0f} to {value:.0f}, which is far. Was everything really off?"
        for key, value in found.items()
        if key.endswith("zero_code") and abs(value - getattr(train.sensors, key)) > _LEAST_SPAN_CODES
    ]


def span(train: Train, channel: str, samples: list[Sample], true_value: float) -> dict[str, float]:
    if channel == "brake" and not train.sensors.brake_pressure:
        raise RosseckError("The train file has no transducer. Set brake_pressure = true under [sensors], and deploy.")
    if channel != "brake" and not calibration(train)[_PER_CODE[channel]]:
        raise RosseckError(f'The train file has no {channel} input. Set {channel} = "dc" under [sensors], and deploy.')
    codes = _steady_code(samples, channel) - calibration(train)[f"{channel}_zero_code"]
    if abs(codes) < _LEAST_SPAN_CODES:
        raise RosseckError(
            f"The {channel} is only {abs(codes):.0f} codes from zero, and a span needs {_LEAST_SPAN_CODES}. Apply more."
        )
    if channel == "brake":
        return {"brake_bar_per_code": abs(true_value / codes), "brake_full_bar": abs(true_value)}
    return (
        {"current_a_per_code": true_value / codes}
        if channel == "current"
        else {"voltage_v_per_code": abs(true_value / codes)}
    )


def wheel(train: Train, before: list[Sample], after: list[Sample], distance_m: float) -> dict[str, float]:
    if before[-1]["stream"] != after[-1]["stream"]:
        raise RosseckError("The board restarted between the marks, and lost its count. Measure again.")
    if any(sample["speed_kmh"] for sample in before + after):
        raise RosseckError("The train was moving at a mark. Stop at both, and measure again.")
    if after[-1]["uncertainty_m"] - before[-1]["uncertainty_m"] > 0.9 + 1.1 * train.sensors.wheel_tolerance * abs(
        distance_m
    ):
        raise RosseckError("The wheel slipped or slid between the marks. Measure again, more gently.")
    pulses = abs(_pulses(before[-1], after[-1]))
    if pulses < 1000:
        raise RosseckError(f"Only {pulses} pulses came between the marks. Use a longer stretch, or check the sensor.")
    diameter_m = abs(distance_m) * train.sensors.pulses_per_turn / (pi * pulses)
    if abs(diameter_m / train.wheel_diameter_m - 1) > 0.15:
        raise RosseckError(
            f"That makes the wheel {diameter_m:.3f} m, against {train.wheel_diameter_m:g} m in the train file. "
            "Check the distance, and pulses_per_turn."
        )
    return {"wheel_diameter_m": diameter_m}


def current_unit(train: Train) -> str:
    return "N·m" if train.sensors.measures == "torque" else "A"


def _signal(train: Train, sample: Sample) -> float:
    """Of the current input. A sample has it worked out only where it is a current."""
    if train.sensors.measures != "torque":
        return float(sample["current_a"])
    return float(sample["current_code"] - train.sensors.current_zero_code) * train.sensors.current_a_per_code


def _any_of(samples: list[Sample], field: str) -> int:
    bits = 0
    for sample in samples:
        bits |= sample[field]
    return bits


def _pulses(before: Sample, after: Sample) -> int:
    half = (p.PULSES_MASK + 1) // 2
    return int((after["pulses"] - before["pulses"] + half) & p.PULSES_MASK) - half


def _axle_fault(flags: int) -> str:
    if flags & p.SPEED_FAULT:
        return "no pulses under power, or they stopped at speed: check the sensor and both its channels"
    return "the speed jumps: slip, a loose sensor or interference" if flags & (p.SLIP | p.SLIDE) else ""


def _analog_fault(samples: list[Sample], channel: str) -> str:
    inputs, (open_bit, clipped_bit) = _any_of(samples, "inputs"), _FAULT_BITS[channel]
    if inputs & open_bit:
        return "open wire, or the transducer has no supply"
    if inputs & clipped_bit:
        return "clipping: the signal leaves the converter's range"
    codes = [sample[f"{channel}_code"] for sample in samples]
    if not any(sample["notch"] for sample in samples) and channel == "current" and pstdev(codes) > _NOISY_CODES:
        return "noisy with the controller off: check screening and earth"
    return ""


def _reversed_current(train: Train, samples: list[Sample]) -> str:
    """A negative current is electric braking only on a moving train whose controller is not on power."""
    least_a = _REVERSED_CODES * abs(train.sensors.current_a_per_code)
    impossible = [
        _signal(train, sample) < -least_a and (sample["notch"] > 0 or not sample["speed_kmh"]) for sample in samples
    ]
    if _any_of(samples, "flags") & p.CURRENT_REVERSED or fmean(impossible) > 0.5:
        return "reversed: the transducer is wired the wrong way round. Turn it, or negate current_a_per_code"
    return ""


def _reversed_voltage(train: Train, sample: Sample) -> str:
    if train.sensors.voltage == "dc" and sample["voltage_code"] < train.sensors.voltage_zero_code - _REVERSED_CODES:
        return "reversed: the transducer is wired the wrong way round. Swap its leads"
    return ""


def _pressure_fault(train: Train, samples: list[Sample]) -> str:
    if _any_of(samples, "inputs") & p.IN_PRESSURE_FAULT:
        return "open wire, no supply, or a signal beyond the converter's range"
    if _any_of(samples, "flags") & p.PRESSURE_FAULT:
        return "far below zero or above brake_full_bar: calibrate it"
    shares = [sample["brake_bar"] / train.sensors.brake_full_bar for sample in samples]
    if min(shares) > 0.2 and not _any_of(samples, "inputs") & p.IN_BRAKE:
        return "pressure with the brake off: is it on the brake pipe, and not the cylinder?"
    return ""


def _notch_fault(train: Train, samples: list[Sample], flags: int) -> str:
    listed = len(train.sensors.notch_of_code)
    if listed and any(sample["inputs"] & p.IN_NOTCH >= listed for sample in samples):
        return "a code that notch_of_code does not list"
    return "current, voltage and notch contradict each other: check zeros and wiring" if flags & p.CROSS_CHECK else ""


def _steady_code(samples: list[Sample], channel: str) -> float:
    if fault := _analog_fault(samples, channel):
        raise RosseckError(f"The {channel} cannot be calibrated: {fault}.")
    codes = [sample[f"{channel}_code"] for sample in samples]
    if pstdev(codes) > _NOISY_CODES:
        raise RosseckError(f"The {channel} wanders by {pstdev(codes):.0f} codes. Hold it steady, and try again.")
    return fmean(codes)
