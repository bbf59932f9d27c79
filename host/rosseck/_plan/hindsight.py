"""The least energy that a run could have used, for the times and the places at which it really was."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rosseck._model.route import Stop
from rosseck._model.route_edits import cut
from rosseck._model.timetable import AT_A_STOP_M, Point, Schedule
from rosseck._model.units import Floats

from .plan import Plan, plan_timetable

_TOWARDS_A_NEIGHBOUR = 0.45  # of the way, so that two points never meet


class Visit(NamedTuple):
    """The train may halt short of a stop, and draw up to it before it leaves. Times are the timetable's."""

    point: Point
    arrived_s: float
    left_s: float
    arrived_m: float
    left_m: float

    @property
    def is_timed(self) -> bool:
        return self.point.arrival_s is not None


def best_kwh(plan: Plan, schedule: Schedule, visits: list[Visit]) -> Floats:
    """What the best plan uses on each leg between two timed visits."""
    visits = [_within_reach(visit, schedule) for visit in visits]
    survey = plan.runner.survey
    best = plan_timetable(survey.train, _as_driven(schedule, visits), survey.brakes.rail, []).profile
    timed = [visit for visit in visits if visit.is_timed]
    spans_m = schedule.heading * np.array([(before.left_m, visit.arrived_m) for before, visit in pairwise(timed)])
    return np.asarray(np.ptp(np.interp(spans_m, best.along_m, best.energy_kwh), axis=1))


def possible_kwh(timed: list[Visit], planned_kwh: Floats, used_kwh: Floats) -> Floats:
    """What each leg used, less its share of what the best plan saves from stop to stop.

    Energy carries through a passing point as speed, so there a leg that used too little pays for those with too much.
    """
    after_halts = [index for index, visit in enumerate(timed[1:-1], 1) if visit.point.halts]
    saved_kwh = np.concatenate([_netted(over_kwh) for over_kwh in np.split(used_kwh - planned_kwh, after_halts)])
    return np.where(np.isnan(saved_kwh), planned_kwh, used_kwh - saved_kwh)


def _netted(over_kwh: Floats) -> Floats:
    blamed_kwh = np.maximum(over_kwh, 0.0)
    net_kwh = np.maximum(over_kwh.sum(), 0.0)  # what was driven was possible
    return np.asarray(blamed_kwh * net_kwh / (blamed_kwh.sum() or 1.0))


def _within_reach(visit: Visit, schedule: Schedule) -> Visit:
    """On the route, and in the order of the points."""
    places_m, index = [point.position_m for point in schedule.points], schedule.points.index(visit.point)
    at_m, near_m = places_m[index], np.array(places_m[max(index - 1, 0) : index + 2])
    reach_m = at_m + _TOWARDS_A_NEIGHBOUR * (near_m - at_m)
    arrived_m, left_m = np.clip([visit.arrived_m, visit.left_m], reach_m.min(), reach_m.max()).tolist()
    drew_up = schedule.heading * (left_m - arrived_m) > AT_A_STOP_M
    return visit._replace(arrived_m=arrived_m, left_m=left_m if drew_up else arrived_m)


def _as_driven(schedule: Schedule, visits: list[Visit]) -> Schedule:
    """Points that the run did not reach stay as they are."""
    driven = {visit.point: _points_of(visit) for visit in visits}
    points = [one for point in schedule.points for one in driven.get(point, [point])]
    stops = sorted(Stop(point.position_m, point.name) for point in points if point.halts)
    route = cut(replace(schedule.route, stops=tuple(stops)), stops[0].position_m, stops[-1].position_m)
    return replace(schedule, route=route, points=points)


def _points_of(visit: Visit) -> list[Point]:
    point, arrived_s, left_s, arrived_m, left_m = visit
    if not visit.is_timed:
        return [point._replace(dwell_s=left_s - arrived_s)]
    arrival = point._replace(position_m=arrived_m, arrival_s=arrived_s, departure_s=left_s, dwell_s=0.0)
    if left_m == arrived_m:
        return [arrival]
    return [arrival._replace(departure_s=arrived_s), arrival._replace(position_m=left_m, arrival_s=left_s)]
