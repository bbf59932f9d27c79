"""The ways in which a leg between two stops can be driven: a row of coasts, with a pull before each."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from rosseck._model.units import KMH_TO_MS, Floats
from rosseck._plan.course import Course
from rosseck._plan.running import Runner

_SLOW_SHARES = 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0  # of a leg
_DEPTHS = 0.8, 0.6, 0.45, 0.33  # a fast coast ends at this share of its first speed
_SLOW_FROM, _SLOW_TO, _SLOWEST_MS = 0.42, 0.25, 15 * KMH_TO_MS  # shares of the top speed
_SHORTEST_S = 35.0
_PULL_S = 10.0  # between two coasts, at the least
_CLEAR_S = 14.0  # before a brake point, where the lamp turns yellow
_UNDER_LIMIT_MS = 1 * KMH_TO_MS
_SPENT_MS2 = 0.04  # with less to spare, the train has all but reached the speed that it can
_TIGHT_PERMILLE = 1.5  # of curve resistance; about 500 m of radius
_TABLE_MS = 0.25


class Style(NamedTuple):
    """Fast coasts show b, and slow ones a. A share of the leg is slow, at its lower or its higher positions."""

    depth: float
    slow_share: float
    slow_first: bool


STYLES = [Style(depth, 0.0, True) for depth in _DEPTHS] + [
    Style(depth, share, first) for depth in _DEPTHS[:2] for share in _SLOW_SHARES for first in (True, False)
]


class Span(NamedTuple):
    """A coast, with the speed at each place on the way."""

    along_m: Floats
    speed_ms: Floats

    @property
    def steps_s(self) -> Floats:
        return 2 * np.diff(self.along_m) / (self.speed_ms[1:] + self.speed_ms[:-1])


class Leg:
    def __init__(self, runner: Runner, course: Course) -> None:
        self.runner, self.course = runner, course
        line, along_m = runner.survey.line, course.along_m
        self._limit_ms = np.sqrt(course.limit_sq)
        ahead = np.searchsorted(along_m, along_m + _CLEAR_S * np.sqrt(np.minimum(course.applied_sq, course.limit_sq)))
        clear_sq = np.minimum(course.applied_sq, course.applied_sq[np.minimum(ahead, len(along_m) - 1)])
        self.curving = line.under_train(line.curve_permille, along_m)
        is_open = (line.tunnel_share(along_m) == 0) & (self.curving <= max(_TIGHT_PERMILLE, np.median(self.curving)))
        self._clear_ms = (np.sqrt(np.minimum(clear_sq, course.limit_sq)) * is_open).tolist()
        speeds_ms = np.arange(0, runner.survey.top_ms + 1, _TABLE_MS)
        self._pulls_ms2 = np.interp(speeds_ms, runner.speeds_ms, runner.pull).tolist()
        self._drags_ms2 = runner.resistance(speeds_ms).tolist()

    def drive(self, style: Style) -> tuple[float, list[Span]]:
        """The seconds that it takes, and its coasts."""
        course, (from_ms, to_ms) = self.course, self._speeds_ms(style)
        most_sq = np.minimum(course.acting_sq, course.limit_sq)[1:].tolist()
        speeds_ms, rows = [0.0], []
        time_s, ended_s, began_s, began = 0.0, 0.0, 0.0, None
        for row, (step_m, slope_ms2) in enumerate(zip(course.steps_m.tolist(), course.drag_ms2.tolist(), strict=True)):
            speed_ms, at = speeds_ms[-1], int(speeds_ms[-1] / _TABLE_MS + 0.5)
            rolling_ms2 = -slope_ms2 - self._drags_ms2[at]
            pulling_ms2 = rolling_ms2 + self._pulls_ms2[at]
            may_coast = to_ms[row] < speed_ms < self._clear_ms[row]
            is_fast = speed_ms >= from_ms[row] - 1e-6 or pulling_ms2 < _SPENT_MS2
            if began is not None and not may_coast:
                rows += [slice(began, row + 1)] * (time_s - began_s >= _SHORTEST_S)
                began, ended_s = None, time_s
            elif began is None and may_coast and is_fast and time_s > ended_s + _PULL_S:
                began, began_s = row, time_s
            square = speed_ms**2 + 2 * step_m * rolling_ms2
            if began is None:
                square = max(square, min(speed_ms**2 + 2 * step_m * pulling_ms2, from_ms[row] ** 2))
            speeds_ms.append(sqrt(max(min(square, most_sq[row]), 0.01)))
            time_s += 2 * step_m / (speed_ms + speeds_ms[-1])
        return time_s, [Span(course.along_m[own], np.array(speeds_ms[own])) for own in rows]

    def _speeds_ms(self, style: Style) -> tuple[list[float], list[float]]:
        """At each place, the speeds at which a coast begins and ends. A style has the same places both ways."""
        position_m, top_ms = self.runner.survey.line.heading * self.course.along_m, self.runner.survey.top_ms
        share = (position_m - position_m.min()) / np.ptp(position_m)
        is_slow = (share if style.slow_first else 1 - share) < style.slow_share
        fast_ms = self._limit_ms - _UNDER_LIMIT_MS
        from_ms = np.where(is_slow, np.minimum(max(_SLOW_FROM * top_ms, 1.5 * _SLOWEST_MS), fast_ms), fast_ms)
        to_ms = np.where(is_slow, from_ms * _SLOW_TO / _SLOW_FROM, from_ms * style.depth)
        return from_ms.tolist(), np.maximum(to_ms, _SLOWEST_MS).tolist()
