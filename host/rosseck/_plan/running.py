"""Drives a course: full effort up to the limit, coasting where told, and braking as late as can be."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import floor, inf, sqrt
from typing import NamedTuple, cast

import numpy as np

from rosseck._errors import RosseckError
from rosseck._model.effort import most_effort_kn
from rosseck._model.units import J_TO_KWH, MS_TO_KMH, Bools, Floats, Ints

from .course import Course, Survey

Span = tuple[float, float]
Hold = tuple[float, float, float]  # from, to, and the speed above which the power is off
_TABLE_MS = 0.02
_CRAWL_SQ, _CRAWL_STEP_M = 9.0, 0.5  # slower than this, a whole step could overshoot the balancing speed
_MOST_PULL_MS2 = 15.0  # with much more, one step could outrun the table of speeds
_BRISK_SQ = 100.0  # no gradient takes this away in half a step
_SPARE_MS2 = 0.005
_STALLED_SQ = 0.05**2


class StallError(RosseckError):
    pass


class BrakePoint(NamedTuple):
    along_m: float
    speed_ms: float
    target_m: float
    target_ms: float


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
        self.speeds_ms = np.arange(0, survey.top_ms + 20, _TABLE_MS)
        self.pull = 1000 * most_effort_kn(train, self.speeds_ms) / train.weight_kn * self.per_permille
        if self.pull.max() > _MOST_PULL_MS2:
            weights = self.pull.max() / self.per_permille / 1000
            raise RosseckError(
                f"{train.source}: [traction] pulls {weights:.0f} times the weight of "
                f"mass_t = {train.mass_t:g}, which no wheel can. Give mass_t in tonnes, and effort_kn in kN."
            )
        rolled = -self.resistance(self.speeds_ms)
        pulled = self.pull + rolled
        self._spare = self.speeds_ms**2, pulled
        self._free = _views(pulled, rolled)
        slopes = np.diff(pulled) / _TABLE_MS
        self._pulled_lines = (pulled[:-1] - slopes * self.speeds_ms[:-1]).tolist(), slopes.tolist()
        self._to_kwh = 1000 * train.mass_t * train.rotating_mass_factor * J_TO_KWH

    def resistance(self, speed_ms: Floats, tunnel_share: Floats | float = 0.0) -> Floats:
        kmh = speed_ms * MS_TO_KMH
        more = tunnel_share * self._resistance.more_in_tunnel(kmh) if self._tunnel_per_square else 0.0
        return (self._resistance.at(kmh) + more) * self.per_permille

    def run(
        self,
        course: Course,
        coasts: Sequence[Span] = (),
        top_ms: float = inf,
        holds: Sequence[Hold] = (),
        from_ms: float = 0.0,
    ) -> Profile:
        along = course.along_m
        steps = along[1:] - along[:-1]
        coasting = np.zeros(len(steps))  # the share of each step
        for first, last in coasts:
            if last > along[0] and first < along[-1]:
                coasting += np.diff(np.clip(along, first, last)) / steps
        hold_sq = np.full(len(along), inf)
        for first, last, speed_ms in holds:
            hold_sq[(along > first) & (along <= last + 1e-6)] = speed_ms**2
        limit_sq = np.minimum(course.limit_sq, top_ms**2)
        squares, pulling, points = self._walk(course, coasting, limit_sq, hold_sq, from_ms**2)
        speeds = np.sqrt(squares)
        means = (speeds[1:] + speeds[:-1]) / 2
        against = self.resistance(means, course.tunnel_share) + course.drag * self.per_permille
        work = (squares[1:] - squares[:-1]) / 2 + against * steps
        time_s, energy = np.zeros((2, len(along)))
        (steps / means).cumsum(out=time_s[1:])
        (np.maximum(work, 0) * pulling).cumsum(out=energy[1:])
        return Profile(along, speeds, time_s, energy * self._to_kwh, points)

    def _cruising_until(self, course: Course, coasts: Floats, limit_sq: Floats, free_sq: Floats) -> Ints:
        """For a train that is at the limit at each place, the last place up to which it simply stays there."""
        spare = np.interp(limit_sq[1:], *self._spare) - course.tunnel_share * self._tunnel_per_square * limit_sq[1:]
        stays = (limit_sq[1:] == limit_sq[:-1]) & (coasts == 0) & (free_sq[1:] >= limit_sq[1:])
        stays &= spare > course.drag * self.per_permille + _SPARE_MS2
        ends = np.arange(len(stays) + 1)
        ends[:-1][stays] = len(stays)
        return np.minimum.accumulate(ends[::-1])[::-1]

    def _walk(
        self, course: Course, coasts: Floats, limit_sq: Floats, hold_sq: Floats, square: float
    ) -> tuple[Floats, Bools, list[BrakePoint]]:
        free_sq = np.minimum(np.minimum(course.acting_sq, course.applied_sq), hold_sq)
        cruising_until = self._cruising_until(course, coasts, limit_sq, free_sq)
        felt = course.drag * self.per_permille, course.tunnel_share * self._tunnel_per_square
        ceiling_sq = np.where(coasts == 0, np.minimum(free_sq, limit_sq)[1:], 0.0)
        steps, drags, tunnels, ceilings = _views(course.along_m[1:] - course.along_m[:-1], *felt, ceiling_sq)
        along, coasting, limits, holds = _views(course.along_m, coasts, limit_sq, hold_sq)
        acting, applied = _views(course.acting_sq, course.applied_sq)
        squares, pulling, points = np.full(len(along), square), coasts < 1, []
        at, braking_until = 1, -inf
        while at < len(along):
            braking = along[at] <= braking_until
            if not braking and square == limits[at] and (last := int(cruising_until[at - 1])) >= at:
                squares[at : last + 1], at = square, last + 1
                continue
            if not braking and _BRISK_SQ < square < ceilings[at - 1]:
                ahead = steps[at - 1 :], drags[at - 1 :], tunnels[at - 1 :], ceilings[at - 1 :]
                if pulled := self._pull_freely(square, zip(*ahead, strict=True)):
                    squares[at : at + len(pulled)] = pulled
                    square, at = pulled[-1], at + len(pulled)
                    continue
            if braking and acting[at] <= square:
                rows = slice(at, bisect_right(along, braking_until, at))
                curve = course.acting_sq[rows]
                if (curve[1:] <= curve[:-1]).all() and (curve <= limit_sq[rows]).all():  # it simply follows that
                    squares[rows], pulling[at - 1 : rows.stop - 1] = curve, False
                    square, at = acting[rows.stop - 1], rows.stop
                    continue
            step, drag = steps[at - 1], drags[at - 1] + tunnels[at - 1] * square
            if braking:
                pulling[at - 1] = False
                # Through the delay the speed holds, or a descent raises it, until the curve takes over.
                after = square if acting[at] <= square else max(self._advance(square, step, drag, 1.0), square)
            else:
                after = min(self._advance(square, step, drag, coasting[at - 1]), limits[at])
                if after > holds[at]:
                    after = min(max(self._advance(square, step, drag, 1.0), holds[at]), after)
                if after <= _STALLED_SQ and after <= square:
                    raise self._stall(along[at - 1] + step * min(square / (square - after + 1e-12), 1), drag)
                if after > applied[at] + 1e-9:
                    target = course.targets[course.applied_for[at]]
                    spare = max(min(applied[at - 1], 2 * applied[at] + 100) - square, 0.0)
                    share = spare / (spare + after - applied[at])
                    after = square + share * (after - square)
                    if after <= target.speed_ms**2 + 0.01:  # it only has to keep from gaining
                        after = target.speed_ms**2
                    else:
                        braking_until = target.along_m + 1e-5
                        points.append(BrakePoint(along[at - 1] + share * step, sqrt(after), *target[:2]))
            squares[at] = square = min(after, limits[at], acting[at])
            at += 1
        return squares, pulling, points

    def _pull_freely(self, square: float, ahead: Iterable[tuple[float, ...]]) -> list[float]:
        """`_advance` at full effort, for as long as no ceiling is met. Most steps are such, so it is spelt out."""
        (levels, slopes), squares = self._pulled_lines, []
        for step, drag, tunnel, ceiling in ahead:
            drag += tunnel * square
            speed = sqrt(square)
            row = floor(speed / _TABLE_MS)
            speed = sqrt(square + step * (levels[row] + slopes[row] * speed - drag))
            row = floor(speed / _TABLE_MS)
            square += 2.0 * step * (levels[row] + slopes[row] * speed - drag)
            if not _BRISK_SQ < square < ceiling:
                break
            squares.append(square)
        return squares

    def _advance(self, square: float, step: float, drag: float, coasting: float) -> float:
        count = 1 if square > _CRAWL_SQ else int(step / _CRAWL_STEP_M) + 1
        step /= count
        for _ in range(count):
            halfway = square + step * (self._gain(square, coasting) - drag)
            square += 2 * step * (self._gain(halfway, coasting) - drag)
        return square

    def _gain(self, square: float, coasting: float) -> float:
        pulled, rolled = self._free
        place = sqrt(square) / _TABLE_MS if square > 0 else 0.0
        row = int(place)
        gain = pulled[row] + (place - row) * (pulled[row + 1] - pulled[row])
        if coasting:
            gain += coasting * (rolled[row] + (place - row) * (rolled[row + 1] - rolled[row]) - gain)
        return gain

    def _stall(self, along_m: float, drag: float) -> StallError:
        return StallError(
            f"The train stalls at {self.survey.line.heading * along_m + 0:.0f} m, where gradient and curve come to "
            f"{drag / self.per_permille:.1f} ‰. Lessen the load (see `rosseck study haul`), or check [traction]."
        )


def _views(*columns: Floats) -> list[Sequence[float]]:
    """Their items are plain floats, as quick as a list's, and nothing is converted that is never read."""
    return [cast(Sequence[float], np.ascontiguousarray(column).data) for column in columns]
