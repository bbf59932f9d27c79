"""Brings a logger's time to seconds that run evenly: Unix time in any unit, hhmmss, and summer time."""

import numpy as np

from rosseck._files.saved.columns import squash
from rosseck._files.saved.table import Table
from rosseck._model.timetable import DAY_S
from rosseck._model.units import Floats

_HOUR_S = 3600
# What a time of this century counts up to, and the counts in a second.
_EPOCHS = (
    (0.9e9, 4.2e9, 1, "Unix time in s"),
    (0.9e12, 4.2e12, 1e3, "Unix time in ms"),
    (0.9e15, 4.2e15, 1e6, "Unix time in µs"),
    (0.9e18, 4.2e18, 1e9, "Unix time in ns"),
    (1.26e17, 1.58e17, 1e7, "Windows file time"),
    (6.3e17, 6.63e17, 1e7, ".NET ticks"),
)
_SLOWEST_STEP = 100  # rows this far apart, with no unit, are not in seconds


def settle_time(table: Table, warnings: list[str]) -> None:
    timed = np.flatnonzero(np.isfinite(table.values["time_s"]))
    if len(timed) < 2:
        return
    time_s = table.values["time_s"][timed]
    if not table.by_clock:
        time_s = _in_seconds(table, time_s, warnings)
    if table.by_clock or time_s[0] > _EPOCHS[0][0]:
        time_s = _without_summer_time(table, time_s, table.lines[timed].tolist(), warnings)
    table.values["time_s"][timed] = time_s


def _usual_step(times: Floats) -> float:
    steps = np.abs(np.diff(times))
    return float(np.percentile(steps[steps > 0], 90, method="lower")) if steps.any() else 0.0


def _in_seconds(table: Table, times: Floats, warnings: list[str]) -> Floats:
    item, middle = table.found["time_s"], float(np.median(times))
    said = f"{table.source}: {item.header!r}"
    has_unit = (item.factor is not None and item.unit != "utc") or squash(item.header) == "times" or item.scale != 1
    for least, most, per_second, name in _EPOCHS:
        if least < middle < most:
            if has_unit and per_second != 1:
                warnings.append(f"{said} is too large for its unit, and was read as {name}.")
            return times / per_second
    for per_second in (1, 1000) if item.factor in (None, 1) else ():
        clock_s = _as_hhmmss(times / per_second, 3 if has_unit or per_second > 1 else 1)
        if clock_s is not None:
            warnings.append(f"{said} leaps at every full minute, and was read as hhmmss.")
            table.by_clock = True
            return clock_s
    if not has_unit:
        steps = np.diff(times)
        if len(steps) > 20 and steps.any() and np.median(np.abs(steps[steps != 0])) >= _SLOWEST_STEP:
            raise table.error(
                1,
                f"{item.header!r} has no unit, and counts {_usual_step(times):g} from row to row. Give --column "
                f"'time_ms={item.header}' if it is in milliseconds; or time_us, time_ns or time_s",
            )
        warnings.append(f"{said} has no unit, and was read as seconds.")
    return times


def _as_hhmmss(times: Floats, fewest_minutes: int) -> Floats | None:
    """Seconds never reach 60 in such a clock, and it leaps by 40 at each full minute."""
    if times.min() < 0 or times.max() >= 240_000 or (times[:5000] % 100).max() >= 60:  # the last spares a long log
        return None
    hours, minutes, seconds = times // 10_000, times // 100 % 100, times % 100
    if minutes.max() >= 60 or seconds.max() >= 60:
        return None
    clock_s = _HOUR_S * hours + 60 * minutes + seconds
    clock_s[1:] += DAY_S * np.cumsum(np.diff(clock_s) < -0.96 * DAY_S)
    steps, turning = np.diff(clock_s), np.diff(times // 100) != 0
    usual_s = _usual_step(clock_s)
    even = turning & (steps > 0) & (steps <= 2 * usual_s)
    return clock_s if usual_s <= 10 and even.sum() >= max(fewest_minutes, 0.7 * turning.sum()) else None


def _without_summer_time(table: Table, time_s: Floats, lines: list[int], warnings: list[str]) -> Floats:
    """A step that is an hour off the usual one, on the full hour, is the clock's and not the train's."""
    steps = np.diff(time_s)
    reach_s = 2 * min(_usual_step(time_s), 30) + 0.01
    to_hour_s = np.abs((time_s[1:] + _HOUR_S / 2) % _HOUR_S - _HOUR_S / 2)
    changed = (np.abs(np.abs(steps) - _HOUR_S) <= reach_s) & (to_hour_s <= reach_s)
    if not changed.any() or changed.mean() > 0.5:
        return time_s
    row = int(changed.argmax())
    warnings.append(
        f"{table.source}, line {lines[row + 1]}: the clock goes {'forward' if steps[row] > 0 else 'back'} by an hour, "
        "as for summer time. That was undone."
    )
    return time_s - _HOUR_S * np.append(0, np.cumsum(changed * np.sign(steps)))
