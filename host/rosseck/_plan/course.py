"""A stretch from one halt to another as a grid of places, with all that caps the speed at each."""

from bisect import bisect_right
from collections.abc import Sequence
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
_SEAM = np.zeros(1)


@dataclass(frozen=True, eq=False)
class Course:
    """Speeds are squared, since a square is linear in distance under a steady force."""

    along_m: Floats
    steps_m: Floats
    drag_ms2: Floats  # at the middle of each step
    tunnel_share: Floats
    limit_sq: Floats
    acting_sq: Floats  # on this, the brake acts
    applied_sq: Floats  # above this, it must have been applied
    applied_for: Ints  # for this one of the targets
    targets: list[Target]

    @classmethod
    def chained(cls, courses: Sequence["Course"]) -> "Course":
        """With a step of no length from each to the next."""
        if len(courses) == 1:
            return courses[0]

        def at_places(name: str) -> Floats:
            return np.concatenate([getattr(course, name) for course in courses])

        def at_steps(name: str) -> Floats:
            return np.concatenate([part for course in courses for part in (getattr(course, name), _SEAM)])[:-1]

        targets: list[Target] = []
        indexes = []
        for course in courses:
            indexes.append(course.applied_for + len(targets))
            targets += course.targets
        steps = at_steps("steps_m"), at_steps("drag_ms2"), at_steps("tunnel_share")
        caps = at_places("limit_sq"), at_places("acting_sq"), at_places("applied_sq")
        return cls(at_places("along_m"), *steps, *caps, np.concatenate(indexes), targets)


class Survey:
    """A train on a line, from which courses are cut. Each braking curve is drawn once."""

    def __init__(self, train: Train, line: Line, rail: str, share: float = 1.0) -> None:
        self.train, self.line, self.brakes = train, line, Brakes(train, rail, share)
        self.top_ms = top_speed_ms(train, line)
        self.brakes.check_descents(line, self.top_ms)
        self._limits = find_targets(line, self.top_ms, with_stops=False)
        self._limits_m = [target.along_m for target in self._limits]
        middles_m = (line.knots_m[1:] + line.knots_m[:-1]) / 2
        self._limits_sq = np.minimum(line.limits_ms(middles_m), self.top_ms) ** 2  # from each knot to the next
        self._curves: dict[tuple[float, float], BrakingCurve] = {}

    def legs(self) -> list[Course]:
        places = [stop.position_m for stop in self.line.stops]
        return [self._leg(*ends) for ends in zip(places, places[1:], strict=False)]

    def through(self, before: Course, after: Course, first: int, last: int) -> Course:
        """Past the stop between two legs, from a row of the one to a row of the other."""
        along = np.concatenate([before.along_m[first:-1], after.along_m[: last + 1]])
        limit_sq = np.concatenate([before.limit_sq[first:-1], after.limit_sq[: last + 1]])
        limit_sq[-last - 1] = min(before.limit_sq[-1], after.limit_sq[0])
        drag = np.concatenate([before.drag_ms2[first:], after.drag_ms2[:last]])
        tunnel_share = np.concatenate([before.tunnel_share[first:], after.tunnel_share[:last]])
        return self._capped(along, drag, tunnel_share, limit_sq, float(after.along_m[-1]))

    def _leg(self, from_m: float, to_m: float) -> Course:
        line = self.line
        first, after = line.knots_m.searchsorted(from_m), line.knots_m.searchsorted(to_m)
        knots = line.knots_m[first:after]
        along = _places(from_m, to_m, knots)
        middles = 0.5 * (along[1:] + along[:-1])
        changes = np.concatenate([[0], middles.searchsorted(knots), [len(middles)]])
        limits_sq = self._limits_sq.take(np.arange(first - 1, after), mode="clip").repeat(changes[1:] - changes[:-1])
        limit_sq = np.concatenate([limits_sq[:1], np.minimum(limits_sq[:-1], limits_sq[1:]), limits_sq[-1:]])
        drag = line.drag(middles) * self.brakes.permille_to_ms2
        return self._capped(along, drag, line.tunnel_share(middles), limit_sq, to_m)

    def _capped(self, along: Floats, drag: Floats, tunnel_share: Floats, limit_sq: Floats, halt_m: float) -> Course:
        """By the brakings for a halt, and for the limits on the way to it."""
        ahead = slice(bisect_right(self._limits_m, float(along[0])), bisect_right(self._limits_m, halt_m - 1e-6))
        bound = binding_targets([*self._limits[ahead], Target(halt_m, 0.0, 0.0)], self.curve)
        acting, applied, applied_for = _caps(along, bound)
        if along[-1] == halt_m:
            acting[-1] = applied[-1] = 0.0
        steps, targets = along[1:] - along[:-1], [target for target, _ in bound]
        return Course(along, steps, drag, tunnel_share, limit_sq, acting, applied, applied_for, targets)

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
        first = max(int(knots.searchsorted(curve.from_m)) - 1, 0)
        if max(self._limits_sq[first:last].tolist(), default=0.0) > approach_sq:
            return self.brakes.curve(self.line, along_m, speed_ms, self.top_ms)
        return curve


def _places(from_m: float, to_m: float, knots_m: Floats) -> Floats:
    ends = from_m, (from_m + to_m) / 2, to_m
    kinds = np.arange(from_m, to_m, _STEP_M), knots_m, from_m + _NEAR_STOP_M, to_m - _NEAR_STOP_M, ends
    places = np.concatenate(kinds).round(6)
    places.sort(kind="stable")  # it merges runs
    places = places[places.searchsorted(from_m + 1e-5, "right") - 1 : places.searchsorted(to_m - 1e-5) + 1]
    places[0], places[-1] = from_m, to_m
    new = np.empty(len(places), dtype=bool)
    new[0], new[1:] = True, places[1:] > places[:-1]
    return places[new]


def _caps(along_m: Floats, bound: list[tuple[Target, BrakingCurve]]) -> tuple[Floats, Floats, Ints]:
    """`acting_sq`, `applied_sq` and `applied_for`."""
    acting = np.full(len(along_m), _NEVER)
    applied, applied_for = acting.copy(), np.zeros(len(along_m), dtype=np.intp)
    for index, (target, curve) in enumerate(bound):
        rows = slice(along_m.searchsorted(curve.from_m), along_m.searchsorted(target.along_m + 1e-5))
        if rows.start == rows.stop:
            continue
        back_m, acting_here, applied_here = -along_m[rows], acting[rows], applied[rows]
        np.minimum(acting_here, np.interp(back_m, -curve.acting_m, curve.acting_ms**2, right=_NEVER), out=acting_here)
        own = np.interp(back_m, np.maximum.accumulate(-curve.applied_m), np.maximum(curve.applied_ms, 0.0) ** 2)
        own = np.maximum(own, target.speed_ms**2)
        applied_for[rows][own < applied_here] = index
        np.minimum(applied_here, own, out=applied_here)
    return acting, applied, applied_for
