"""The bench's line and the firmware's route, where these are two files."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rosseck._errors import RosseckError
from rosseck._model.earth import Polyline
from rosseck._model.route import Route
from rosseck._model.route_edits import cut, without_stops
from rosseck._model.timetable import Schedule

Sample = dict[str, Any]
_PLACES = "position_m", "target_m"
_SAME_LINE_M = 50.0


def translation(stated: Route, true: Route) -> Callable[[Sample], Sample] | None:
    """Puts a sample's places into the true line's chainage. Without coordinates, the two are taken to agree."""
    if stated.latitude is None or stated.longitude is None or not true.is_mapped:
        return None
    line, plane = Polyline.of(true)
    seen = np.isfinite(stated.latitude)
    along_m, aside_m = line.foot(plane.points(stated.latitude[seen], stated.longitude[seen]))
    if np.median(aside_m) > _SAME_LINE_M or along_m[-1] < along_m[0]:
        raise RosseckError(f"{stated.name}: does not lie along {true.name}, or runs the other way.")
    stated_m = stated.position_m[seen]
    offsets_m = along_m - stated_m

    def translate(sample: Sample) -> Sample:
        places = {key: sample[key] + float(np.interp(sample[key], stated_m, offsets_m)) for key in _PLACES}
        return sample | places

    return translate


def on_the_true_line(schedule: Schedule, stated: Route, true: Route) -> Schedule:
    """The same times, at the true line's own stops. `stated` has those that the trip passes too."""
    points = []
    for point in schedule.points:
        at_m = _true_m(point.position_m, stated, true)
        points.append(point._replace(position_m=_nearest_stop_m(at_m, true) if point.halts else at_m))
    true = with_the_same_passes(stated, schedule.route, true)
    halts_m = sorted(point.position_m for point in points if point.halts)
    if halts_m != [at_m for at_m, _ in true.halts if halts_m[0] <= at_m <= halts_m[-1]]:
        raise RosseckError(f"{schedule.name}: its stops are not those of {true.name}.")
    return replace(schedule, route=cut(true, halts_m[0], halts_m[-1]), points=points)


def with_the_same_passes(stated: Route, worked: Route, true: Route) -> Route:
    """The true line, without the stops that `stated` has and `worked` runs through."""
    served_m = dict(worked.halts)
    passed_m = [at_m for at_m, _ in stated.halts if worked.start_m < at_m < worked.end_m and at_m not in served_m]
    return without_stops(true, {_nearest_stop_m(_true_m(at_m, stated, true), true) for at_m in passed_m})


def _true_m(at_m: float, stated: Route, true: Route) -> float:
    translate = translation(stated, true)
    return translate(dict.fromkeys(_PLACES, at_m))["position_m"] if translate else at_m


def _nearest_stop_m(at_m: float, true: Route) -> float:
    return min((stop.position_m for stop in true.halts), key=lambda stop_m: abs(stop_m - at_m))
