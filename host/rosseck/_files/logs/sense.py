"""Refuses a logged signal that cannot be right for this train, and names the likely cause."""

import numpy as np

from rosseck._errors import RosseckError
from rosseck._files.saved.table import Table
from rosseck._model.effort import kn_per_nm
from rosseck._model.run import FIRST_NAMED_NOTCH, Run
from rosseck._model.train import Train
from rosseck._model.units import MS_TO_KMH, Bools, Floats

_FEWEST_ROWS = 10
_GAINING_MS2, _GAIN_OVER_S = 0.05, 3.0
_FASTEST_KMH = 600
_MOST_ADHESION = 0.6
# By the column's unit: why it may be too large, and the factor that would mend it.
_TOO_LARGE = {"kn": ("is in N", 1e-3), "kw": ("is in W", 1e-3)}
# What the way by position comes to against that by speed, where one unit is wrong.
_MISTAKES = (
    (3.6, "speed_kmh", "speed_ms"),
    (1 / 3.6, "speed_kmh", "speed_kmh"),
    (1.609344, "speed_kmh", "speed_mph"),
    (1 / 1.609344, "speed_kmh", "speed_kmh"),
    (1e-3, "position_m", "position_km"),
    (1e3, "position_m", "position_m"),
)


def check_sense(run: Run, table: Table, train: Train | None, warnings: list[str]) -> None:
    if len(run.time_s) < _FEWEST_ROWS or not run.by_wheel:
        return
    _check_way(run, table)
    _check_speed(run, table, train, warnings)
    if train is None:
        return
    later_ms, earlier_ms = (np.interp(run.time_s + side * _GAIN_OVER_S, run.time_s, run.speed_ms) for side in (1, -1))
    gaining = later_ms - earlier_ms > 2 * _GAIN_OVER_S * _GAINING_MS2
    if run.notch is not None:
        pulling = gaining & (run.notch > 0) & (run.notch < FIRST_NAMED_NOTCH)
    else:  # a descent can outdo the electric brake, but not by this much
        pulling = later_ms - earlier_ms > 6 * _GAIN_OVER_S * _GAINING_MS2
    if run.current_a is not None and train.drive and train.torque_curves:
        range_a = max(curve.current_a[-1] for curve in train.torque_curves)
        _check_sign(table, "current_a", run.current_a[pulling], 0.1 * range_a)
        _check_current(table, run.current_a[pulling], range_a, train.drive.motors, run.notch is not None)
    elif run.effort_kn is not None:
        _check_force(table, "effort_kn", run.effort_kn[pulling], 1.0, train)
    elif run.torque_nm is not None and train.drive:
        _check_force(table, "torque_nm", run.torque_nm[pulling], 1 / kn_per_nm(train.drive), train)
    elif run.power_kw is not None:
        _check_force(table, "power_kw", run.power_kw[pulling], np.maximum(run.speed_ms[pulling], 1), train)
    elif run.drawbar_kn is not None:
        _check_force(table, "drawbar_kn", run.drawbar_kn[pulling], 1.0, train)
    elif run.supply_kw is not None:
        key = "supply_kw" if "supply_kw" in table.found else "supply_current_a"
        _check_force(table, key, run.supply_kw[pulling], np.maximum(run.speed_ms[pulling], 5), train)
    _check_brake(run, table, pulling, later_ms < earlier_ms)


def _scaling(table: Table, key: str, by: float) -> str:
    item = table.found[key]
    name = f"{key.rpartition('_')[0]}_{item.unit}" if item.unit else key
    return f"--column '{name}={item.header.removeprefix('column ')}*{by * item.scale:g}'"


def _check_way(run: Run, table: Table) -> None:
    if run.position_m is None or np.isfinite(run.position_m).sum() < _FEWEST_ROWS:
        return
    rows = np.flatnonzero(np.isfinite(run.position_m))
    rows = rows[:: max(len(rows) // 200, 3)]
    by_speed = np.append(0, np.cumsum(np.diff(run.time_s) * (run.speed_ms[1:] + run.speed_ms[:-1]) / 2))
    ways_m, moved_m = np.diff(by_speed[rows]), np.abs(np.diff(run.position_m[rows]))
    moving = (ways_m > 1) & (moved_m > 0)
    if moving.sum() < max(_FEWEST_ROWS, 0.8 * (ways_m > 1).sum()):
        return
    ratio = float(np.median(moved_m[moving] / ways_m[moving]))
    for factor, key, name in _MISTAKES:
        if abs(ratio / factor - 1) < 0.06:
            if factor == 1e-3 and np.median(np.diff(run.time_s)) >= 10:
                key, name = "time_s", "time_ms"
            header = table.found[key].header
            remedy = f"If {header!r} is in another unit than it says, rename it {name}"
            raise RosseckError(
                f"{table.source}: the positions move {ratio:.3g} times as far as speed and time allow, so a unit is "
                f"wrong. {remedy}."
            )


def _check_speed(run: Run, table: Table, train: Train | None, warnings: list[str]) -> None:
    high_kmh = float(np.percentile(run.speed_ms, 90)) * MS_TO_KMH
    said = f"{table.source}: {table.found['speed_kmh'].header!r} comes to {high_kmh:.0f} km/h"
    if high_kmh > _FASTEST_KMH:
        raise RosseckError(
            f"{said}, which no train reaches. Correct its unit, or scale it: {_scaling(table, 'speed_kmh', 0.1)} "
            "if it counts tenths."
        )
    if train and train.max_speed_kmh and high_kmh > 1.3 * train.max_speed_kmh:
        warnings.append(f"{said}, but max_speed_kmh is {train.max_speed_kmh:g}. Is the unit in its header right?")


def _check_sign(table: Table, key: str, pulling: Floats, least: float) -> None:
    strong = pulling[np.abs(pulling) > least]
    if len(strong) >= _FEWEST_ROWS and (strong < 0).mean() > 0.9 and len(strong) > 0.5 * len(pulling):
        row = int(np.nanargmin(table.values[key]))
        raise table.error(
            row,
            f"{key} is {table.values[key][row]:g}, and is negative wherever the train pulls. If the transducer is "
            f"the other way round, turn its sign with {_scaling(table, key, -1)}",
        )


def _check_current(table: Table, pulling_a: Floats, range_a: float, motors: int, by_notch: bool) -> None:
    pulling_a = np.abs(pulling_a[np.isfinite(pulling_a)])
    if len(pulling_a) < _FEWEST_ROWS:
        return
    usual_a = float(np.median(pulling_a))
    if usual_a > 50 * range_a:
        cause, by = "is in mA", 1e-3
    elif usual_a > 1.5 * max(motors, 2) * range_a or (usual_a > 1.5 * range_a and motors == 1):
        cause, by = "counts tenths of an ampere", 0.1
    elif usual_a > 1.5 * range_a:
        cause, by = f"is the sum of all {motors} motors", 1 / motors
    elif by_notch and usual_a > 0 and pulling_a.max() < 0.003 * range_a:
        cause, by = "is in kA", 1e3
    else:
        return
    row = int(np.nanargmin(np.abs(np.abs(table.values["current_a"]) - usual_a)))
    raise table.error(
        row,
        f"current_a is {usual_a:g} while the train pulls, but one motor's torque curve runs to {range_a:g} A. "
        f"If it {cause}, give {_scaling(table, 'current_a', by)}",
    )


def _check_force(table: Table, key: str, pulling: Floats, per_kn: Floats | float, train: Train) -> None:
    shares = pulling / per_kn / train.weight_kn
    shares = shares[np.isfinite(shares)]
    _check_sign(table, key, shares, 0.003)
    if len(shares) >= _FEWEST_ROWS and np.median(shares) > _MOST_ADHESION:
        row = int(np.nanargmax(table.values[key]))
        cause, by = _TOO_LARGE.get(key.rpartition("_")[2], ("counts tenths", 0.1))
        raise table.error(
            row,
            f"{key} is {table.values[key][row]:g}, more than the wheels of {train.mass_t:g} t can transmit. "
            f"Check mass_t; or, if it {cause}, give {_scaling(table, key, by)}",
        )


def _check_brake(run: Run, table: Table, pulling: Bools, slowing: Bools) -> None:
    if run.brake is None or pulling.sum() < _FEWEST_ROWS or run.brake[pulling].mean() < 0.9:
        return
    if (slowing & ~run.brake).any():
        raise RosseckError(
            f"{table.source}: {table.found['brake'].header!r} is on wherever the train gains speed, and off where it "
            "slows. If 1 means released there, swap its 0 and 1."
        )
