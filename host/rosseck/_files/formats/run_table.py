"""Reads runs from a table."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from _rosseck_fw.protocol import DRY, FIELDS
from rosseck._errors import RosseckError
from rosseck._files.column_options import ColumnOptions
from rosseck._files.logs.coarse_clock import clock_tick_s, spread_over_ticks
from rosseck._files.logs.codes import blank_codes, read_as_signed
from rosseck._files.logs.rows import aligned, stacked
from rosseck._files.logs.sense import check_sense
from rosseck._files.logs.times import settle_time
from rosseck._files.logs.words import brake_of, flags_of, notches_of
from rosseck._files.saved.columns import (
    AIR_PRESSURE,
    CELSIUS,
    CURRENT,
    DEGREES,
    FORCE,
    LENGTH,
    MASS,
    POWER,
    PRESSURE,
    SLOPE,
    SPEED,
    TIME,
    Column,
)
from rosseck._files.saved.table import Table, coordinates, listed, read_tables
from rosseck._model.run import EFFORTS, Run
from rosseck._model.train import Train
from rosseck._model.units import KMH_TO_MS, Bools, Floats, Ints

from .run_samples import UNWIRED, current_is_unwired, faults_of

LIMITS = (2_000_000_000, 20_000_000)
_COARSEST_CLOCK_S = 2.0
_TIMES = ("time", "timestamp", "datetime", "clock", "elapsed", "t")
_CLOCKS = ("utc", "utctime", "gpstime", "localtime", "timelocal", "timeofday", "hhmmss")
_COUNTERS = ("unix", "unixtime", "timeunix", "unixtimestamp", "epoch", "epochtime", "ts", "uptime", "elapsedtime")
_ELECTRIC_BRAKES = ("electricbrake", "electricbraking", "dynamicbrake", "regenerativebrake")
COLUMNS = (
    Column("time_s", _TIMES, TIME, True, unit_needed=False, else_named=_CLOCKS + _COUNTERS),
    Column("speed_kmh", ("speed", "velocity", "v"), SPEED, required=True, unless=("latitude",)),
    Column("current_a", ("current", "motorcurrent", "i"), CURRENT, unit_needed=False),
    Column("effort_kn", ("effort", "tractiveeffort"), FORCE),
    Column("power_kw", ("power", "rimpower"), POWER, only_with_unit=True),
    Column("torque_nm", ("torque", "motortorque"), {"nm": 1, "knm": 1e3}, only_with_unit=True),
    Column("electric_brake_kn", _ELECTRIC_BRAKES, FORCE, only_with_unit=True),
    Column("supply_kw", ("supply", "supplypower", "linepower", "pantographpower"), POWER, only_with_unit=True),
    Column("supply_current_a", ("supplycurrent", "linecurrent"), CURRENT, only_with_unit=True),
    Column("gradient_permille", ("gradient", "grade", "slope"), SLOPE, only_with_unit=True),
    Column("air_speed_kmh", ("airspeed",), SPEED, only_with_unit=True),
    Column("yaw_deg", ("yaw", "yawangle"), {"deg": 1, "degrees": 1, "rad": 180 / np.pi}, only_with_unit=True),
    Column("drawbar_kn", ("drawbar", "drawbarforce", "drawbarpull"), FORCE, only_with_unit=True),
    Column("air_temperature_c", ("airtemperature", "airtemp"), CELSIUS, only_with_unit=True),
    Column("air_pressure_hpa", ("airpressure",), AIR_PRESSURE, only_with_unit=True),
    Column("brake_bar", ("brake", "brakepressure", "brakecylinder", "cylinderpressure"), PRESSURE, only_with_unit=True),
    Column(
        "voltage_v",
        ("voltage", "linevoltage", "u"),
        {"v": 1, "volts": 1, "kv": 1e3},
        unit_needed=False,
    ),
    Column("position_m", ("position", "distance", "chainage", "pos"), LENGTH),
    Column("latitude", ("latitude", "lat"), DEGREES, unit_needed=False),
    Column("longitude", ("longitude", "lon", "long", "lng"), DEGREES, unit_needed=False),
    Column("altitude_m", ("altitude", "alt", "elevation", "ele", "height"), LENGTH, unit_needed=False),
    Column("fix_age_s", ("fixage",), TIME, only_with_unit=True),
    Column("mass_t", ("mass", "trainmass"), MASS, only_with_unit=True),
    Column("notch", ("notch",)),
    Column("brake", ("brake", "braking")),
    Column("flags", ("flags",)),
)
_OUR_OWN = {field[0] for field in FIELDS} | {"seq", "stream", "note", "utc", "off_route_m"}
_EFFORTS = {*EFFORTS, "supply_current_a"}


def read_run_table(path: Path, options: ColumnOptions, train: Train | None, warnings: list[str]) -> list[Run]:
    """One run for each stretch over which the clock does not restart."""
    tables = read_tables(path, COLUMNS, options.mapping, LIMITS, warnings)
    options.note(tables, COLUMNS, options.mapping)
    for table in tables:
        _check_readings(table, warnings)
        read_as_signed(table, warnings)
        blank_codes(table, warnings)
    table = aligned(stacked(tables), warnings)
    values = table.values
    if unused := [name for name in table.unused if name not in _OUR_OWN]:
        coasting = "" if values.keys() & _EFFORTS else " With no current or effort, only its coasting is used."
        warnings.append(f"{path}: the columns {listed(unused)} were not used.{coasting} --column maps a name.")
    logged = {key: column for key, column in values.items() if not np.isnan(column).all()}
    (notch, names), flags = notches_of(table), flags_of(table)
    if flags is not None and current_is_unwired(flags):
        warnings.append(f"{path}: {UNWIRED}")
        logged = {key: column for key, column in logged.items() if key not in ("current_a", "effort_kn")}
    latitude, longitude = coordinates(table)
    by_wheel = "speed_kmh" in logged or latitude is None
    run = Run(
        path.name,
        values["time_s"],
        np.abs(values["speed_kmh"]) * KMH_TO_MS
        if "speed_kmh" in logged
        else np.full(len(table.lines), np.nan if by_wheel else 0),
        logged.get("current_a"),
        logged.get("effort_kn"),
        notch,
        brake_of(table, warnings),
        logged.get("voltage_v"),
        logged.get("position_m"),
        {} if flags is None else faults_of(flags),
        names,
        None if flags is None else (flags & DRY) != 0,
        power_kw=logged.get("power_kw"),
        drawbar_kn=logged.get("drawbar_kn"),
        torque_nm=logged.get("torque_nm"),
        electric_brake_kn=logged.get("electric_brake_kn"),
        supply_kw=_supply_kw(path, logged, warnings),
        gradient_permille=logged.get("gradient_permille"),
        air_speed_kmh=logged.get("air_speed_kmh"),
        yaw_deg=logged.get("yaw_deg"),
        brake_bar=logged.get("brake_bar"),
        air_temperature_c=logged.get("air_temperature_c"),
        air_pressure_hpa=logged.get("air_pressure_hpa"),
        latitude=latitude,
        longitude=longitude,
        altitude_m=logged.get("altitude_m"),
        fix_age_s=logged.get("fix_age_s"),
        by_wheel=by_wheel,
        clock_s=0.0 if table.by_clock else None,
        date=table.first_date,
        mass_t=logged.get("mass_t"),
        is_weighed="mass_t" in logged,
    )
    whole = np.isfinite(run.time_s) & np.isfinite(run.speed_ms)
    if whole.sum() < 2:
        raise RosseckError(f"{path}: fewer than two rows have both a time and a speed.")
    if not whole.all():
        warnings.append(f"{path}: {(~whole).sum()} rows without a time or a speed were left out.")
    runs = _split_at_restarts(run.part(whole), table, whole, warnings)
    check_sense(max(runs, key=lambda run: len(run.time_s)), table, train, warnings)
    runs = runs if by_wheel else [_moved_by_its_fixes(run) for run in runs if run.has_fixes]
    if not runs:
        raise RosseckError(f"{path}: has no speed, and fewer than two fixes to work it out from.")
    if "mass_t" in logged:
        from rosseck._runs.masses import with_steady_mass  # only now, since it loads SciPy

        runs = [with_steady_mass(run) for run in runs]
    return runs


def _supply_kw(path: Path, logged: dict[str, Floats], warnings: list[str]) -> Floats | None:
    if "supply_kw" in logged or "supply_current_a" not in logged:
        return logged.get("supply_kw")
    if "voltage_v" in logged:
        return logged["supply_current_a"] * np.abs(logged["voltage_v"]) / 1000
    cause = f"{path}: supply_current_a gives no power without voltage_v. Log that too, or map it with --column."
    if logged.keys() & _EFFORTS == {"supply_current_a"}:
        raise RosseckError(cause)
    warnings.append(cause)
    return None


def _check_readings(table: Table, warnings: list[str]) -> None:
    for key in [key for key in table.values if key not in table.words]:
        if (endless := np.isinf(table.values[key])).any():
            line = table.lines[endless.argmax()]
            warnings.append(f"{table.source}, line {line}: {key} is infinite; such cells were read as empty.")
            table.values[key][endless] = np.nan
        if key == "time_s":
            table.refuse(np.abs(table.values[key]) > 1e19, key, "which cannot be a time")
            settle_time(table, warnings)
        table.refuse(np.abs(table.values[key]) > 1e15, key, "which cannot be a reading")


def _moved_by_its_fixes(run: Run) -> Run:
    from rosseck._runs.fixes import speed_from_fixes  # only now, since it loads SciPy

    assert run.latitude is not None
    assert run.longitude is not None
    return replace(run, speed_ms=speed_from_fixes(run.time_s, run.latitude, run.longitude))


def _split_at_restarts(run: Run, table: Table, whole: Bools, warnings: list[str]) -> list[Run]:
    rows, steps = np.flatnonzero(whole), np.diff(run.time_s)
    if (steps <= 0).all() and (steps < 0).any():
        warnings.append(f"{table.path}: the newest row comes first, so the rows were read from the bottom up.")
        run, rows, steps = run.part(slice(None, None, -1)), rows[::-1], -steps[::-1]
    restarts = np.flatnonzero(steps < 0) + 1
    if _is_unsorted(run.time_s, restarts):
        raise table.error(
            rows[restarts[0]], f"time runs backward here and {len(restarts) - 1} more times. Sort the rows"
        )
    if (steps == 0).mean() > 0.2:
        tick_s = clock_tick_s(run.time_s)
        if not 0 < tick_s <= _COARSEST_CLOCK_S:
            raise table.error(
                rows[int((steps == 0).argmax()) + 1],
                "this time repeats, as many do, so the clock is coarser than the log. Save the time with its seconds",
            )
        run = replace(run, time_s=spread_over_ticks(run.time_s, tick_s))
        steps = np.diff(run.time_s)
        warnings.append(f"{table.path}: several rows share each time, so they were taken to be evenly spaced.")
    if np.median(steps) < 1e-4:
        raise RosseckError(
            f"{table.path}: the rows are {np.median(steps):.2g} s apart. If the time counts days, as a spreadsheet's "
            f"does, give --column 'time_days={table.found['time_s'].header}'."
        )
    if len(restarts):
        lines = ", ".join(str(table.lines[rows[row]]) for row in restarts[:5])
        warnings.append(
            f"{table.path}: the clock restarts at line {lines}, which splits it into {len(restarts) + 1} runs."
        )
    edges = [0, *restarts.tolist(), len(run.time_s)]
    runs = []
    for number, (first, last) in enumerate(zip(edges, edges[1:], strict=False), 1):
        part = run.part(slice(first, last), f"{run.name} #{number}" if len(restarts) else None)
        runs.append(part.part(np.diff(part.time_s, prepend=-np.inf) > 0))
    return runs


def _is_unsorted(time_s: Floats, restarts: Ints) -> bool:
    """Tells shuffled rows from many short runs, whose clock goes back to its beginning each time."""
    lengths = np.diff([0, *restarts, len(time_s)])
    if len(restarts) <= max((len(time_s) - 1) // 20, 1) or lengths.min() >= 5:
        return False
    firsts_s = time_s[[0, *restarts]]
    return bool(np.median(lengths) < 3 or np.ptp(firsts_s) > 0.1 * np.ptp(time_s))
