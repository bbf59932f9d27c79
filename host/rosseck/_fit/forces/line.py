"""Gravity and the curves: by a route, by a log's own gradients, or as the one slope of a test track."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from rosseck._fit.places import Ground
from rosseck._fit.unknowns import Unknown, Values
from rosseck._model.train import SIGMAS
from rosseck._model.units import Floats
from rosseck._runs.windows import Windows

from .force import Force, Given, Push, proportional

SLOPE, RELIEF, CURVE_FACTOR = "slope", "relief", "curve factor"
SHIFTS = ("shift of runs placed by the route's marks", "shift of the logged chainage")
_SLOPE_PERMILLE = 20.0  # a standard deviation that only rules out the absurd
# Smoothing leaves a receiver's hills and curves too flat or too sharp, which must not pass for rotating mass.
_SURVEYED_SCALE = 0.25
_NUDGE_M = 5.0


def shift_m(windows: Windows, values: Values) -> Floats:
    return np.where(windows.by_chainage, float(values[SHIFTS[1]]), float(values[SHIFTS[0]]))


class Unmapped(Force):
    """With no route. Runs in both directions show the slope, unless they logged their gradients."""

    def unknowns(self) -> Iterator[Unknown]:
        headings = self.windows.heading[~self.windows.has_gradients]
        shown = self.given.train.uncertainty.height_m and len(np.unique(headings)) > 1
        yield Unknown(SLOPE, 0.0, _SLOPE_PERMILLE if shown else 0.0)

    def push(self, values: Values) -> Push:
        windows = self.windows
        return proportional({SLOPE: -windows.heading * ~windows.has_gradients}, values, -windows.drag)


class OnRoute(Force):
    """The route's chainage may be shifted against the runs', and its curves may resist more or less than stated."""

    def __init__(self, windows: Windows, given: Given, ground: Ground) -> None:
        super().__init__(windows, given)
        self._ground = ground
        self._by_shifts: dict[tuple[float, ...], tuple[Floats, Floats, Floats]] = {}

    def unknowns(self) -> Iterator[Unknown]:
        train = self.given.train
        smoothing = _SURVEYED_SCALE if self._ground.surveyed else 0.0
        curve_sigma = max(train.uncertainty.curve_percent / 100 / SIGMAS, smoothing)
        yield Unknown(RELIEF, 0.0, smoothing)
        yield Unknown(CURVE_FACTOR, train.curve_factor, curve_sigma if self._unshifted[1].any() else 0.0, of_files=True)
        for name in SHIFTS:
            yield Unknown(name, 0.0, train.uncertainty.position_m / SIGMAS, of_files=True)

    def push(self, values: Values) -> Push:
        windows, stated_factor = self.windows, self.given.train.curve_factor
        whole = {name: float(round(values[name])) for name in SHIFTS}
        climbing, curving, by_shift = self._felt(whole)
        # The windows' own drag is the more exact, so the route gives only the changes to it.
        drag = windows.drag - self._unshifted[0] - stated_factor * self._unshifted[1]
        drag += (1 + values[RELIEF]) * climbing + values[CURVE_FACTOR] * curving
        drag += by_shift * (shift_m(windows, values) - shift_m(windows, whole))
        shifts = {SHIFTS[0]: -by_shift * ~windows.by_chainage, SHIFTS[1]: -by_shift * windows.by_chainage}
        return Push(-drag, {RELIEF: -climbing, CURVE_FACTOR: -curving} | shifts)

    @cached_property
    def _unshifted(self) -> tuple[Floats, Floats]:
        return self._ground.parts(self.windows)

    def _felt(self, shifts: Values) -> tuple[Floats, Floats, Floats]:
        """The drag of the gradients, that of the curves, and what a metre more of shift adds. It is slow, so kept."""
        key = tuple(shifts.values())
        if key not in self._by_shifts:
            windows, ground, at_m = self.windows, self._ground, shift_m(self.windows, shifts)
            by_shift = np.zeros(len(windows))
            if self.given.train.uncertainty.position_m:
                behind, ahead = (ground.drag(windows, at_m + way * _NUDGE_M) for way in (-1, 1))
                by_shift = (ahead - behind) / (2 * _NUDGE_M)
            self._by_shifts[key] = *(ground.parts(windows, at_m) if any(key) else self._unshifted), by_shift
        return self._by_shifts[key]
