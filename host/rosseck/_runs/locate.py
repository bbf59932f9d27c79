"""Puts a run on a route by its coordinates."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from rosseck._errors import RosseckError
from rosseck._model.earth import Plane, Polyline, is_seen
from rosseck._model.route import Route
from rosseck._model.run import Run
from rosseck._model.train import Sensors
from rosseck._model.units import Floats

from .fixes import fixes_of
from .signals import integrate, stretches

_ON_THE_ROUTE_M, _SURELY_ON_IT_M = 25.0, 6.0
_CONFIRMING_M = 200.0
_BEYOND_ENDS_M = 100.0
_FEWEST = 4
_SMOOTHED_S = 30.0
_STRAY_ALONG_M = 40.0
_TURNED_M = 30.0
_CLOSED_M = 60.0  # between the ends of a ring


class Located(NamedTuple):
    position_m: Floats  # of the front, at each row; NaN where nothing tells
    off_route_m: Floats  # of each fix; NaN between fixes
    used: float  # the share of the fixes


class Locator:
    def __init__(self, route: Route, sensors: Sensors | None = None) -> None:
        if not route.is_mapped:
            raise RosseckError(
                f"{route.name}: has no latitude and longitude. `rosseck survey` makes a route with them."
            )
        self._route, self._sensors = route, sensors or Sensors()
        self._line: Polyline
        self._plane: Plane
        self._line, self._plane = Polyline.of(route)
        length_m, (first, last) = route.end_m - route.start_m, self._line.points[[0, -1]]
        self._lap_m = length_m if abs(last - first) < min(_CLOSED_M, length_m / 10) else None

    def locate(self, run: Run) -> Located:
        route, fixes = self._route, fixes_of(run, self._plane)
        along_m, aside_m = self._line.foot(fixes.points)
        beyond_m = np.maximum(np.maximum(self._line.along_m[0] - along_m, along_m - self._line.along_m[-1]), 0)
        off_route_m = np.full(len(run.time_s), np.nan)
        off_route_m[fixes.rows] = np.hypot(aside_m, beyond_m)
        good = fixes.sound & (aside_m < _ON_THE_ROUTE_M) & (beyond_m < _BEYOND_ENDS_M) & is_seen(route, along_m)
        confirmed = np.zeros(len(good), dtype=bool)
        for first, after in zip(*stretches(good & (aside_m < _SURELY_ON_IT_M)), strict=True):
            confirmed[first:after] = np.ptp(along_m[first:after]) > _CONFIRMING_M
        good &= confirmed | ~fixes.suspect
        if good.sum() < _FEWEST:
            return Located(np.full(len(run.time_s), np.nan), off_route_m, 0.0)
        time_s, along_m = fixes.time_s[good], along_m[good]
        if self._lap_m:
            along_m = np.unwrap(along_m, period=self._lap_m)
        heading = _headings(along_m)
        if run.by_wheel:
            position_m = _with_the_wheel(run, time_s, along_m, heading)
        else:
            steady_m = median_filter(along_m, 5, mode="nearest")
            along_m = np.where(np.abs(along_m - steady_m) > _STRAY_ALONG_M, steady_m, along_m)
            position_m = np.interp(run.time_s, time_s, along_m, left=np.nan, right=np.nan)
        ahead_m = np.where(heading < 0, -self._sensors.antenna_behind_m(-1), self._sensors.antenna_m)
        position_m += np.interp(run.time_s, time_s, ahead_m)
        if self._lap_m:
            position_m = _within_a_lap(position_m, route.start_m, self._lap_m)
        return Located(position_m, off_route_m, float(good.mean()))

    def placed(self, run: Run, warnings: list[str]) -> Run:
        """A run that has a position of its own keeps that, where its fixes are not of this route."""
        found = self.locate(run)
        if not found.used:
            cause = f"{run.name}: its fixes lie {np.nanmin(found.off_route_m):.0f} m or more from {self._route.name}."
            if run.position_m is None:
                raise RosseckError(
                    f"{cause} Is it the right route, and are latitude and longitude the right way round?"
                )
            warnings.append(f"{cause} Its logged position was used.")
            return run
        if found.used < 0.8:
            warnings.append(
                f"{run.name}: {1 - found.used:.0%} of its fixes are stray or off the route, and were not used."
            )
        faults = {reason: marked for reason, marked in run.faults.items() if reason not in _OF_THE_BOARDS_POSITION}
        return replace(run, position_m=found.position_m, faults=faults)


_OF_THE_BOARDS_POSITION = ("position unknown", "running backward")


def _within_a_lap(position_m: Floats, start_m: float, lap_m: float) -> Floats:
    """A single lap may begin or end a little beyond the route."""
    moved_m = position_m - lap_m * np.floor((np.nanmean(position_m) - start_m) / lap_m)
    if np.nanmax(np.abs(moved_m - start_m - lap_m / 2)) < lap_m / 2 + _BEYOND_ENDS_M:
        return moved_m
    return start_m + (position_m - start_m) % lap_m


def _headings(along_m: Floats) -> Floats:
    """At each fix. It changes only where the train has clearly come back."""
    headings, extreme, heading = np.ones(len(along_m)), 0, 0
    places = median_filter(along_m, 5, mode="nearest").tolist()
    for index, place in enumerate(places):
        moved_m = place - places[extreme]
        if moved_m * heading > 0:
            extreme = index
        elif abs(moved_m) > _TURNED_M:
            headings[extreme if heading else 0 :] = heading = 1 if moved_m > 0 else -1
            extreme = index
    return headings


def _with_the_wheel(run: Run, time_s: Floats, along_m: Floats, heading: Floats) -> Floats:
    """The wheel gives the detail, and the fixes only the slow drift between it and the chainage."""
    signs = np.where(np.interp(run.time_s, time_s, heading) >= 0, 1, -1)
    travel_m = integrate(run.time_s, run.speed_ms * signs)
    distance_m = integrate(run.time_s, run.speed_ms) + 1e-6 * (run.time_s - run.time_s[0])
    offset_m = along_m - np.interp(time_s, run.time_s, travel_m)
    size = min(max(int(_SMOOTHED_S / np.median(np.diff(time_s))), 3), len(time_s)) | 1
    fixed_at_m = np.interp(time_s, run.time_s, distance_m)
    # Both are smoothed alike, so that a wheel of the wrong size leaves no lag at the ends or beside a gap.
    offset_m, fixed_at_m = (
        uniform_filter1d(median_filter(column, size, mode="nearest"), size, mode="nearest")
        for column in (offset_m, fixed_at_m)
    )
    return travel_m + np.interp(distance_m, fixed_at_m, offset_m)
