"""The line and its braking curves for the page's chart, from the train and route that the board itself holds."""

from functools import lru_cache
from typing import Any

from rosseck._compile.setup import describe_route, unpack_given, unpack_setup, unpack_timetable
from rosseck._errors import RosseckError
from rosseck._files.formats.programme_table import row_of
from rosseck._model.braking import Brakes
from rosseck._model.day import Day, work_out
from rosseck._model.route import Line, Route
from rosseck._model.targets import top_speed_ms
from rosseck._model.timetable import Schedule, clock_text
from rosseck._model.train import Sensors, Train
from rosseck._model.units import KMH_TO_MS, MS_TO_KMH


@lru_cache(maxsize=1)
def in_force(packed: bytes | None) -> tuple[Train, Route]:
    if setup := unpack_setup(packed):
        return setup
    raise RosseckError("The board has not sent its route yet.")


def describe_line(packed: bytes | None) -> dict[str, Any]:
    train, route = in_force(packed)
    line = describe_route(route) | {
        "stops": [list(stop) for stop in route.halts],
        "trips": [{"timed": unpack_timetable(packed), "passed_m": []}],  # all that a board of format 2 tells
        "coasts": [],
        "fitted": _fitted(train.sensors),
        "length_m": train.length_m,
        "top_kmh": top_speed_ms(train, Line(route)) * MS_TO_KMH,
    }
    given = unpack_given(packed)
    return line | _describe_day(work_out(given, [])) if given else line


def _fitted(sensors: Sensors) -> dict[str, bool]:
    return {
        "axle": sensors.axle_channels > 0,
        "effort": sensors.measures != "none",
        "current": sensors.measures in ("motor", "supply"),
        "voltage": sensors.has_voltage,
        "notch": not sensors.is_unwired,
    }


def _describe_day(day: Day) -> dict[str, Any]:
    stated, route = day.given.train, day.given.route
    return {
        "trips": [_describe_trip(trip, day.route or trip.route) for trip in day.trips],
        "utc_offset_s": day.trips[0].utc_offset_s if day.trips else None,
        "coasts": [row_of(coast) for coast in day.given.programme.coasts] if day.given.programme else [],
        "sheet": day.given.sheet.document(),
        "passable": [stop.name for stop in route.halts[1:-1]] if route else [],
        "stated": {
            "mass_t": stated.mass_t,
            "length_m": stated.length_m,
            "wagons": stated.wagons and stated.wagons.count,
            "brake_percentage": stated.brake and stated.brake.percentage,
            "brake_regime": stated.brake and stated.brake.regime,
        },
    }


def _describe_trip(trip: Schedule, route: Route) -> dict[str, Any]:
    timed = [point for point in trip.points[1:] if point.arrival_s is not None]
    served_m = dict(trip.route.halts)
    reached_m = [at_m for at_m, _ in route.halts if trip.route.start_m < at_m < trip.route.end_m]
    return {
        "timed": [[point.position_m, point.name, clock_text(point.arrival_s or 0)] for point in timed],
        "passed_m": [at_m for at_m in reached_m if at_m not in served_m],
        "leaves": clock_text(trip.start_s),
    }


def braking_curve(packed: bytes | None, target_m: float, target_kmh: float, heading: int, rail: str) -> dict[str, Any]:
    """At each speed, the last place at which the driver can be told to brake."""
    train, route = in_force(packed)
    share = train.brake.service_share if train.brake else 1
    brakes, line = Brakes(train, rail, share), Line.met_by(train, route, heading)
    curve = brakes.curve(line, heading * target_m, target_kmh * KMH_TO_MS, 1.15 * top_speed_ms(train, line))
    told_m = curve.applied_m - curve.applied_ms * brakes.settings.reaction_s - train.brake_margin_m
    return {
        "position_m": (heading * told_m).round(1).tolist(),
        "speed_kmh": (curve.applied_ms * MS_TO_KMH).round(1).tolist(),
    }
