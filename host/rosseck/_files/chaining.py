"""Joins the ways of a map, in any order and drawn either way, into one route."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rosseck._errors import RosseckError
from rosseck._model.earth import chainage_m
from rosseck._model.route import Route
from rosseck._model.units import Bools, Floats
from rosseck._model.ways import Place, Way

from .routes import route_through

_JOINED_DEGREES = 0.001  # about 100 m
_SAME_DEGREES = 1e-6
_MOST_WAYS = 10_000


def route_of_ways(path: Path, ways: list[Way], stops: Sequence[Place], warnings: list[str]) -> Route:
    ways = _chained(path, ways, warnings)
    points = np.concatenate([way.points for way in ways])
    route = route_through(path, points, stops, warnings)
    firsts = np.cumsum([0, *(len(way.points) for way in ways[:-1])])
    starts_m = chainage_m(points[:, 0], points[:, 1])[firsts]
    own = np.searchsorted(starts_m, route.position_m + 0.1, side="right") - 1
    forward, backward = np.array([way.limits_kmh for way in ways])[own].T
    tunnel = np.array([way.is_tunnel for way in ways])[own]
    bare = np.isinf(np.maximum(forward, backward)[:-1])
    if bare.any() and np.isfinite([forward, backward]).any():
        length_m, first_m = np.diff(route.position_m)[bare].sum(), route.position_m[bare.argmax()]
        warnings.append(f"{path}: has no maxspeed for {length_m:.0f} m, first at {first_m:.0f} m.")
    back = None if np.array_equal(forward, backward) else backward
    return replace(
        route, speed_limit_kmh=forward, speed_limit_reverse_kmh=back, tunnel=tunnel if tunnel.any() else None
    )


def _chained(path: Path, ways: list[Way], warnings: list[str]) -> list[Way]:
    """The line runs in the order of the list, if the ways follow each other there. Otherwise as most are drawn."""
    if len(ways) > _MOST_WAYS:
        raise RosseckError(f"{path}: has {len(ways):,} lines, over the limit of {_MOST_WAYS:,}. Keep one route's.")
    ends = np.array([way.points[[0, -1], :2] for way in ways])
    is_turned = len(ways) > 1 and _apart(ends[1], ends[0, 0]).min() < _apart(ends[1], ends[0, 1]).min()
    left = np.arange(len(ways)) > 0
    chain = [(0, bool(is_turned))]
    for _ in range(2):  # on from the first way's one end, and then from its other
        while following := _following(path, ends, left, ends[chain[-1][0], 0 if chain[-1][1] else 1]):
            chain.append(following)
            left[following[0]] = False
        chain = [(index, not turned) for index, turned in chain[::-1]]
    if left.any():
        raise RosseckError(f"{path}: line {left.argmax() + 1} does not join the others. Keep only one track's parts.")
    is_listed = [index for index, _ in chain] == list(range(len(ways)))
    if not is_listed and 2 * sum(turned for _, turned in chain) > len(chain):
        chain = [(index, not turned) for index, turned in chain[::-1]]
    chained = [ways[index].turned() if turned else ways[index] for index, turned in chain]
    if not is_listed:
        latitude, longitude, _ = chained[0].points[0]
        warnings.append(f"{path}: its lines are not in order. The route begins at {latitude:.5f}, {longitude:.5f}.")
    return chained


def _following(path: Path, ends: Floats, left: Bools, point: Floats) -> tuple[int, bool] | None:
    """The way that goes on from this point, and whether it must be turned."""
    apart = np.where(left[:, None], _apart(ends, point), np.inf)
    index, end = np.unravel_index(apart.argmin(), apart.shape)
    if (apart.min(axis=1) < _SAME_DEGREES).sum() > 1 and index != left.argmax():
        raise RosseckError(f"{path}: the track branches at {point[0]:.5f}, {point[1]:.5f}. Keep only one branch.")
    return (int(index), bool(end)) if apart[index, end] <= _JOINED_DEGREES else None


def _apart(places: Floats, point: Floats) -> Floats:
    """In degrees. A line that crosses the antimeridian is cut there."""
    return np.abs((places - point + 180) % 360 - 180).max(axis=-1)
