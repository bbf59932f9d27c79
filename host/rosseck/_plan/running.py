"""Drives a course: full effort up to the limit, coasting where told, and braking as late as can be."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from math import inf

import numpy as np

from rosseck._errors import RosseckError
from rosseck._model.effort import most_effort_kn
from rosseck._model.units import J_TO_KWH, MS_TO_KMH, Floats

from .course import Course, Survey
from .stepping import TABLE_MS, Stepper
from .walk import BrakePoint, Orders, Stall, Walk

Span = tuple[float, float]
Hold = tuple[float, float, float]  # from, to, and the speed above which the power is off
_MOST_PULL_MS2 = 15.0  # with much more, one step could outrun the table of speeds
_TINY = 1e-100  # for a divisor that is 0 between two legs


class StallError(RosseckError):
    pass


@dataclass(frozen=True, eq=False)
class Profile:
    along_m: Floats
    speed_ms: Floats
    time_s: Floats
    energy_kwh: Floats  # at the rim, summed from the start
    brake_points: list[BrakePoint]

    @classmethod
    def joined(cls, legs: Sequence["Profile"]) -> "Profile":
        def chained(name: str, summed: bool) -> Floats:
            columns = [getattr(leg, name) for leg in legs]
            before = np.cumsum([0.0, *(summed * column[-1] for column in columns)])
            return np.concatenate([columns[0][:1], *(c[1:] + more for c, more in zip(columns, before, strict=False))])

        places, speeds = chained("along_m", False), chained("speed_ms", False)
        points = [point for leg in legs for point in leg.brake_points]
        return cls(places, speeds, chained("time_s", True), chained("energy_kwh", True), points)


class Runner:
    """Forces are in m/s² here."""

    def __init__(self, survey: Survey) -> None:
        self.survey, train = survey, survey.train
        self._resistance = train.need(train.resistance, "[resistance]", "plan a run; `fit --update-train` writes it")
        self.per_permille = train.permille_to_ms2
        self._tunnel_per_square = self._resistance.more_in_tunnel(MS_TO_KMH) * self.per_permille
        self.speeds_ms = np.arange(0, survey.top_ms + 20, TABLE_MS)
        self.pull = 1000 * most_effort_kn(train, self.speeds_ms) / train.weight_kn * self.per_permille
        if self.pull.max() > _MOST_PULL_MS2:
            weights = self.pull.max() / self.per_permille / 1000
            raise RosseckError(
                f"{train.source}: [traction] pulls {weights:.0f} times the weight of "
                f"mass_t = {train.mass_t:g}, which no wheel can. Give mass_t in tonnes, and effort_kn in kN."
            )
        rolled = -self.resistance(self.speeds_ms)
        self._stepper = Stepper(self.pull + rolled, rolled)
        self._to_kwh = 1000 * train.mass_t * train.rotating_mass_factor * J_TO_KWH

    def resistance(self, speed_ms: Floats, tunnel_share: Floats | float = 0.0) -> Floats:
        kmh = speed_ms * MS_TO_KMH
        permille = self._resistance.at(kmh)
        if self._tunnel_per_square:
            permille = permille + tunnel_share * self._resistance.more_in_tunnel(kmh)
        return permille * self.per_permille

    def run(
        self, course: Course, coasts: Sequence[Span] = (), top_ms: float = inf, holds: Sequence[Hold] = ()
    ) -> Profile:
        return self.run_each([course], coasts, top_ms, holds)[0]

    def run_each(
        self,
        courses: Sequence[Course],
        coasts: Sequence[Span] = (),
        top_ms: float = inf,
        holds: Sequence[Hold] = (),
        from_ms: Sequence[float] = (),
    ) -> list[Profile]:
        """From rest, or from these speeds. All at once, since numpy takes nearly as long over a short column.

        With coasts or holds, the courses must follow each other along the line.
        """
        if not courses:
            return []
        whole = Course.chained(courses)
        firsts = [0, *accumulate(len(course.along_m) for course in courses)]
        starts = zip(pairwise(firsts), from_ms or [0.0] * len(courses), strict=True)
        walk = Walk(self._stepper, whole, _orders(whole, coasts, top_ms, holds), self._tunnel_per_square)
        try:
            points = [walk.go(range(*rows), speed_ms**2) for rows, speed_ms in starts]
        except Stall as stall:
            raise self._stall(stall.along_m, stall.drag_ms2) from None
        speeds = np.sqrt(walk.squares)
        time_s, energy_kwh = self._sums(whole, walk, speeds)
        profiles = []
        for course, (first, after), its_points in zip(courses, pairwise(firsts), points, strict=True):
            spent = time_s[first:after] - time_s[first], energy_kwh[first:after] - energy_kwh[first]
            profiles.append(Profile(course.along_m, speeds[first:after], *spent, its_points))
        return profiles

    def _sums(self, course: Course, walk: Walk, speeds: Floats) -> tuple[Floats, Floats]:
        """Of time and energy, up to each place."""
        means = 0.5 * (speeds[1:] + speeds[:-1])
        against = self.resistance(means, course.tunnel_share) + course.drag_ms2
        work = 0.5 * (walk.squares[1:] - walk.squares[:-1]) + against * course.steps_m
        time_s, energy = np.zeros(len(speeds)), np.zeros(len(speeds))
        (course.steps_m / np.maximum(means, _TINY)).cumsum(out=time_s[1:])
        (np.maximum(work, 0.0) * walk.pulling).cumsum(out=energy[1:])
        return time_s, energy * self._to_kwh

    def _stall(self, along_m: float, drag: float) -> StallError:
        return StallError(
            f"The train stalls at {self.survey.line.heading * along_m + 0:.0f} m, where gradient and curve come to "
            f"{drag / self.per_permille:.1f} ‰. Lessen the load (see `rosseck study haul`), or check [traction]."
        )


def _orders(course: Course, coasts: Sequence[Span], top_ms: float, holds: Sequence[Hold]) -> Orders:
    along = course.along_m
    coasting = np.zeros(len(course.steps_m))
    for first, last in coasts:
        rows = slice(max(along.searchsorted(first) - 1, 0), along.searchsorted(last))
        coasted_m = np.diff(along[rows.start : rows.stop + 1].clip(first, last))
        coasting[rows] += coasted_m / np.maximum(course.steps_m[rows], _TINY)
    limit_sq = np.minimum(course.limit_sq, top_ms**2)
    hold_sq = limit_sq.copy()
    for first, last, speed_ms in holds:
        held = slice(*along.searchsorted([first, last + 1e-6], "right"))
        hold_sq[held] = np.minimum(limit_sq[held], speed_ms**2)
    return Orders(coasting, limit_sq, hold_sq)
