"""Routes out to any format, and in from a bare line of coordinates."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from rosseck._errors import RosseckError
from rosseck._model.earth import Polyline, between, chainage_m
from rosseck._model.route import Route, Stop
from rosseck._model.units import Floats
from rosseck._model.ways import Place

from . import formats
from .logs.codes import dummy_heights
from .output import check_output, replacing
from .sections import STEEPEST_PERMILLE, check_length

_GRADIENT_SPAN_M = 20.0  # closer heights are too coarse to give a gradient
_NEAR_THE_LINE_M = 200.0
_ONE_STATION_M = 300.0  # a map has a point for the station, and one for each of its stopping places


def check_route_name(path: Path, inputs: Iterable[os.PathLike[str] | str | None]) -> None:
    check_output(path, inputs)
    suffixes = [module.SUFFIXES[0] for module in formats.offering("route_text")]
    if path.suffix.lower() not in suffixes:
        raise RosseckError(f"{path}: a route's name must end in {' or '.join(suffixes)}.")


def write_route(path: Path, route: Route, warnings: list[str]) -> None:
    module = next(module for module in formats.offering("route_text") if path.suffix.lower() in module.SUFFIXES)
    text = module.route_text(route, warnings)
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def drawn(route: Route) -> tuple[Floats, Floats, Floats]:
    """Latitude, longitude and height at every row, with straight lines where the course is not known."""
    if not route.is_mapped:
        raise RosseckError(f"{route.name}: has no latitude and longitude. `rosseck survey` makes a route with them.")
    line, plane = Polyline.of(route)
    height_m = np.append(0, np.cumsum(route.gradient_permille[:-1] * np.diff(route.position_m))) / 1000
    if route.height_m is not None and np.isfinite(route.height_m).any():
        height_m += np.nanmedian(route.height_m - height_m)
    return *plane.places(between(route.position_m, line.along_m, line.points)), height_m


def route_through(path: Path, points: Floats, stops: Sequence[Place], warnings: list[str]) -> Route:
    """`points` has rows of latitude, longitude and height. It has no limits, and its curves follow from its bends."""
    if len(points) < 2 or not (np.abs(points[:, :2]) <= (90, 180)).all():
        raise RosseckError(f"{path}: needs a line of two points or more, in degrees of latitude and longitude.")
    at_m = chainage_m(points[:, 0], points[:, 1])
    check_length(path, Route.uniform(max(float(at_m[-1]), 1)))
    moved = np.diff(at_m, prepend=-1) > 0.05
    at_m, (latitude, longitude, height_m) = at_m[moved], points[moved].T
    if len(at_m) < 2:
        raise RosseckError(f"{path}: its line has no length.")
    bare = Route(path.name, at_m, 0 * at_m, at_m + np.inf, at_m + np.inf, (), None, latitude, longitude)
    line, plane = Polyline.of(bare)
    named: dict[float, str] = {}
    for stop_latitude, stop_longitude, name in stops:
        along_m, aside_m = line.foot(plane.points(np.array([stop_latitude]), np.array([stop_longitude])))
        if aside_m[0] < _NEAR_THE_LINE_M and -_NEAR_THE_LINE_M < along_m[0] < at_m[-1] + _NEAR_THE_LINE_M:
            nearest_m = float(at_m[np.abs(at_m - along_m[0]).argmin()])
            snaps = abs(nearest_m - along_m[0]) < 0.5 or not 0 < along_m[0] < at_m[-1]
            is_known = any(other == name and abs(at - along_m[0]) < _ONE_STATION_M for at, other in named.items())
            if name == "stop" or not is_known:
                named[nearest_m if snaps else float(along_m[0])] = name
        else:
            warnings.append(f"{path}: the point {name!r} is not on the line, and is no stop.")
    rows_m = np.union1d(at_m, list(named))
    latitude, longitude = plane.places(between(rows_m, at_m, line.points))
    dummy = dummy_heights(height_m, at_m)
    if dummy.any():
        warnings.append(f"{path}: {dummy.sum()} heights are {height_m[dummy][0]:g} m amid others, and were not used.")
    known = np.isfinite(height_m) & ~dummy
    if known.sum() < 2:
        warnings.append(f"{path}: has no heights, so the line is taken as level.")
    heights = np.interp(rows_m, at_m[known], height_m[known]) if known.sum() > 1 else None
    gradient = 0 * rows_m if heights is None else _gradients(path, rows_m, heights)
    halts = tuple(Stop(*item) for item in sorted(named.items()))
    radius_m = _radii_m(rows_m, line)
    return Route(path.name, rows_m, gradient, rows_m + np.inf, radius_m, halts, None, latitude, longitude, heights)


def _gradients(path: Path, at_m: Floats, height_m: Floats) -> Floats:
    middle_m, reach_m = (at_m[1:] + at_m[:-1]) / 2, np.maximum(np.diff(at_m), _GRADIENT_SPAN_M) / 2
    ends_m = np.clip([middle_m - reach_m, middle_m + reach_m], at_m[0], at_m[-1])
    gradient = 1000 * np.diff(np.interp(ends_m, at_m, height_m), axis=0)[0] / (ends_m[1] - ends_m[0])
    if np.abs(gradient).max() > STEEPEST_PERMILLE:
        raise RosseckError(
            f"{path}: its heights make a gradient of {np.abs(gradient).max():.0f} ‰. "
            "If this is the log of a ride, make a route of it with `rosseck survey`."
        )
    return np.append(gradient, gradient[-1])


def _radii_m(at_m: Floats, line: Polyline) -> Floats:
    """From the turn between chords of 60 m, or of the pieces' own length where that is more."""
    middle_m, reach_m = (at_m[1:] + at_m[:-1]) / 2, np.maximum(np.diff(at_m), 3 * _GRADIENT_SPAN_M)
    before, here, after = (between(middle_m + side * reach_m, line.along_m, line.points) for side in (-1, 0, 1))
    turns = np.abs(np.angle((after - here) * (here - before).conj()))
    return np.append(
        np.where(turns > reach_m / 8000, np.maximum(reach_m / np.maximum(turns, 1e-9), 60), np.inf), np.inf
    )
