"""Finds what a logger wrote in place of a reading: a code for "not available", or a negative number unsigned."""

from dataclasses import replace

import numpy as np

from rosseck._files.saved.table import Table
from rosseck._model.run import EFFORTS, Run
from rosseck._model.units import Bools, Floats

_FORCES = dict.fromkeys(("effort_kn", "electric_brake_kn", "drawbar_kn"), 3000.0)
_POWERS = dict.fromkeys(("power_kw", "supply_kw"), 30_000.0)
# More than any train's, in the column's own unit.
_MOST = _FORCES | _POWERS | {"current_a": 10_000.0, "supply_current_a": 20_000.0, "torque_nm": 200_000.0}
_MOST |= {"speed_kmh": 600.0, "air_speed_kmh": 700.0, "voltage_v": 60_000.0, "gradient_permille": 140.0}
_MOST |= {"brake_bar": 12.0, "air_temperature_c": 70.0, "air_pressure_hpa": 1200.0, "yaw_deg": 360.0}
_MOST |= {"altitude_m": 6000.0, "mass_t": 100_000.0, "position_m": 4e6}
_DRIVING = *EFFORTS, "supply_current_a"
_SIGNED = *_DRIVING, "gradient_permille", "air_temperature_c", "altitude_m", "yaw_deg"
_BITS = 8, 12, 16, 24, 32
# All ones or one less, the ends of a signed range, and rows of nines; at any place of the decimal point.
_CODES = [code for bits in _BITS for code in (2**bits - 1, 2**bits - 2, 2 ** (bits - 1) - 1, 2 ** (bits - 1))]
_CODES += [10**digits - 1 for digits in range(3, 9)]
_SCALES = 1.0, 0.1, 0.01, 0.001
_APART = 1.5  # a code is so many times the largest reading
_MOST_CODES = 3  # in one column
_FEWEST_READINGS = 10  # different ones, beside which a possible value can pass for a code
_LEAP_M, _STEEPEST = 5.0, 0.06
_LOWEST_M, _HIGHEST_M = -1000.0, 6000.0


def blank_codes(table: Table, warnings: list[str]) -> None:
    for key in [key for key in table.values if key in _MOST]:
        values, item = table.values[key], table.found[key]
        rows = _coded(values, abs((item.factor or 1.0) * item.scale), _MOST[key])
        if rows.any():
            first = int(rows.argmax())
            warnings.append(
                f"{table.source}, line {table.lines[first]}: {key} is {values[first]:.10g}, which looks like a "
                f'logger\'s code for "not available". {rows.sum()} such cells were read as empty.'
            )
            table.values[key] = np.where(rows, np.nan, values)


def _coded(values: Floats, unit: float, most: float) -> Bools:
    """The largest values, where they are few, stand apart, and are each impossible or spelt as a code."""
    sizes = np.nan_to_num(np.abs(values))
    rows, is_impossible = np.zeros(len(values), dtype=bool), True
    for _ in range(_MOST_CODES):
        top = float(sizes.max(where=~rows, initial=0))
        if top <= most and not np.isclose(top / unit, np.outer(_CODES, _SCALES), rtol=1e-9, atol=0).any():
            break
        rows |= sizes == top
        is_impossible = is_impossible and top > most
        rest = sizes[~rows]
        if rest.any() and top > _APART * rest.max() and (is_impossible or len(np.unique(rest)) >= _FEWEST_READINGS):
            return rows
    return np.zeros(len(values), dtype=bool)


def read_as_signed(table: Table, warnings: list[str]) -> None:
    for key in [key for key in table.values if key in _SIGNED]:
        values, item = table.values[key], table.found[key]
        unit = (item.factor or 1.0) * item.scale
        if unit <= 0 or (values < 0).any() or not (span := _span(values[np.isfinite(values)] / unit) * unit):
            continue
        high = values >= span / 2
        signed = np.where(high, values - span, values)
        if _is_wrapped(table, key, signed, high):
            row = int(np.nanargmin(signed))
            warnings.append(
                f"{table.source}, line {table.lines[row]}: {key} is {values[row]:.10g}, which is {signed[row]:.6g} "
                f"written as an unsigned number. {high.sum()} such cells were read as negative."
            )
            table.values[key] = signed


def _span(written: Floats) -> float:
    """Of a counter of 8, 16 or 32 bits whose values lie near its two ends, and not in the middle. Otherwise 0."""
    top = written.max(initial=0)
    spans = [(scale, 2**bits * scale) for scale in _SCALES for bits in (8, 16, 32) if top < 2**bits * scale < 1.8 * top]
    for scale, span in spans:
        is_split = (written < span / 2).any() and not (np.abs(written / span - 0.5) < 0.05).any()
        is_a_code = (written[written > span / 2] > span - 2.5 * scale).all()
        if is_split and not is_a_code and np.allclose(written / scale, np.round(written / scale), rtol=0, atol=1e-3):
            return span
    return 0.0


def _is_wrapped(table: Table, key: str, signed: Floats, high: Bools) -> bool:
    """The high values are impossible, or the train slows under them and gains speed under far lower ones."""
    values = table.values[key]
    if values[high].min() > _MOST[key] >= np.nanmax(np.abs(signed)):
        return True
    if key not in _DRIVING or "speed_kmh" not in table.values:
        return False
    gains_kmh = np.nan_to_num(np.diff(np.abs(table.values["speed_kmh"]), append=np.nan))
    gains_kmh *= np.nan_to_num(np.sign(np.diff(table.values["time_s"], append=np.nan)))
    is_strong = signed > np.nanmax(signed) / 2
    return bool(gains_kmh[high].sum() < -5 and gains_kmh[is_strong].sum() > 5)


def dummy_heights(height_m: Floats, along_m: Floats) -> Bools:
    """Until it has a fix in height, a receiver writes 0 or a code. A line at sea level comes to 0 by its gradient."""
    dummy = (height_m < _LOWEST_M) | (height_m > _HIGHEST_M)
    known = np.flatnonzero(np.isfinite(height_m) & ~dummy)
    is_zero = height_m[known] == 0
    stretch = np.append(0, np.cumsum(np.diff(is_zero)))[: len(known)]
    leaps = np.flatnonzero(np.abs(np.diff(height_m[known])) > _LEAP_M + _STEEPEST * np.diff(along_m[known]))
    dummy[known] = is_zero & np.isin(stretch, stretch[np.append(leaps, leaps + 1)])
    return dummy


def without_dummy_heights(run: Run, warnings: list[str]) -> Run:
    if run.altitude_m is None:
        return run
    dummy = dummy_heights(run.altitude_m, np.cumsum(run.speed_ms * np.diff(run.time_s, prepend=run.time_s[0])))
    if not dummy.any():
        return run
    warnings.append(
        f"{run.name}: {dummy.sum()} heights are {run.altitude_m[dummy][0]:g} m, as a receiver writes until it has a "
        "fix. They were not used."
    )
    return replace(run, altitude_m=np.where(dummy, np.nan, run.altitude_m))
