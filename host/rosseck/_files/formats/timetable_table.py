"""Reads a timetable from a table."""

from pathlib import Path

import numpy as np

from rosseck._files.column_options import ColumnOptions
from rosseck._files.saved.columns import LENGTH, TIME, Column
from rosseck._files.saved.markers import ERROR_VALUE, says_nothing, tidy
from rosseck._files.saved.names import is_spelt_as_a_name, unguarded
from rosseck._files.saved.table import Table, listed, read_tables
from rosseck._files.saved.time_of_day import TimeOfDay, times_of_day
from rosseck._model.timetable import Call, Timetable

_LIMITS = (10_000_000, 10_000)
_STOP = ("stop", "stopname", "station", "stationname", "halt", "bahnhof", "haltestelle", "gare")
_ARRIVAL = ("arrival", "arrivaltime", "arrive", "arrives", "arr", "ankunft", "an", "arrivée", "arrivee", "aankomst")
_DEPARTURE = ("departure", "departuretime", "depart", "departs", "dep", "abfahrt", "ab", "départ", "vertrek")
_CLOCK = {"utc": 1, "hhmm": 1, "hhmmss": 1, "local": 1}
_MAPPED = "stop", "arrival", "departure", "passing"
_BARS = {"|", "¦", "││"}  # a printed timetable's line through a station at which the train does not halt
_NO_TIME = _BARS | {"→", "<", ">", "...", "pass", "start", "end"}
COLUMNS = (
    Column("stop", _STOP, required=True, unless=("position_m",), else_named=("name", "location", "place", "point")),
    Column("arrival", _ARRIVAL, _CLOCK, required=True, unless=("departure", "passing"), as_text=True),
    Column("departure", _DEPARTURE, _CLOCK, as_text=True),
    Column("passing", ("passing", "passingtime", "pass", "time"), _CLOCK, as_text=True),
    Column("position_m", ("position", "chainage", "pos"), LENGTH, as_text=True),
    Column("dwell_s", ("dwell", "dwelltime", "mindwell", "minimumdwell"), TIME),
)


def read_timetable_table(path: Path, options: ColumnOptions, warnings: list[str]) -> Timetable:
    # `time` and `position` in --column are meant for a run.
    own = {name: header for name, header in options.mapping.items() if name in _MAPPED}
    table = read_tables(path, COLUMNS, own, _LIMITS, warnings)[0]
    options.note([table], COLUMNS, own)
    if table.unused:
        warnings.append(f"{path}: the columns {listed(table.unused)} were not used. --column maps a name.")
    empty = np.full(len(table.lines), np.nan)
    names = [table.words["stop"][int(index)] for index in table.values["stop"]] if "stop" in table.values else []
    cells = table.texts.get("position_m")
    places_m = table.numbers(table.found["position_m"], cells) if cells else empty
    dwells_s = table.values.get("dwell_s", empty)
    if "dwell_s" in table.values:
        table.refuse(dwells_s < 0, "dwell_s", "but cannot be negative")
    times, offset_s = _times(table)
    calls: list[Call] = []
    for row, (arrival_s, departure_s, passing_s) in enumerate(times):
        name = unguarded(names[row]) if names else ""
        if says_nothing(name) and not (is_spelt_as_a_name(name) and np.isnan(places_m[row])):
            name = ""
        place_m, dwell_s = (None if np.isnan(value) else float(value) for value in (places_m[row], dwells_s[row]))
        call = Call(name, place_m, passing_s if arrival_s is None else arrival_s, departure_s, dwell_s)
        if calls and _goes_on(calls[-1], call):
            calls[-1] = calls[-1]._replace(departure_s=call.arrival_s if departure_s is None else departure_s)
        elif name or place_m is not None:
            calls.append(call._replace(passes=_is_marked_as_passing(table, row, times[row])))
        elif (call.arrival_s, departure_s) != (None, None):
            raise table.error(row, "has a time, but no stop and no position_m")
    if calls and calls[0].departure_s is None:  # with one column of times, the first is a departure
        calls[0] = calls[0]._replace(arrival_s=None, departure_s=calls[0].arrival_s)
    if calls and calls[0].name and calls[-1].name:  # then a halt would be named too
        calls = [call._replace(passes=True) if _is_a_bare_time(call) else call for call in calls]
    return Timetable(str(path), calls, offset_s)


def _is_marked_as_passing(table: Table, row: int, times: list[float | None]) -> bool:
    cells = {tidy(column[row]) for key, column in table.texts.items() if key != "position_m"}
    arrival_s, departure_s, passing_s = times
    if "pass" in cells or (cells & _BARS and times == [None] * 3):
        return True
    is_for_passing = "passing" in table.found and "pass" in table.found["passing"].header.lower()
    at_an_end = row in (0, len(table.lines) - 1)
    return is_for_passing and not at_an_end and passing_s is not None and (arrival_s, departure_s) == (None, None)


def _is_a_bare_time(call: Call) -> bool:
    return not call.name and call.dwell_s is None and (call.arrival_s is None) != (call.departure_s is None)


def _goes_on(before: Call, call: Call) -> bool:
    """Printed timetables give a stop's departure a row of its own."""
    same = call.name in ("", before.name) and call.position_m in (None, before.position_m)
    return same and before.departure_s is None and (call.arrival_s is None) != (call.departure_s is None)


def _times(table: Table) -> tuple[list[list[float | None]], float | None]:
    """Rows of arrival, departure and passing, all in the zone of the first that names one."""
    cells = {}
    for column, key in enumerate(("arrival", "departure", "passing")):
        for row, cell in enumerate(table.texts.get(key, ())):
            if ERROR_VALUE.fullmatch(cell.strip()):
                raise table.error(row, f"{key} is {cell.strip()[:40]!r}. Correct the formula, or empty the cell")
            if tidy(cell) and tidy(cell) not in _NO_TIME:
                cells[row, column] = cell
    read: dict[tuple[int, int], TimeOfDay] = {}
    for (row, column), time in zip(cells, times_of_day(list(cells.values())), strict=True):
        if time is None:
            raise table.error(row, f"{cells[row, column].strip()[:40]!r} is not a time. Write it as 10:57 or 10:57:30")
        read[row, column] = time
    zones_s = [time.ahead_s for _, time in sorted(read.items()) if time.ahead_s is not None]
    in_utc = any(item.unit == "utc" for item in table.found.values())
    offset_s = zones_s[0] if zones_s else 0.0 if in_utc else None
    rows: list[list[float | None]] = [[None] * 3 for _ in table.lines]
    for (row, column), time in read.items():
        rows[row][column] = time.seconds + (0 if time.ahead_s is None else zones_s[0] - time.ahead_s)
    return rows, offset_s
