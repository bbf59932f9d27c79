"""A day's work as the files give it, and as it is once the day sheet and the timetable are laid over them."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from .day_sheet import NO_SHEET, DaySheet
from .programme import Programme
from .route import Line, Route
from .route_edits import cut, restricted, without_stops
from .timetable import Schedule, Timetable
from .train import Train
from .units import MS_TO_KMH
from .working import lay_on

_SEAM_M = 0.1


@dataclass(frozen=True, eq=False)
class Given:
    train: Train
    route: Route | None
    heading: int = 1
    rail: str = "wet"
    time_s: float | None = None
    timetable: Timetable | None = None
    sheet: DaySheet = NO_SHEET
    programme: Programme | None = None


@dataclass(frozen=True, eq=False)
class Day:
    given: Given  # cut down to the part of the route that the day covers
    train: Train
    route: Route | None
    heading: int  # at first
    rail: str
    trips: list[Schedule]  # none without a timetable

    @property
    def headings(self) -> list[int]:
        """Of each trip, or of each pass of the programme."""
        if self.given.programme:
            return self.given.programme.headings
        return [trip.heading for trip in self.trips] or [self.heading]


def work_out(given: Given, warnings: list[str]) -> Day:
    sheet, heading = given.sheet, given.heading
    train, rail = sheet.formed(given.train, warnings), sheet.rail or given.rail
    if given.rail == "poor" != rail:
        warnings.append(f"The board was deployed with --rail poor, which stays. The sheet's {rail} is only recorded.")
        rail = "poor"
    if not given.route:
        if sheet.restriction or sheet.passes:
            warnings.append("With no --route, the day sheet's restrictions and stops are only recorded.")
        return Day(given, train, None, heading, rail, [])
    route, passed_m = sheet.restrict(given.route), sheet.passed_m(given.route)
    if given.programme:
        given.programme.check(route)
        heading = given.programme.headings[0]
    if not given.timetable:
        return Day(given, train, without_stops(route, passed_m), heading, rail, [])
    trips = lay_on(given.timetable, route, heading < 0, warnings, passed_m)
    if laps := {trip.heading for trip, after in pairwise(trips) if trip.heading == after.heading}:
        route = _joined(route, train, laps)
        trips = lay_on(given.timetable, route, heading < 0, [], passed_m)
    span_m = min(trip.route.start_m for trip in trips), max(trip.route.end_m for trip in trips)
    part = cut(given.route, *span_m)
    timetable = given.timetable._replace(utc_offset_s=trips[0].utc_offset_s)
    given = replace(given, route=part, sheet=sheet.within(part), timetable=timetable)
    return Day(given, train, cut(without_stops(route, passed_m), *span_m), trips[0].heading, rail, trips)


def _joined(ring: Route, train: Train, headings: set[int]) -> Route:
    """A lap begins with the train's rear still under the limits at the ring's other end."""
    for heading in headings:
        line = Line.met_by(train, ring, heading)
        first_kmh, last_kmh = line.limits_ms(np.array([line.start_m, line.end_m])) * MS_TO_KMH
        if last_kmh < first_kmh:
            start_m = heading * line.start_m
            ring = restricted(ring, start_m - _SEAM_M, start_m + _SEAM_M, round(last_kmh, 6))
    return ring
