"""A part of a route, and a route with a lower limit or fewer stops."""

from collections.abc import Collection
from dataclasses import fields, replace
from typing import Any

import numpy as np

from .route import Route
from .units import Floats


def cut(route: Route, low_m: float, high_m: float) -> Route:
    if (low_m, high_m) == (route.start_m, route.end_m):
        return route
    inner = route.position_m[(route.position_m > low_m) & (route.position_m < high_m)]
    stops = tuple(stop for stop in route.halts if low_m <= stop.position_m <= high_m)
    return replace(_with_rows(route, np.concatenate([[low_m], inner, [high_m]])), stops=stops)


def restricted(route: Route, low_m: float, high_m: float, speed_kmh: float) -> Route:
    """In both directions. A limit that is lower already stays."""
    route = _with_rows(route, np.union1d(route.position_m, np.clip([low_m, high_m], route.start_m, route.end_m)))
    most_kmh = np.where((route.position_m >= low_m) & (route.position_m < high_m), speed_kmh, np.inf)
    back_kmh = route.speed_limit_reverse_kmh
    return replace(
        route,
        speed_limit_kmh=np.minimum(route.speed_limit_kmh, most_kmh),
        speed_limit_reverse_kmh=None if back_kmh is None else np.minimum(back_kmh, most_kmh),
    )


def without_stops(route: Route, places_m: Collection[float]) -> Route:
    if not places_m:
        return route
    return replace(route, stops=tuple(stop for stop in route.stops if stop.position_m not in places_m))


def _with_rows(route: Route, at_m: Floats) -> Route:
    rows = np.searchsorted(route.position_m, at_m, side="right") - 1
    columns: dict[str, Any] = {item.name: getattr(route, item.name) for item in fields(route)}
    kept: dict[str, Any] = {name: column[rows] for name, column in columns.items() if isinstance(column, np.ndarray)}
    for name in kept.keys() & {"latitude", "longitude", "height_m"}:  # these are of a point, not of a section
        kept[name] = np.interp(at_m, route.position_m, columns[name])
    kept["position_m"] = at_m
    return replace(route, **kept)
