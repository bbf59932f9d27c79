"""Reads one trip of a GTFS feed as a timetable."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import datetime
from difflib import get_close_matches
from pathlib import Path, PurePosixPath
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from rosseck._errors import RosseckError
from rosseck._files.saved.packed import most_unpacked
from rosseck._model.earth import Polyline, between
from rosseck._model.route import Route
from rosseck._model.timetable import DAY_S, Call, Timetable, same_name

_Row = dict[str, str]
_MOST_BYTES = 10_000_000_000  # of one table, unpacked
_MOST_CALLS = 10_000
_AT_THE_STOP_M = 400.0
_TIME = re.compile(r"([0-9]{1,3}):([0-5][0-9]):([0-5][0-9])")


class _RouteStops:
    def __init__(self, route: Route) -> None:
        self._halts, self._is_mapped = route.halts, route.is_mapped
        if route.is_mapped:
            line, self._plane = Polyline.of(route)
            self._points = between(np.array([halt.position_m for halt in route.halts]), line.along_m, line.points)

    def name_of(self, stop: _Row, station: _Row) -> str | None:
        """The route's own name for it: by the platform's name, by the station's, or by its place."""
        for halt in self._halts:
            if any(same_name(halt.name, row["stop_name"]) for row in (stop, station)):
                return halt.name
        place = [stop.get(key, "") for key in ("stop_lat", "stop_lon")]
        if not self._is_mapped or not all(re.fullmatch(r"-?[0-9]{1,3}(\.[0-9]*)?", text) for text in place):
            return None
        apart_m = np.abs(self._points - self._plane.points(*np.array(place, dtype=float)[:, None]))
        return self._halts[apart_m.argmin()].name if apart_m.min() < _AT_THE_STOP_M else None


def is_feed(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return _member(archive, "stop_times.txt") is not None
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return False


def read_trip(path: Path, trip_id: str, route: Route | None, warnings: list[str]) -> Timetable:
    trip_id = _chosen(path, trip_id)
    rows = [row for row in _rows(path, "stop_times.txt", "trip_id", "stop_id") if row["trip_id"] == trip_id]
    if not 2 <= len(rows) <= _MOST_CALLS:
        raise RosseckError(f"{path}: trip {trip_id!r} has {len(rows)} stop times, and needs 2 to {_MOST_CALLS:,}.")
    rows.sort(key=lambda row: _sequence(path, row))
    stops = {row["stop_id"]: row for row in _rows(path, "stops.txt", "stop_id", "stop_name")}
    on_route = _RouteStops(route) if route else None
    calls = [_call(path, row, stops, on_route) for row in rows]
    if any(row.get("trip_id") == trip_id for row in _rows(path, "frequencies.txt")):
        warnings.append(f"{path}: trip {trip_id!r} repeats at a headway, and only its stop times are used as written.")
    name = f"{path}#{trip_id}"
    return Timetable(name, _on_the_route(name, calls, route, warnings) if route else calls, _utc_offset_s(path))


def _chosen(path: Path, trip_id: str) -> str:
    known = [row["trip_id"] for row in _rows(path, "trips.txt", "trip_id")]
    if trip_id in known or (not trip_id and len(known) == 1):
        return trip_id or known[0]
    like = ", ".join(map(repr, get_close_matches(trip_id, known[:100_000], 3) or known[:3])) or "none"
    cause = f"has no trip {trip_id!r}" if trip_id else f"has {len(known):,} trips"
    raise RosseckError(f"{path}: {cause}. Choose one as '{path.name}#TRIP_ID'; trips.txt has {like}.")


def _member(archive: zipfile.ZipFile, name: str) -> zipfile.ZipInfo | None:
    """People zip the folder as often as its files."""
    return next((info for info in archive.infolist() if PurePosixPath(info.filename).name == name), None)


def _rows(path: Path, name: str, *needed: str) -> Iterator[_Row]:
    """A table of which no column is needed may be absent."""
    with zipfile.ZipFile(path) as archive:
        info = _member(archive, name)
        if info is None and needed:
            raise RosseckError(f"{path}: has no {name}, which a GTFS feed needs.")
        if info is None:
            return
        if info.file_size > most_unpacked(path.stat().st_size, _MOST_BYTES):
            raise RosseckError(f"{path}: its {name} unpacks to {info.file_size / 1e6:,.0f} MB, which is too much.")
        try:
            reader = csv.reader(io.TextIOWrapper(archive.open(info), "utf-8-sig", newline=""))
            header = [cell.strip() for cell in next(reader, [])]
            if lacking := [column for column in needed if column not in header]:
                raise RosseckError(f"{path}: {name} needs {lacking[0]} in a first line of names, between commas.")
            for cells in filter(None, reader):
                yield dict(zip(header, [*map(str.strip, cells), *[""] * len(header)], strict=False))
        except (UnicodeDecodeError, csv.Error, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise RosseckError(f"{path}: its {name} cannot be read as CSV in UTF-8: {str(error)[:100]}.") from None


def _sequence(path: Path, row: _Row) -> int:
    if not re.fullmatch(r"[0-9]{1,12}", text := row.get("stop_sequence", "")):
        raise RosseckError(f"{path}: stop_sequence is {text[:40]!r} at stop {row['stop_id'][:40]!r}: no number.")
    return int(text)


def _call(path: Path, row: _Row, stops: dict[str, _Row], on_route: _RouteStops | None) -> Call:
    if not (stop := stops.get(row["stop_id"])):
        raise RosseckError(f"{path}: the trip calls at {row['stop_id'][:40]!r}, which stops.txt does not have.")
    name = on_route.name_of(stop, stops.get(stop.get("parent_station") or "", stop)) if on_route else None
    arrival_s, departure_s = (_time_s(path, row.get(key, "")) for key in ("arrival_time", "departure_time"))
    passes = row.get("pickup_type") == row.get("drop_off_type") == "1"
    return Call(name or stop["stop_name"], None, arrival_s, departure_s, passes=passes)


def _time_s(path: Path, text: str) -> float | None:
    """After midnight, the hours go on from 24."""
    if not text:
        return None
    if not (parts := _TIME.fullmatch(text)):
        raise RosseckError(f"{path}: {text[:40]!r} in stop_times.txt is no time such as 08:05:30.")
    return float(3600 * int(parts[1]) + 60 * int(parts[2]) + int(parts[3])) % DAY_S


def _on_the_route(name: str, calls: list[Call], route: Route, warnings: list[str]) -> list[Call]:
    """A trip often begins before the route does, and goes on beyond it."""
    names = {halt.name for halt in route.halts}
    known = [index for index, call in enumerate(calls) if call.name in names]
    if len(known) < 2:
        return calls
    if outside := [call.name for call in calls[: known[0]] + calls[known[-1] + 1 :]]:
        listed = ", ".join(repr(stop) for stop in outside[:5]) + ", …" * (len(outside) > 5)
        warnings.append(f"{name}: calls at {listed}, which {route.name} does not have. That part of it is left out.")
    first, *between_ends, last = calls[known[0] : known[-1] + 1]
    inner = [call for call in between_ends if call.name in names or not call.passes]
    return [first._replace(passes=False), *inner, last._replace(passes=False)]


def _utc_offset_s(path: Path) -> float | None:
    """Of the agency's zone today, since a trip has no date of its own."""
    zone = next((row.get("agency_timezone") for row in _rows(path, "agency.txt")), None)
    try:
        offset = datetime.now(ZoneInfo(zone)).replace(hour=12).utcoffset() if zone else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise RosseckError(f"{path}: agency_timezone is {str(zone)[:40]!r}, which is no time zone.") from None
    return None if offset is None else offset.total_seconds()
