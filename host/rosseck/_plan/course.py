"""A stretch from one halt to another as a grid of places, with all that caps the speed at each."""

from bisect import bisect_right
from dataclasses import dataclass
from math import sqrt

import numpy as np

from rosseck._model.braking import Brakes, BrakingCurve
from rosseck._model.route import Line
from rosseck._model.targets import Target, binding_targets, find_targets, top_speed_ms
from rosseck._model.train import Train
from rosseck._model.units import Floats, Ints

_STEP_M = 10.0
_NEAR_STOP_M = 0.05 * 1.5 ** np.arange(17)  # time runs fast against distance there
_NEVER = 1e9


@dataclass(frozen=True, eq=False)
class Course:
    """Speeds are squared, since a square is linear in distance under a steady force."""

    along_m: Floats
    drag: Floats  # at the middle of each step
    tunnel_share: Floats
    limit_sq: Floats
    acting_sq: Floats  # on this, the brake acts
    applied_sq: Floats  # above this, it must have been applied
    applied_for: Ints  # for this one of the targets
    targets: list[Target]


class Survey:
    """A train on a line, from which courses are cut. Each braking curve is drawn once."""

    def __init__(self, train: Train, line: Line, rail: str, share: float = 1.0) -> None:
        self.train, self.line, self.brakes = train, line, Brakes(train, rail, share)
        self.top_ms = top_speed_ms(train, line)
        self.brakes.check_descents(line, self.top_ms)
        self._limits = find_targets(line, self.top_ms, with_stops=False)
        middles_m = (line.knots_m[1:] + line.knots_m[:-1]) / 2
        self._limits_sq = np.minimum(line.limits_ms(middles_m), self.top_ms) ** 2  # from each knot to the next
        self._curves: dict[tuple[float, float], BrakingCurve] = {}

    def course(self, from_m: float, to_m: float, until_m: float = np.inf) -> Course:
        """To a halt at `to_m`, passing any stop in between. What lies beyond `until_m` is left off."""
        line = self.line
        first, after = (
            bisect_right(self._limits, at, key=lambda target: target.along_m) for at in (from_m, to_m - 1e-6)
        )
        bound = binding_targets([*self._limits[first:after], Target(to_m, 0.0, 0.0)], self.curve)
        last_m = min(to_m, until_m + _STEP_M)
        first, after = line.knots_m.searchsorted([from_m, last_m]).tolist()
        knots = line.knots_m[first:after]
        places = [np.arange(from_m, last_m, _STEP_M), knots, from_m + _NEAR_STOP_M, to_m - _NEAR_STOP_M]
        inner = np.sort(np.concatenate([*places, [(from_m + to_m) / 2]]).round(6), kind="stable")  # it merges runs
        kept = (inner > from_m + 1e-5) & (inner < to_m - 1e-5) & np.concatenate([[True], inner[1:] > inner[:-1]])
        along = np.concatenate([[from_m], inner[kept], [to_m]])
        whole = until_m >= to_m - 1e-5
        along = along if whole else along[: np.searchsorted(along, until_m + 1e-5)]
        middles = (along[1:] + along[:-1]) / 2
        changes = np.concatenate([[0], middles.searchsorted(knots), [len(middles)]])
        limits_sq = self._limits_sq.take(np.arange(first - 1, after), mode="clip").repeat(changes[1:] - changes[:-1])
        acting, applied = np.full((2, len(along)), _NEVER)
        applied_for = np.zeros(len(along), dtype=np.intp)
        for index, (target, curve) in enumerate(bound):
            rows = slice(along.searchsorted(curve.applied_m.min()), along.searchsorted(target.along_m + 1e-5))
            if rows.start == rows.stop:
                continue
            own = np.interp(-along[rows], -curve.acting_m, curve.acting_ms**2, right=_NEVER)
            np.minimum(acting[rows], own, out=acting[rows])
            own = np.interp(-along[rows], np.maximum.accumulate(-curve.applied_m), np.maximum(curve.applied_ms, 0) ** 2)
            own = np.maximum(own, target.speed_ms**2)
            applied_for[rows][own < applied[rows]] = index
            np.minimum(applied[rows], own, out=applied[rows])
        if whole:
            acting[-1] = applied[-1] = 0.0
        limit_sq = np.concatenate([limits_sq[:1], np.minimum(limits_sq[:-1], limits_sq[1:]), limits_sq[-1:]])
        targets = [target for target, _ in bound]
        felt = line.drag(middles), line.tunnel_share(middles)
        return Course(along, *felt, limit_sq, acting, applied, applied_for, targets)

    def legs(self) -> list[Course]:
        places = [stop.position_m for stop in self.line.stops]
        return [self.course(*ends) for ends in zip(places, places[1:], strict=False)]

    def curve(self, target: Target) -> BrakingCurve:
        key = target.along_m, target.speed_ms
        if key not in self._curves:
            self._curves[key] = self._draw(*key)
        return self._curves[key]

    def _draw(self, along_m: float, speed_ms: float) -> BrakingCurve:
        """Only up to the limit on the approach, if that holds all along the curve: a faster train has slowed before."""
        knots = self.line.knots_m
        last = min(max(int(knots.searchsorted(along_m - 1e-4)), 1), len(self._limits_sq))
        approach_sq = self._limits_sq[last - 1]
        curve = self.brakes.curve(self.line, along_m, speed_ms, max(sqrt(approach_sq), speed_ms))
        first = max(int(knots.searchsorted(curve.applied_m.min())) - 1, 0)
        if self._limits_sq[first:last].max(initial=0) > approach_sq:
            return self.brakes.curve(self.line, along_m, speed_ms, self.top_ms)
        return curve
