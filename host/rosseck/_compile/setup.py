"""The day's train and route, as a document that travels inside every recording."""

import hashlib
import json
import zlib
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from rosseck._model.day import Day, Given
from rosseck._model.day_sheet import DaySheet
from rosseck._model.programme import Coast, Programme
from rosseck._model.route import Route, Stop
from rosseck._model.timetable import Call, Timetable, clock_text
from rosseck._model.train import Train

NO_ROUTE = Route.uniform(1000.0)  # known by having no name
_COLUMNS = ("position_m", "gradient_permille", "speed_limit_kmh", "curve_radius_m")
_BACK = "speed_limit_reverse_kmh"
_MAPPED = ("latitude", "longitude")
_LARGEST_BYTES = 64_000_000
_Part = TypeVar("_Part")


def describe_route(route: Route) -> dict[str, Any]:
    columns = {
        key: [value if np.isfinite(value) else None for value in getattr(route, key).tolist()] for key in _COLUMNS
    }
    if route.speed_limit_reverse_kmh is not None:
        columns[_BACK] = [value if np.isfinite(value) else None for value in route.speed_limit_reverse_kmh.tolist()]
    if route.tunnel is not None:
        columns["tunnel"] = route.tunnel.tolist()
    for key in _MAPPED:
        if (values := getattr(route, key)) is not None:
            columns[key] = [round(value, 7) if np.isfinite(value) else None for value in values.tolist()]
    return {"name": route.name, **columns, "stops": [list(stop) for stop in route.stops]}


def train_hash(train: Train) -> str:
    """By which a stream's header names its train."""
    return hashlib.sha256(train.model_dump_json(exclude_defaults=True).encode()).hexdigest()[:16]


def pack_setup(day: Day) -> bytes:
    """`train` and `route` are as in force. `given` has what is needed to lay another day sheet over the files."""
    route = describe_route(day.route or NO_ROUTE)
    document: dict[str, Any] = {"train": day.train.model_dump(exclude_unset=True), "route": route}
    if day.trips:
        timed = [point for trip in day.trips for point in trip.points[1:] if point.arrival_s is not None]
        document["timetable"] = [[point.position_m, point.name, clock_text(point.arrival_s or 0)] for point in timed]
    given = day.given
    document["given"] = {
        "train": given.train.model_dump(exclude_unset=True),
        "route": {key: part for key, part in describe_route(given.route or NO_ROUTE).items() if part != route.get(key)},
        "heading": given.heading,
        "rail": given.rail,
        "time_s": given.time_s,
        "timetable": given.timetable and [given.timetable.calls, given.timetable.utc_offset_s],
        "day_sheet": given.sheet.document(),
        "programme": given.programme and given.programme.coasts,
    }
    return zlib.compress(json.dumps(document, separators=(",", ":")).encode(), 9)


def unpack_setup(packed: bytes | None) -> tuple[Train, Route] | None:
    """None where it is absent or unreadable: the samples stand without it."""
    return _read(packed, lambda document: (Train.model_validate(document["train"]), _route(document["route"])))


def unpack_timetable(packed: bytes | None) -> list[list[Any]]:
    """The position, name and time of each timed point after the first."""
    return _read(packed, lambda document: list(document["timetable"])) or []


def unpack_given(packed: bytes | None) -> Given | None:
    """None for a board of format 1 or 2 as well."""
    return _read(packed, _given)


def _read(packed: bytes | None, part_of: Callable[[dict[str, Any]], _Part]) -> _Part | None:
    try:
        return part_of(json.loads(zlib.decompressobj().decompress(packed or b"", _LARGEST_BYTES)))
    except (zlib.error, ValueError, KeyError, TypeError):
        return None


def _given(document: dict[str, Any]) -> Given:
    given = document["given"]
    route, timetable = _route(document["route"] | given["route"]), None
    if given["timetable"]:
        calls, utc_offset_s = given["timetable"]
        timetable = Timetable("The timetable", [Call(*call) for call in calls], utc_offset_s)
    train = Train.model_validate(given["train"]).from_source("the train file")
    sheet = DaySheet.model_validate(given["day_sheet"])
    coasts = [Coast(*coast) for coast in given.get("programme") or ()]
    programme = Programme("The programme", coasts) if coasts else None
    options = given["heading"], given["rail"], given["time_s"], timetable, sheet, programme
    return Given(train, route if route.name else None, *options)


def _route(route: dict[str, Any]) -> Route:
    at, gradient, limit, radius = (
        np.array([np.inf if value is None else value for value in route[key]], dtype=float) for key in _COLUMNS
    )
    stops = tuple(Stop(*stop) for stop in route["stops"])
    tunnel = np.array(route["tunnel"], dtype=bool) if "tunnel" in route else None
    places = [np.array(route[key], dtype=float) if key in route else None for key in _MAPPED]
    back = np.array([value or np.inf for value in route[_BACK]], dtype=float) if _BACK in route else None
    return Route(route["name"], at, gradient, limit, radius, stops, tunnel, places[0], places[1], None, back)
