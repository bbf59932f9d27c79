"""Turns a recording into runs, going back to the raw readings where the train file corrects a calibration."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from _rosseck_fw import protocol as p
from rosseck._compile.setup import train_hash, unpack_setup
from rosseck._errors import RosseckError
from rosseck._model.day_sheet import DaySheet
from rosseck._model.run import Run
from rosseck._model.train import Train
from rosseck._model.units import KMH_TO_MS, Bools, Floats
from rosseck._runs.signals import cover, running_mean, usual_step_s

from .recording import Recording, Stream

_USED = "seq", "time_s", "speed_kmh", "position_m", "current_a", "voltage_v", "notch", "inputs", "flags"
_OFTEN_ABSENT = "brake_bar", "brake_order", "latitude", "fix_unix_s"
_REASONS = {
    "wheel slip": p.SLIP | p.SLIDE,
    "sensor fault": p.CURRENT_FAULT | p.SPEED_FAULT,
    "running backward": p.BACKING,
    "position unknown": p.POSITION_UNKNOWN,
}
_EFFORTS = "current_a", "effort_kn", "torque_nm", "supply_kw"
_STANDING_MS = 0.25  # a receiver at rest shows less
UNWIRED = "the board flags its current input as faulty throughout, so only the speed is used."
DISAGREED = "the axle's speed disagreed with the receiver's. Check pulses_per_turn and wheel_diameter_m."


def current_is_unwired(flags: NDArray[Any]) -> bool:
    return int(np.count_nonzero(flags & p.CURRENT_FAULT)) > 0.95 * len(flags)


def faults_of(flags: NDArray[Any]) -> dict[str, Bools]:
    if current_is_unwired(flags):  # then nothing rests on the current
        flags = flags - (flags & p.CURRENT_FAULT)
    return {reason: (flags & bits) != 0 for reason, bits in _REASONS.items() if (flags & bits).any()}


def runs_of(recording: Recording, train: Train | None, warnings: list[str]) -> list[Run]:
    """With no train, the values are those that the board worked out."""
    train = train or Train(mass_t=1.0, rotating_mass_factor=1.0)
    for stream in recording.streams:
        stream.gather(_USED + _OFTEN_ABSENT)
    warnings += recording.losses()
    deployed = [setup[0] for packed in dict.fromkeys(recording.setups) if (setup := unpack_setup(packed))]
    runs = []
    for number, stream in enumerate(recording.streams, 1):
        name = recording.path.name + (f" #{number}" if len(recording.streams) > 1 else "")
        recorded = {key: float(text) for key, text in stream.header.get("setup", {}).get("calibration", {}).items()}
        wanted = recorded | _stated(train, recorded, recording) if recorded else {}
        changed = [key for key in wanted if not np.isclose(wanted[key], recorded[key], rtol=1e-9, atol=0)]
        if changed:
            changes = ", ".join(f"{key} {wanted[key]:.6g} for {recorded[key]:.6g}" for key in changed)
            warnings.append(f"{name}: worked out again from the raw readings, with the train file's {changes}.")
        if not recorded and train.sensors.model_fields_set:
            warnings.append(f"{name}: its header is lost, so the recorded values are used, not [sensors].")
        if current_is_unwired(stream.raw("flags")):
            warnings.append(f"{name}: {UNWIRED}")
        if "pitch_m" not in changed and (stream.raw("flags") & p.SPEED_DISAGREES).any():
            warnings.append(f"{name}: {DISAGREED}")
        run = _with_deployed_mass(_run(name, stream, train, recorded, wanted), stream, deployed)
        run = _with_day_sheet(_with_coasts(run, stream), stream, warnings)
        runs += [run] if _fitted(stream)["axle"] else _at_its_fixes(run, stream, warnings)
    if not runs:
        raise RosseckError(f"{recording.path}: the board had no axle sensor, and its receiver never gave a speed.")
    return runs


def _with_deployed_mass(run: Run, stream: Stream, deployed: list[Train]) -> Run:
    if len(deployed) > 1:  # the board was deployed anew while it was being recorded
        named = stream.header.get("setup", {}).get("train", {}).get("sha256")
        deployed = [train for train in deployed if train_hash(train) == named]
    return replace(run, mass_t=np.full(len(run.time_s), deployed[0].mass_t)) if deployed else run


def _fitted(stream: Stream) -> dict[str, Any]:
    """Formats 1 and 2 knew only an axle sensor and a motor's current."""
    return {"axle": True, "current": "motor"} | stream.header.get("setup", {}).get("sensors", {})


def with_supply_current(run: Run) -> Run:
    """For a run whose current is the supply's. The board's own rough effort gives way to that."""
    if run.current_a is None or run.voltage_v is None or run.supply_kw is not None:
        return run
    return replace(run, supply_kw=run.current_a * run.voltage_v / 1000, current_a=None, effort_kn=None)


def _at_its_fixes(run: Run, stream: Stream, warnings: list[str]) -> list[Run]:
    """The receiver's own speeds at their own times, in place of those that the board carried forward."""
    speed_ms = stream.fix_column("fix_speed_kmh") * KMH_TO_MS
    taken_s = run.time_s - stream.fix_column("fix_age_s")
    rows = np.isfinite(speed_ms) & (np.diff(np.fmax.accumulate(np.nan_to_num(taken_s, nan=-1.0)), prepend=-1) > 0)
    if rows.sum() < 2:
        warnings.append(f"{run.name}: has no speed from the receiver, and was left out.")
        return []
    step_s = usual_step_s(taken_s[rows])
    efforts: dict[str, Any] = {}
    for key in _EFFORTS:
        if (values := getattr(run, key)) is not None:
            efforts[key] = np.interp(taken_s[rows], run.time_s, running_mean(run.time_s, values, step_s)[0])
    speed_ms = np.where(speed_ms[rows] < _STANDING_MS, 0.0, speed_ms[rows])
    return [replace(run.part(rows), time_s=taken_s[rows], speed_ms=speed_ms, fix_age_s=None, by_wheel=False, **efforts)]


def _with_coasts(run: Run, stream: Stream) -> Run:
    if "programme" not in stream.header.get("setup", {}):
        return run
    spans = [event["samples"] for event in stream.events if event.get("event") == "coast" and "samples" in event]
    rows = np.searchsorted(stream.raw("seq"), np.reshape(spans, (-1, 2)))
    return replace(run, coasted=cover(len(run.time_s), rows[:, 0], rows[:, 1]))


def day_sheet_of(stream: Stream, warnings: list[str]) -> DaySheet:
    try:
        return DaySheet.model_validate_json(stream.header.get("setup", {}).get("day_sheet", "{}"))
    except ValueError:
        warnings.append("A recording's day sheet cannot be read, and was not used.")
        return DaySheet()


def _with_day_sheet(run: Run, stream: Stream, warnings: list[str]) -> Run:
    sheet = day_sheet_of(stream, warnings).from_source(f"{run.name}: its day sheet")
    if sheet.mass_t:
        run = replace(run, mass_t=np.full(len(run.time_s), sheet.mass_t), is_weighed=True)
    return replace(run, day_sheet=sheet, skips=_skips(stream))


def _skips(stream: Stream) -> tuple[tuple[float, float], ...]:
    """Without those that were undone."""
    skips: list[tuple[float, float]] = []
    for event in stream.events:
        if event.get("event") != "skip" or not isinstance(event.get("position_mm"), int):
            continue
        at_m = event["position_mm"] / 1000
        if event.get("skipped"):
            skips.append((float(np.interp(event["seq"], stream.raw("seq"), stream.raw("time_s"))) / 1000, at_m))
        elif skips and skips[-1][1] == at_m:
            skips.pop()
    return tuple(skips)


def _stated(train: Train, recorded: dict[str, float], recording: Recording) -> dict[str, float]:
    """Only what the file states counts: its defaults are no correction."""
    sensors = train.sensors
    stated = {key: getattr(sensors, key) for key in sensors.model_fields_set & recorded.keys()}
    for channel, per_code in (("current", "current_a_per_code"), ("voltage", "voltage_v_per_code")):
        if not recorded[per_code]:  # it was not fitted
            stated.pop(per_code, None)
        if not recorded[f"{channel}_zero_code"]:  # an RMS reading has no zero
            stated.pop(f"{channel}_zero_code", None)
    setup = unpack_setup(recording.setup)
    then = setup[0].sensors if setup else sensors
    pulses = (sensors if "pulses_per_turn" in sensors.model_fields_set else then).pulses_per_turn
    # A sensor on a wheel of its own is not corrected by the driving wheel's size.
    if not then.axle_channels:
        return stated
    diameter = sensors.wheel_diameter_m or then.wheel_diameter_m or (train.drive and train.drive.wheel_diameter_m)
    return stated | ({"pitch_m": np.pi * diameter / pulses} if diameter else {})


def _run(name: str, stream: Stream, train: Train, recorded: dict[str, float], wanted: dict[str, float]) -> Run:
    column, flags = stream.column, stream.raw("flags")
    speed_ms, position_m = column("speed_kmh") * KMH_TO_MS, column("position_m")
    current_a, voltage_v = column("current_a"), column("voltage_v")
    brake_bar = stream.column_if_any("brake_bar")
    fixes = {name: stream.fix_column(name) for name in ("latitude", "longitude", "altitude_m", "fix_age_s")}
    mapped = bool(np.isfinite(fixes["latitude"]).any())
    steered = mapped and not (flags & p.POSITION_UNKNOWN).all()  # the receiver measured the wheel
    if wanted != recorded:
        if "brake_zero_code" in wanted and brake_bar is not None:
            again = (column("brake_code") - wanted["brake_zero_code"]) * wanted["brake_bar_per_code"]
            brake_bar = np.where(np.isnan(brake_bar), np.nan, again)
        current_a = (column("current_code") - wanted["current_zero_code"]) * wanted["current_a_per_code"]
        voltage_v = np.abs(column("voltage_code") - wanted["voltage_zero_code"]) * wanted["voltage_v_per_code"]
        if not np.isclose(wanted["pitch_m"], recorded["pitch_m"], rtol=1e-9, atol=0) and not steered:
            _rescale(stream, speed_ms, position_m, recorded["pitch_m"], wanted["pitch_m"])
    columns: dict[str, Any] = fixes if mapped else {}
    efforts = {} if current_is_unwired(flags) else _efforts(stream, train, wanted, current_a, voltage_v)
    brake = (stream.raw("inputs") & p.IN_BRAKE) != 0
    is_unwired = _fitted(stream) == {"axle": False, "current": "none"} and not brake.any()
    return Run(
        name,
        column("time_s"),
        speed_ms,
        notch=column("notch") if efforts or column("notch").any() else None,
        brake=None if is_unwired else brake,
        voltage_v=voltage_v if voltage_v.any() else None,
        position_m=position_m,
        faults=faults_of(flags),
        dry=(flags & p.DRY) != 0,
        poor=(flags & p.POOR) != 0,
        brake_bar=brake_bar,
        brake_order=stream.column_if_any("brake_order"),
        clock_s=stream.clock_s,
        **columns | efforts,
    )


def _efforts(
    stream: Stream, train: Train, scales: dict[str, float], current_a: Floats, voltage_v: Floats
) -> dict[str, Any]:
    """The column of a run that the current input gives. A drive or a torque curve at hand outranks the board's."""
    measures = _fitted(stream)["current"]
    if measures == "supply":
        return {"supply_kw": current_a * voltage_v / 1000}
    if measures == "torque" and train.drive:
        return {
            "torque_nm": (stream.column("current_code") - scales["current_zero_code"]) * scales["current_a_per_code"]
        }
    if measures == "motor" and train.torque_curves and not np.isnan(current_a).all():
        return {"current_a": current_a}
    effort_kn = stream.column("effort_kn")
    return {} if np.isnan(effort_kn).all() else {"effort_kn": effort_kn}


def _rescale(stream: Stream, speed_ms: Floats, position_m: Floats, pitch_m: float, wanted_m: float) -> None:
    """Speed and distance are proportional to the pitch, which the board may have refined at each fix."""
    seq = stream.samples["seq"]
    fixes = [event for event in stream.events if event.get("event") in ("position", "stop")]
    starts = [0, *(int(np.searchsorted(seq, fix["seq"], side="right")) for fix in fixes), len(seq)]
    for fix, first, last in zip([{}, *fixes], starts, starts[1:], strict=False):
        if first < last:
            pitch_m = fix.get("pitch_m", pitch_m)
            origin_m = fix["position_mm"] / 1000 if fix else position_m[first]
            speed_ms[first:last] *= wanted_m / pitch_m
            position_m[first:last] = origin_m + (position_m[first:last] - origin_m) * wanted_m / pitch_m
