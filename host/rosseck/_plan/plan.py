"""A whole run, planned: as fast as can be, or to a given time."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rosseck._errors import RosseckError
from rosseck._model.day import Day
from rosseck._model.route import Line
from rosseck._model.timetable import Schedule, clock_text
from rosseck._model.train import Train
from rosseck._model.units import MS_TO_KMH

from .course import Course, Survey
from .running import Profile, Runner, Span, StallError

if TYPE_CHECKING:
    from .sharing import Stretch

_NOTICED_S = 1.0
_CLEAR_M = 20.0
_FLOOR_SHARE = 0.8
_CATCHING_UP_M = 300.0


class Coast(NamedTuple):
    from_m: float  # along the heading
    by_m: float  # a train that is slower than planned may pull on until here
    to_m: float
    from_ms: float
    by_ms: float
    floor_ms: float  # one that falls below this should pull again


@dataclass(frozen=True, eq=False)
class Plan:
    runner: Runner
    courses: list[Course]
    shortest: list[Profile]  # for each leg
    profile: Profile
    coasts: list[Coast] = field(default_factory=list)
    flat_out: Runner | None = None  # with the full brake, where `runner` keeps a reserve
    stretches: list["Stretch"] = field(default_factory=list)  # of a timetable

    @property
    def line(self) -> Line:
        return self.runner.survey.line

    def supplements_s(self) -> list[float]:
        """Rosseck's Δt: what each stop on the way adds to the shortest time, without its dwell."""
        runner, courses, from_ms, stopping_s = self.flat_out or self.runner, [], [], []
        for (before, after), legs in zip(pairwise(self.shortest), pairwise(self.courses), strict=True):
            first, last = _before_braking(before), _caught_up(after, legs[1])
            courses.append(runner.survey.through(*legs, first, last))
            from_ms.append(float(before.speed_ms[first]))
            stopping_s.append(before.time_s[-1] - before.time_s[first] + after.time_s[last])
        passing = runner.run_each(courses, from_ms=from_ms)
        return [float(time_s - through.time_s[-1]) for time_s, through in zip(stopping_s, passing, strict=True)]

    def at_steady_speed(self) -> tuple[float, float] | None:
        """The top speed, and the energy, of a run that takes as long without coasting. None if that would stall."""
        from .coasting import steady_top_ms

        time_s = float(self.profile.time_s[-1])
        top_ms = steady_top_ms(self.runner, self.courses, time_s)
        try:
            steady = Profile.joined(self.runner.run_each(self.courses, (), top_ms))
        except StallError:
            return None
        return (top_ms, float(steady.energy_kwh[-1])) if abs(steady.time_s[-1] - time_s) < 1 else None


def plan_day(day: Day, warnings: list[str]) -> list[Plan]:
    """One for each trip."""
    assert day.route
    if day.trips:
        return [plan_timetable(day.train, trip, day.rail, warnings) for trip in day.trips]
    return [make_plan(day.train, Line.met_by(day.train, day.route, day.heading), day.rail, day.given.time_s, warnings)]


def make_plan(train: Train, line: Line, rail: str, time_s: float | None, warnings: list[str]) -> Plan:
    runner = flat_out = Runner(Survey(train, line, rail))
    courses = runner.survey.legs()
    shortest = runner.run_each(courses)
    profile = Profile.joined(shortest)
    if train.traction and profile.speed_ms.max() * MS_TO_KMH > train.traction.speed_kmh[-1] + 0.5:
        warnings.append(f"{train.source}: the train outruns [traction], whose last effort is taken to hold.")
    if time_s is not None and time_s < profile.time_s[-1] - 0.05:
        raise RosseckError(f"--time is {time_s:g} s, but the shortest running time is {profile.time_s[-1]:.1f} s.")
    if time_s is None or time_s < profile.time_s[-1] + 0.05:
        return Plan(runner, courses, shortest, profile)

    from .coasting import find_coasts

    try:
        runner, courses = _with_reserve(train, line, rail, time_s)
    except RosseckError as error:
        warnings.append(f"This plan uses the full brake, so a train that follows the advice will be late. {error}")
    spans = find_coasts(runner, courses, time_s)
    profile = Profile.joined(runner.run_each(courses, spans))
    if abs(miss_s := time_s - profile.time_s[-1]) > 1:
        warnings.append(f"Coasting cannot use all the slack: the train arrives {miss_s:.0f} s early.")
    return Plan(runner, courses, shortest, profile, [_coast(profile, *span) for span in spans], flat_out)


def plan_timetable(train: Train, schedule: Schedule, rail: str, warnings: list[str]) -> Plan:
    from .sharing import share_slack

    runner = as_advised(train, Line.met_by(train, schedule.route, schedule.heading), rail)
    courses = runner.survey.legs()
    shortest = runner.run_each(courses)
    stretches = share_slack(runner, courses, schedule)
    spans, holds = _joined([span for one in stretches for span in one.coasts]), [one.hold for one in stretches]
    profile = Profile.joined(runner.run_each(courses, spans, holds=holds))
    for stretch in stretches:
        due_s = stretch.to.arrival_s or 0.0
        where = f"{schedule.name}: {clock_text(due_s)} at {stretch.to.name!r}"
        if stretch.shortfall_s >= _NOTICED_S:
            warnings.append(f"{where} cannot be kept. Flat out, the train is {stretch.shortfall_s:.0f} s late.")
        elif due_s - stretch.arrival_s >= _NOTICED_S:
            warnings.append(f"{where} leaves more slack than can be used: {due_s - stretch.arrival_s:.0f} s early.")
    return Plan(runner, courses, shortest, profile, [_coast(profile, *span) for span in spans], None, stretches)


def _before_braking(leg: Profile) -> int:
    """The last row that the stop at the leg's end has no bearing on."""
    from_m = float(leg.along_m[-1])
    for point in reversed(leg.brake_points):
        if point.target_m >= from_m - _CLEAR_M:
            from_m = point.along_m
    return max(int(np.searchsorted(leg.along_m, from_m - _CLEAR_M)) - 1, 0) if leg.brake_points else 0


def _caught_up(leg: Profile, course: Course) -> int:
    """The row of the first limit that the train reaches or target that it brakes for. There a stop no longer shows."""
    at_limit = leg.speed_ms**2 >= course.limit_sq - 1e-9
    row = at_limit.argmax()
    reached_m = float(leg.along_m[row]) + _CLEAR_M if at_limit[row] else np.inf
    if leg.brake_points and reached_m >= leg.brake_points[0].along_m:
        reached_m = leg.brake_points[0].target_m
    return int(leg.along_m.searchsorted(reached_m + 1e-5)) - 1


def _joined(spans: list[Span]) -> list[Span]:
    """A coast goes on through a passing time."""
    joined: list[Span] = []
    for first, last in spans:
        joined.append((joined.pop()[0] if joined and joined[-1][1] == first else first, last))
    return joined


def as_advised(train: Train, line: Line, rail: str) -> Runner:
    """With the brake's reserve."""
    return Runner(Survey(train, line, rail, train.brake.service_share if train.brake else 1.0))


def _with_reserve(train: Train, line: Line, rail: str, time_s: float) -> tuple[Runner, list[Course]]:
    runner = as_advised(train, line, rail)
    legs = runner.survey.legs()
    shortest_s = sum(float(leg.time_s[-1]) for leg in runner.run_each(legs))
    if shortest_s > time_s:
        raise RosseckError(f"With the brake's reserve, the shortest running time is {shortest_s:.1f} s.")
    return runner, legs


def _coast(profile: Profile, from_m: float, to_m: float) -> Coast:
    stops_m = [
        point.along_m for point in profile.brake_points if from_m < point.target_m <= to_m and not point.target_ms
    ]
    speeds = np.interp(np.linspace(from_m, max(from_m, min([to_m, *stops_m])), 400), profile.along_m, profile.speed_ms)
    by_m = from_m + min(_CATCHING_UP_M, (to_m - from_m) / 3)
    from_ms, by_ms = np.interp([from_m, by_m], profile.along_m, profile.speed_ms).tolist()
    return Coast(from_m, by_m, to_m, from_ms, by_ms, _FLOOR_SHARE * float(speeds.min()))
