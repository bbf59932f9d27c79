"""A recorded run against its timetable: how late it was at each timed point, and the energy that was possible."""

from itertools import pairwise
from typing import Any

import numpy as np

from rosseck._model.timetable import DAY_S, Point, Schedule, clock_text
from rosseck._model.units import Floats
from rosseck._runs.signals import stretches
from rosseck._runs.track import Track

from .hindsight import Visit, best_kwh, possible_kwh
from .plan import Plan
from .summary import timed_points

_AT_A_STOP_M = 250.0  # the advice halts short by its doubt about the position
_UNDER_THE_BEST = 0.03  # of its energy; more than the plan's own coarseness


def against_timetable(track: Track, plan: Plan, schedule: Schedule, warnings: list[str]) -> list[dict[str, Any]]:
    """For each leg between two timed points that the track covers."""
    # A train that has turned begins with its front a length beyond the first stop.
    beyond_m = {schedule.points[0]: plan.line.length_m}
    times = {point: _was_there(track, point, beyond_m.get(point, 0.0)) for point in schedule.points}
    seen = [(point, *there) for point, there in times.items() if there]
    timed = [row for row in seen if row[0].arrival_s is not None]
    if len(timed) < 2:
        return []
    zero_s = _clock_zero_s(track, schedule, timed[0][0], timed[0][2], warnings)
    visits = [_visit(track, zero_s, *row) for row in seen]
    work_kwh = track.work_kwh() if track.traction.source != "none" else track.run.time_s * np.nan
    spans_s = [(left_s, arrived_s) for (_, _, left_s), (_, arrived_s, _) in pairwise(timed)]
    used_kwh = np.ptp(np.interp(spans_s, track.run.time_s, work_kwh), axis=1)
    least_kwh = _least_kwh(track, plan, schedule, visits, used_kwh, warnings)
    planned = {point["position_m"]: point for point in timed_points(plan)}
    legs = []
    for index, (before, visit) in enumerate(pairwise(visit for visit in visits if visit.is_timed)):
        point, due_s = visit.point, visit.point.arrival_s or 0.0
        legs.append(
            {
                "name": point.name,
                "position_m": point.position_m,
                "due": clock_text(due_s),
                "arrival": clock_text(visit.arrived_s),
                "left_late_s": before.left_s - (before.point.departure_s or 0.0),
                "late_s": visit.arrived_s - due_s,
                "planned_late_s": planned[point.position_m]["late_s"],
                "energy_kwh": float(used_kwh[index]),
                "planned_energy_kwh": planned[point.position_m]["energy_kwh"],
                "possible_energy_kwh": float(least_kwh[index]),
            }
        )
    return legs


def _least_kwh(
    track: Track, plan: Plan, schedule: Schedule, visits: list[Visit], used_kwh: Floats, warnings: list[str]
) -> Floats:
    planned_kwh = best_kwh(plan, schedule, visits)
    if used_kwh.sum() < (1 - _UNDER_THE_BEST) * planned_kwh.sum():
        warnings.append(
            f"{track.run.name}: used {used_kwh.sum():.1f} kWh, where the best plan needs {planned_kwh.sum():.1f}. So "
            "the train ran more easily than its files say, and the possible energy may be lower than is shown."
        )
    return possible_kwh([visit for visit in visits if visit.is_timed], planned_kwh, used_kwh)


def _visit(track: Track, zero_s: float, point: Point, arrived_s: float, left_s: float) -> Visit:
    stood_m = np.interp([arrived_s, left_s], track.run.time_s, track.position_m).tolist()
    arrived_m, left_m = stood_m if point.halts else (point.position_m, point.position_m)
    return Visit(point, zero_s + arrived_s, zero_s + left_s, arrived_m, left_m)


def _was_there(track: Track, point: Point, beyond_m: float) -> tuple[float, float] | None:
    """When the train arrived and left, in the run's own time."""
    time_s, along_m = track.run.time_s, np.maximum.accumulate(track.heading * track.position_m)
    at_m = track.heading * point.position_m
    firsts, afters = stretches(track.standing)
    near = np.abs(along_m[firsts] - at_m - beyond_m / 2) < _AT_A_STOP_M + beyond_m / 2
    if point.halts and near.any():
        return float(time_s[firsts[near][0]]), float(time_s[afters[near][-1] - 1])
    if not along_m[0] - point.halts * _AT_A_STOP_M - beyond_m <= at_m <= along_m[-1] + point.halts * _AT_A_STOP_M:
        return None
    passed_s = float(np.interp(at_m, along_m, time_s))
    return passed_s, passed_s


def _clock_zero_s(track: Track, schedule: Schedule, first: Point, left_s: float, warnings: list[str]) -> float:
    """The timetable's time at the run's 0. A log's clock may be UTC, or that of the timetable."""
    on_time_s = (first.departure_s or 0.0) - left_s
    if track.run.clock_s is None:
        warnings.append(f"{track.run.name}: has no clock times, so it is taken to have left {first.name!r} on time.")
        return on_time_s
    clocks_s = track.run.clock_s + schedule.utc_offset_s, track.run.clock_s
    return on_time_s + min(((clock_s - on_time_s + DAY_S / 2) % DAY_S - DAY_S / 2 for clock_s in clocks_s), key=abs)
