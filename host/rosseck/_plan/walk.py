"""Finds the speed at each place of a course, one place after another. Speeds are squared, and forces in m/s²."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from rosseck._model.units import Floats

from .course import Course
from .stepping import CRAWL_SQ, Stepper, views

_SPARE_MS2 = 0.005
_STALLED_SQ = 0.05**2


class Stall(Exception):
    def __init__(self, along_m: float, drag_ms2: float) -> None:
        self.along_m, self.drag_ms2 = along_m, drag_ms2


class BrakePoint(NamedTuple):
    along_m: float
    speed_ms: float
    target_m: float
    target_ms: float


class Orders(NamedTuple):
    coasting: Floats  # the share of each step
    limit_sq: Floats
    hold_sq: Floats  # above this the power is off; it is no higher than the limit


class Walk:
    def __init__(self, stepper: Stepper, course: Course, orders: Orders, tunnel_per_square: float) -> None:
        self.squares, self.pulling = np.empty(len(course.along_m)), orders.coasting < 1.0
        self._stepper, self._course, self._orders = stepper, course, orders
        ceiling_sq = np.minimum(np.minimum(course.acting_sq, course.applied_sq), orders.hold_sq)[1:]  # of a free pull
        ceiling_sq[orders.coasting > 0.0] = 0.0
        tunnels = course.tunnel_share * tunnel_per_square
        self._steps = views(course.steps_m, course.drag_ms2, tunnels, ceiling_sq, orders.coasting)
        self._places = views(course.along_m, orders.limit_sq, orders.hold_sq, course.acting_sq, course.applied_sq)
        self._cruise_ends = self._find_cruise_ends(tunnels, ceiling_sq)

    def go(self, rows: range, square: float) -> list[BrakePoint]:
        """From this speed at the first row."""
        (steps, drags, tunnels, ceilings, coasting), (along, limits, holds, acting, applied) = self._steps, self._places
        squares, advance, ends = self.squares, self._stepper.advance, self._cruise_ends
        squares[rows.start], at, end = square, rows.start + 1, rows.stop
        points: list[BrakePoint] = []
        braking_until = -inf
        while at < end:
            braking = along[at] <= braking_until
            if not braking and square == limits[at] and (last := ends[bisect_left(ends, at - 1)]) >= at:
                squares[at : last + 1], at = square, last + 1
                continue
            if not braking and CRAWL_SQ < square < ceilings[at - 1]:
                ahead = (column[at - 1 : end - 1] for column in (steps, drags, tunnels, ceilings))
                if pulled := self._stepper.pull_freely(square, zip(*ahead, strict=True)):
                    squares[at : at + len(pulled)] = pulled
                    square, at = pulled[-1], at + len(pulled)
                    continue
            if braking and acting[at] <= square:
                after_target = bisect_right(along, braking_until, at, end)
                if self._follow_curve(at, after_target):
                    square, at = acting[after_target - 1], after_target
                    continue
            step, drag = steps[at - 1], drags[at - 1] + tunnels[at - 1] * square
            if braking:
                self.pulling[at - 1] = False
                # Through the delay the speed holds, or a descent raises it, until the curve takes over.
                after = square if acting[at] <= square else max(advance(square, step, drag, 1.0), square)
            else:
                after = min(advance(square, step, drag, coasting[at - 1]), limits[at])
                if after > holds[at]:
                    after = min(max(advance(square, step, drag, 1.0), holds[at]), after)
                if after <= _STALLED_SQ and after <= square:
                    raise Stall(along[at - 1] + step * min(square / (square - after + 1e-12), 1), drag)
                if after > applied[at] + 1e-9:
                    after, point = self._meet_curve(at, square, after)
                    if point:
                        braking_until = point.target_m + 1e-5
                        points.append(point)
            squares[at] = square = min(after, limits[at], acting[at])
            at += 1
        return points

    def _find_cruise_ends(self, tunnels: Floats, ceiling_sq: Floats) -> Sequence[int]:
        """The steps in which a train that is at the limit does not simply stay there, and each leg's last place."""
        course, limit_sq = self._course, self._orders.limit_sq
        after_sq = limit_sq[1:]
        spare = self._stepper.full_gain(after_sq) - tunnels * after_sq
        leaves = (after_sq != limit_sq[:-1]) | (ceiling_sq < after_sq) | (spare <= course.drag_ms2 + _SPARE_MS2)
        return np.append(leaves | (course.steps_m == 0.0), True).nonzero()[0].data

    def _follow_curve(self, first: int, after: int) -> bool:
        """Says whether the train simply does, which it cannot where the curve rises or lies above a limit."""
        curve = self._course.acting_sq[first:after]
        if not ((curve[1:] <= curve[:-1]).all() and (curve <= self._orders.limit_sq[first:after]).all()):
            return False
        self.squares[first:after], self.pulling[first - 1 : after - 1] = curve, False
        return True

    def _meet_curve(self, at: int, before: float, after: float) -> tuple[float, BrakePoint | None]:
        """Within the step to this row. There is no brake point where the train only has to keep from gaining."""
        (along, _, _, _, applied), course = self._places, self._course
        target = course.targets[course.applied_for[at]]
        spare = max(min(applied[at - 1], 2 * applied[at] + 100) - before, 0.0)
        share = spare / (spare + after - applied[at])
        square = before + share * (after - before)
        if square <= target.speed_ms**2 + 0.01:
            return target.speed_ms**2, None
        return square, BrakePoint(along[at - 1] + share * (along[at] - along[at - 1]), sqrt(square), *target[:2])
