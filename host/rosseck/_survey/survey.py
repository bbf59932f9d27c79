"""A route from passes with a satellite receiver. docs/survey.md explains each step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rosseck._errors import RosseckError
from rosseck._fit.calibration import doubt_efforts
from rosseck._fit.fit import Fit, fit_logs
from rosseck._fit.law import Law
from rosseck._fit.reduction import Setting
from rosseck._model.earth import Plane, Polyline, between
from rosseck._model.route import Route, Stop
from rosseck._model.run import Run
from rosseck._model.train import Train
from rosseck._model.units import Floats
from rosseck._progress import progress
from rosseck._runs.fixes import fixes_of
from rosseck._runs.prepare import Log
from rosseck._runs.signals import stretches

from .centre import STEP_M, find_line
from .features import Gap, find_gaps, find_stops, radii_m
from .heights import Heights, contrasts, find_heights, half_widths, knots_of
from .passes import Pass, find_passes
from .rings import into_laps

_BRIDGED_M = 400.0  # across a longer gap, the line's course would be a guess
_BRANCH_M = 400.0
_END_REACH_M = 60.0  # a halt this near an end of the line is that end
_UNKNOWN_HEIGHT_M = 10.0


@dataclass(frozen=True, eq=False)
class Surveyed:
    route: Route
    passes: list[Pass]
    halted: list[int]  # how many passes did, at each stop
    heights: Heights | None
    gaps: list[Gap]
    by_motion: bool = False

    @property
    def both_ways(self) -> bool:
        return len({one.heading for one in self.passes}) > 1


def survey_runs(runs: Sequence[Run], name: str, warnings: list[str]) -> Surveyed:
    if bare := next((run for run in runs if not run.has_fixes), None):
        raise RosseckError(f"{bare.name}: has no latitude and longitude, which a survey needs. --column maps a name.")
    plane = Plane(*(np.concatenate([getattr(run, key) for run in runs]) for key in ("latitude", "longitude")))
    with progress("Surveying", 3) as done:
        passes = find_passes([fixes_of(run, plane) for run in runs], warnings)
        if not passes:
            raise RosseckError("No log moves far enough, with good fixes, to survey a line.")
        done(1)
        passes, is_ring = into_laps(passes)
        line, joined = find_line(passes, warnings)
        warnings += [said for one in passes if (said := _left_the_line(one, one in joined))]
        passes = [one for one in joined if one.on_line.sum() > 2]
        done(2)
        gaps, stops = find_gaps(passes), find_stops(passes, line, is_ring)
        line, stops, gaps = _chained(line, passes, stops, gaps)
        heights = find_heights(passes, float(line.along_m[-1]))
    for gap in gaps:
        if gap.wheel_m is None and gap.to_m - gap.from_m > _BRIDGED_M:
            warnings.append(
                f"From {gap.from_m:.0f} to {gap.to_m:.0f} m there are no good fixes and no wheel, "
                "so the length of that stretch is a guess, and so is the chainage beyond it."
            )
    named = tuple(Stop(at_m, f"Stop {number}") for number, (at_m, _) in enumerate(stops, 1))
    if is_ring and len(named) > 1 and (named[0].position_m, named[-1].position_m) == (0, line.along_m[-1]):
        named = (*named[:-1], named[-1]._replace(name=named[0].name))
    route = _route(name, line, plane, named, gaps, heights)
    return Surveyed(route, passes, [halted for _, halted in stops], heights, gaps)


def _left_the_line(one: Pass, joined: bool) -> str | None:
    on_line = one.on_line if joined else np.zeros(len(one.points), dtype=bool)
    off_m = max(
        (np.ptp(one.travel_m[first:after]) for first, after in zip(*stretches(~on_line), strict=True)), default=0
    )
    if off_m < _BRANCH_M:
        return None
    if one.has_reversed:
        return (
            f"{one.name}: the train reverses and then leaves the line, as at a switchback, and those {off_m:.0f} m are "
            "not in the route. A route runs one way, so cut the log where the train reverses, and survey each part."
        )
    return f"{one.name}: leaves the line for {off_m:.0f} m, which are not in the route." if joined else None


def starting_at(surveyed: Surveyed, start_m: float) -> Surveyed:
    route, heights = surveyed.route, surveyed.heights
    stops = tuple(stop._replace(position_m=stop.position_m + start_m) for stop in route.stops)
    return replace(
        surveyed,
        route=replace(route, position_m=route.position_m + start_m, stops=stops),
        passes=[replace(one, along_m=one.along_m + start_m) for one in surveyed.passes],
        heights=heights and heights._replace(position_m=heights.position_m + start_m),
        gaps=[gap._replace(from_m=gap.from_m + start_m, to_m=gap.to_m + start_m) for gap in surveyed.gaps],
    )


def _chained(
    line: Polyline, passes: list[Pass], stops: list[tuple[float, int]], gaps: list[Gap]
) -> tuple[Polyline, list[tuple[float, int]], list[Gap]]:
    """The chainage from 0: a line ends at a halt near its end, and a gap has the length that a wheel found."""
    first_m, last_m = float(line.along_m[0]), float(line.along_m[-1])
    if stops and stops[0][0] < first_m + _END_REACH_M:
        first_m = stops[0][0]
    if stops and stops[-1][0] > last_m - _END_REACH_M and stops[-1][0] > first_m + 2 * STEP_M:
        last_m = stops[-1][0]
    gaps = [gap for gap in gaps if first_m < gap.from_m and gap.to_m < last_m]
    old_m = np.array([first_m, *(edge for gap in gaps for edge in gap[:2]), last_m])
    lengths_m = np.diff(old_m)
    lengths_m[1::2] = [gap.wheel_m or gap.to_m - gap.from_m for gap in gaps]
    new_m = np.append(0, np.cumsum(lengths_m)).round(1)
    inner = (line.along_m > first_m + 1) & (line.along_m < last_m - 1)
    ends = [_beyond(line, at_m) for at_m in (first_m, last_m)]
    points = np.concatenate([ends[:1], line.points[inner], ends[1:]])
    along_m = np.interp(np.concatenate([[first_m], line.along_m[inner], [last_m]]), old_m, new_m)
    for one in passes:
        one.along_m = np.interp(one.along_m, old_m, new_m)
    stops = [(round(float(np.interp(at_m, old_m, new_m)), 1), halted) for at_m, halted in stops]
    gaps = [Gap(new_m[2 * index + 1], new_m[2 * index + 2], gap.wheel_m) for index, gap in enumerate(gaps)]
    return Polyline(along_m, points), stops, gaps


def _beyond(line: Polyline, at_m: float) -> complex:
    piece = min(max(int(np.searchsorted(line.along_m, at_m)) - 1, 0), len(line.along_m) - 2)
    (from_m, to_m), (start, end) = line.along_m[piece : piece + 2], line.points[piece : piece + 2]
    return complex(start + (end - start) * (at_m - from_m) / (to_m - from_m))


def _route(
    name: str, line: Polyline, plane: Plane, stops: tuple[Stop, ...], gaps: list[Gap], heights: Heights | None
) -> Route:
    knots_m = knots_of(float(line.along_m[-1]))
    marks_m = np.array(
        [line.along_m[-1], *(stop.position_m for stop in stops), *(at for gap in gaps for at in gap[:2])]
    )
    even_m = np.interp(np.arange(0, len(knots_m) - 0.9, 0.2), np.arange(len(knots_m)), knots_m).round(1)
    at_m = np.union1d(even_m, marks_m)
    radius_m = radii_m(between(even_m, line.along_m, line.points))[np.searchsorted(even_m, at_m, side="right") - 1]
    latitude, longitude = plane.places(between(at_m, line.along_m, line.points))
    tunnel = np.zeros(len(at_m), dtype=bool)
    for gap in gaps:
        inside = (at_m >= gap.from_m) & (at_m < gap.to_m)
        tunnel |= inside
        if gap.to_m - gap.from_m > _BRIDGED_M:
            radius_m[inside] = np.inf
            latitude[inside & (at_m > gap.from_m)] = longitude[inside & (at_m > gap.from_m)] = np.nan
    level, unlimited = np.zeros(len(at_m)), np.full(len(at_m), np.inf)
    route = Route(name, at_m, level, unlimited, radius_m, stops, tunnel if gaps else None, latitude, longitude)
    return _with_heights(route, heights.position_m, heights.height_m) if heights else route


def _with_heights(route: Route, position_m: Floats, height_m: Floats) -> Route:
    height_m = np.interp(route.position_m, position_m, height_m)
    gradient = 1000 * np.diff(height_m) / np.diff(route.position_m)
    return replace(route, gradient_permille=np.append(gradient, gradient[-1]), height_m=height_m)


def fit_on(
    surveyed: Surveyed,
    logs: Sequence[Log],
    train: Train,
    law: Law,
    excluded_m: Sequence[tuple[float, float]],
    warnings: list[str],
) -> Fit:
    """The fit on a line whose heights are only as good as the receivers', and whose chainage is that of the runs."""
    doubt_m = max(surveyed.heights.half_width_m, 1.0) if surveyed.heights else _UNKNOWN_HEIGHT_M
    uncertainty = train.uncertainty.model_copy(update={"height_m": doubt_m})
    if surveyed.both_ways:  # heights that lag behind the fixes shift the line one way, and the way back undoes that
        uncertainty = uncertainty.model_copy(update={"position_m": 0.0})
    route = replace(surveyed.route, tunnel=surveyed.route.tunnel if len(surveyed.passes) > 1 else None)
    if not surveyed.both_ways:
        warnings.append(
            "All passes go one way, so the motion cannot tell a from a steady slope or wind, nor b from gradients that "
            "go with the speed. The receiver's heights decide that. A pass the other way would settle it."
        )
    doubted = train.model_copy(update={"uncertainty": uncertainty})
    fit = fit_logs(logs, Setting(doubted, route, excluded_m, surveyed=True), law, warnings)
    if not surveyed.both_ways and doubt_efforts(fit.solver.equation, fit.estimate):
        raise RosseckError(
            "The effort does not match the train file on the gradients that the receiver's heights give. With all "
            "passes one way, either may be wrong. Give --route, or add a pass the other way."
        )
    return fit


def levelled_by_motion(surveyed: Surveyed, fit: Fit) -> Surveyed:
    """The train is the better level."""
    if not fit.heights:
        return surveyed
    route, knots_m = surveyed.route, fit.heights.position_m
    before_m = np.zeros(len(route.position_m)) if route.height_m is None else route.height_m
    height_m = np.interp(knots_m, route.position_m, before_m) + fit.heights.correction_m
    if route.height_m is not None:  # beyond what the train felt, the receiver's heights go on
        outside = (route.position_m < knots_m[0]) | (route.position_m > knots_m[-1])
        held_m = before_m + np.interp(route.position_m, knots_m, fit.heights.correction_m)
        height_m = np.where(outside, held_m, np.interp(route.position_m, knots_m, height_m))
    levelled = _with_heights(route, knots_m if route.height_m is None else route.position_m, height_m)
    assert levelled.height_m is not None
    heights = Heights(route.position_m, levelled.height_m, *half_widths(fit.height_variances(contrasts(len(knots_m)))))
    return replace(surveyed, route=levelled, heights=heights, by_motion=True)
