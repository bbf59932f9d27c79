"""The line and its braking curves for the page's chart, from the train and route that the board itself holds."""

from functools import lru_cache
from typing import Any

from rosseck._compile.setup import describe_route, unpack_setup, unpack_timetable
from rosseck._errors import RosseckError
from rosseck._model.braking import Brakes
from rosseck._model.route import Line, Route
from rosseck._model.targets import top_speed_ms
from rosseck._model.train import Train
from rosseck._model.units import KMH_TO_MS, MS_TO_KMH


@lru_cache(maxsize=1)
def in_force(packed: bytes | None) -> tuple[Train, Route]:
    if setup := unpack_setup(packed):
        return setup
    raise RosseckError("The board has not sent its route yet.")


def describe_line(packed: bytes | None) -> dict[str, Any]:
    train, route = in_force(packed)
    return describe_route(route) | {
        "stops": [list(stop) for stop in route.halts],
        "timetable": unpack_timetable(packed),
        "length_m": train.length_m,
        "top_kmh": top_speed_ms(train, Line(route)) * MS_TO_KMH,
    }


def braking_curve(packed: bytes | None, target_m: float, target_kmh: float, heading: int, rail: str) -> dict[str, Any]:
    """At each speed, the last place at which the driver can be told to brake."""
    train, route = in_force(packed)
    share = train.brake.service_share if train.brake else 1
    brakes, line = Brakes(train, rail, share), Line.met_by(train, route, heading)
    curve = brakes.curve(line, heading * target_m, target_kmh * KMH_TO_MS, 1.15 * top_speed_ms(train, line))
    told_m = curve.applied_m - curve.applied_ms * brakes.settings.reaction_s - brakes.settings.margin_m
    return {
        "position_m": (heading * told_m).round(1).tolist(),
        "speed_kmh": (curve.applied_ms * MS_TO_KMH).round(1).tolist(),
    }
