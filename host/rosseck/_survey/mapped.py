"""Gives a surveyed route the limits, tunnels and stops' names of a map."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from rosseck._errors import RosseckError
from rosseck._model.earth import Plane, Points, Polyline, between
from rosseck._model.route import Route, Stop
from rosseck._model.units import Bools, Floats
from rosseck._model.ways import Place, Way
from rosseck._runs.signals import stretches

_ON_THE_TRACK_M = 25.0
_SIDE_BY_SIDE_M = 6.0  # a receiver cannot tell such tracks apart
_PARALLEL = 0.9  # as a cosine; a line that crosses ours is not ours
_STEP_M = 4.0
_AT_THE_STATION_M = 400.0
_NEAR_DEGREES = 0.05


def with_map(route: Route, ways: list[Way], stations: list[Place], source: str) -> Route:
    """Each section takes the lower of the limits at its two ends."""
    line, plane = Polyline.of(route)
    points = between(route.position_m, line.along_m, line.points)
    cells = {cell for side in _around(*plane.places(points)) for cell in side}
    near = [way for way in ways if not cells.isdisjoint(_cells(way.points[:, 0], way.points[:, 1]))]
    found = _tracks_at(points, near, plane) if near else []
    if not any(found):
        raise RosseckError(f"{source}: has no track along the surveyed line. Is it the right extract?")
    limits = np.array([np.min([way.limits_kmh for way in own] or [(np.inf, np.inf)], axis=0) for own in found])
    forward, backward = np.minimum(limits, np.append(limits[1:], limits[-1:], axis=0)).T
    tunnel = np.array([bool(own) and own[0].is_tunnel for own in found])
    tunnel |= False if route.tunnel is None else route.tunnel
    return replace(
        route,
        speed_limit_kmh=forward,
        speed_limit_reverse_kmh=None if np.array_equal(forward, backward) else backward,
        tunnel=tunnel if tunnel[:-1].any() else None,
        stops=_named(route.stops, line, plane, stations),
    )


def without_limits(route: Route) -> list[tuple[float, float]]:
    """The stretches that lack one in either direction."""
    return _stretches_m(route, np.isinf(route.highest_limits_kmh))


def tunnels(route: Route) -> list[tuple[float, float]]:
    return [] if route.tunnel is None else _stretches_m(route, route.tunnel)


def _stretches_m(route: Route, marked: Bools) -> list[tuple[float, float]]:
    firsts, afters = stretches(marked[:-1])
    return list(zip(route.position_m[firsts].tolist(), route.position_m[afters].tolist(), strict=True))


def _cells(latitude: Floats, longitude: Floats) -> list[tuple[int, int]]:
    cells = np.floor(np.column_stack([latitude, longitude % 360]) / _NEAR_DEGREES).astype(int)
    return list(map(tuple, cells.tolist()))


def _around(latitude: Floats, longitude: Floats) -> list[list[tuple[int, int]]]:
    """A country's extract has far more track than is worth projecting."""
    sides = -_NEAR_DEGREES, 0.0, _NEAR_DEGREES
    return [_cells(latitude + north, longitude + east) for north in sides for east in sides]


def _tracks_at(points: Points, ways: list[Way], plane: Plane) -> list[list[Way]]:
    """For each point, the tracks that the train may have been on, nearest first, and turned to run its way."""
    dense = [_evenly(plane.points(way.points[:, 0], way.points[:, 1])) for way in ways]
    owners = np.repeat(np.arange(len(ways)), [len(own) for own in dense])
    places, directions = np.concatenate(dense), np.concatenate([np.angle(np.gradient(own)) for own in dense])
    tree = KDTree(np.column_stack([places.real, places.imag]))
    reached = tree.query_ball_point(np.column_stack([points.real, points.imag]), _ON_THE_TRACK_M)
    is_siding = np.array([way.is_siding for way in ways])[owners]
    found = []
    for point, direction, indexes in zip(points, np.angle(np.gradient(points)), reached, strict=True):
        rows = np.array(indexes, dtype=int)
        rows = rows[np.abs(np.cos(directions[rows] - direction)) > _PARALLEL]
        rows = rows if is_siding[rows].all() else rows[~is_siding[rows]]
        rows = rows[np.argsort(np.abs(places[rows] - point))]
        apart_m = np.abs(places[rows] - point)
        rows = rows[apart_m < apart_m.min(initial=np.inf) + _SIDE_BY_SIDE_M]
        along = np.cos(directions[rows] - direction) > 0
        found.append([ways[at] if same else ways[at].turned() for at, same in zip(owners[rows], along, strict=True)])
    return found


def _evenly(points: Points) -> Points:
    along_m = np.append(0, np.cumsum(np.abs(np.diff(points))))
    count = min(int(along_m[-1] / _STEP_M), 100_000) + 2
    return between(np.linspace(0, along_m[-1], count), along_m, points)


def _named(stops: tuple[Stop, ...], line: Polyline, plane: Plane, stations: list[Place]) -> tuple[Stop, ...]:
    """A station names only the nearest stop, for the other may be a halt at its signal. A ring's ends are one stop."""
    if not stations or not stops:
        return stops
    places = plane.points(*np.array([station[:2] for station in stations]).T)
    halts = between(np.array([stop.position_m for stop in stops]), line.along_m, line.points)
    apart_m, names = np.abs(halts[:, None] - places), dict[str, str]()
    for index in np.argsort(apart_m.min(axis=1)):
        name = stations[apart_m[index].argmin()].name
        if apart_m[index].min() < _AT_THE_STATION_M and name not in names.values():
            names.setdefault(stops[index].name, name)
    return tuple(stop._replace(name=names.get(stop.name, stop.name)) for stop in stops)
