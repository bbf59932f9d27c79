"""The train and route in force, as a document that travels inside every recording."""

import hashlib
import json
import zlib
from typing import Any

import numpy as np

from rosseck._model.route import Route, Stop
from rosseck._model.timetable import Schedule, clock_text
from rosseck._model.train import Train

_COLUMNS = ("position_m", "gradient_permille", "speed_limit_kmh", "curve_radius_m")
_BACK = "speed_limit_reverse_kmh"
_MAPPED = ("latitude", "longitude")
_LARGEST_BYTES = 64_000_000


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


def pack_setup(train: Train, route: Route, schedule: Schedule | None = None) -> bytes:
    document: dict[str, Any] = {"train": train.model_dump(exclude_unset=True), "route": describe_route(route)}
    if schedule:
        timed = [point for point in schedule.points[1:] if point.arrival_s is not None]
        document["timetable"] = [[point.position_m, point.name, clock_text(point.arrival_s or 0)] for point in timed]
    return zlib.compress(json.dumps(document, separators=(",", ":")).encode(), 9)


def unpack_setup(packed: bytes | None) -> tuple[Train, Route] | None:
    """None where it is absent or unreadable: the samples stand without it."""
    try:
        return _unpack(json.loads(zlib.decompressobj().decompress(packed or b"", _LARGEST_BYTES)))
    except (zlib.error, ValueError, KeyError, TypeError):
        return None


def unpack_timetable(packed: bytes | None) -> list[list[Any]]:
    """The position, name and time of each timed point after the first."""
    try:
        return list(json.loads(zlib.decompressobj().decompress(packed or b"", _LARGEST_BYTES))["timetable"])
    except (zlib.error, ValueError, KeyError, TypeError):
        return []


def _unpack(document: dict[str, Any]) -> tuple[Train, Route]:
    route = document["route"]
    at, gradient, limit, radius = (
        np.array([np.inf if value is None else value for value in route[key]], dtype=float) for key in _COLUMNS
    )
    stops = tuple(Stop(*stop) for stop in route["stops"])
    tunnel = np.array(route["tunnel"], dtype=bool) if "tunnel" in route else None
    places = [np.array(route[key], dtype=float) if key in route else None for key in _MAPPED]
    back = np.array([value or np.inf for value in route[_BACK]], dtype=float) if _BACK in route else None
    unpacked = Route(route["name"], at, gradient, limit, radius, stops, tunnel, places[0], places[1], None, back)
    return Train.model_validate(document["train"]), unpacked
