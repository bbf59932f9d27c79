"""Compiles a timetable into the table from which the board paces the train. See docs/method/timetable.md."""

import struct
from typing import Any

import numpy as np

from _rosseck_fw import protocol as p
from rosseck._model.route import Route
from rosseck._model.timetable import Point, Schedule
from rosseck._model.units import Floats
from rosseck._plan.choices import SHARES, Choices, holding_ms
from rosseck._plan.plan import Plan
from rosseck._progress import progress

_PRICES_W_PER_KG = 0.01, 300.0  # the lowest and the highest
_TRIED = np.linspace(0, p.MOST_TIME_PRICE, 18)
_STEP_M, _STEP_SHARE = (25.0, 250.0), 0.04  # rows lie closer towards a stop, where the time must be known best
_STARTING_M = np.array([5.0, 20.0, 50.0, 100.0, 170.0, 260.0, 380.0, 520.0])


def compile_pacing(
    plans: list[Plan], trips: list[Schedule], route: Route, offset: int
) -> tuple[bytes, list[int], dict[str, Any]]:
    """The trips with their rows and stops, to lie at `offset` in the file.

    Also returns the offset and number of the trips, and what else the board must know.
    """
    prices = np.geomspace(*_PRICES_W_PER_KG, len(_TRIED))
    data, records = b"", b""
    with progress("Timetable", len(trips)) as done:
        for number, (plan, trip) in enumerate(zip(plans, trips, strict=True), 1):
            rows, stops = _rows(plan, trip, prices), _stops(trip, route)
            ends_mm = [round(1000 * at_m) for at_m in (plan.line.start_m, plan.line.end_m)]
            times_s = [round(trip.utc_s(time_s or 0)) for time_s in (trip.start_s, trip.points[-1].arrival_s)]
            rows_at = offset + len(data)
            stops_at = rows_at + len(rows) * p.PACE_BYTES
            tables = rows_at, len(rows), stops_at, len(stops)
            records += struct.pack(p.TRIP_LAYOUT, trip.heading, *ends_mm, *times_s, *tables)
            data += b"".join(rows + stops)
            done(number)
    runner = max((plan.runner for plan in plans), key=lambda runner: runner.survey.top_ms)
    speeds_ms = np.arange(0, runner.survey.top_ms + 2 * p.PULL_STEP_MS, p.PULL_STEP_MS)
    return (
        data + records,
        [offset + len(data), len(trips)],
        {
            "holds_ms": holding_ms(runner, prices).round(2).tolist(),
            "pulls_ms2": np.interp(speeds_ms, runner.speeds_ms, runner.pull).round(4).tolist(),
        },
    )


def _stops(trip: Schedule, route: Route) -> list[bytes]:
    """Those of the board's route that this trip reaches."""
    departures = {point.position_m: _times(trip, point)[1] for point in trip.points if point.halts}
    departures[trip.points[-1].position_m] = p.UNTIMED
    places_m = [at_m for at_m, _ in route.halts[:: trip.heading] if trip.route.start_m <= at_m <= trip.route.end_m]
    return [struct.pack("<ii", round(1000 * trip.heading * at_m), departures.get(at_m, p.PASSED)) for at_m in places_m]


def _rows(plan: Plan, schedule: Schedule, prices: Floats) -> list[bytes]:
    runner = plan.runner
    points = {schedule.heading * point.position_m: point for point in schedule.points}
    rows = [_row(plan.line.start_m, 0.0, 0.0, _times(schedule, schedule.points[0]), bytes(p.PACE_SPEEDS))]
    for course in plan.courses:
        first_m, last_m = course.along_m[[0, -1]].tolist()
        passed = {at_m: point for at_m, point in points.items() if first_m < at_m < last_m}
        choices = Choices(runner, course, np.append(_places_m(first_m, last_m), list(passed)))
        marked = {int(np.searchsorted(choices.along_m, at_m)): point for at_m, point in passed.items()}
        marked[len(choices.along_m) - 1] = points[last_m]
        steps = _coasting_prices(choices, prices)
        speeds = choices.caps_ms[1:]
        slopes = choices.drags_ms2 + runner.resistance(speeds, choices.tunnel_shares) - runner.resistance(speeds)
        for node, place in enumerate(zip(choices.along_m[1:].tolist(), speeds, slopes, strict=True), 1):
            rows.append(_row(*place, _times(schedule, marked.get(node)), steps[node].tobytes()))
    return rows


def _places_m(first_m: float, last_m: float) -> Floats:
    before_m = [2.0, 10.0]
    while before_m[-1] < last_m - first_m:
        before_m.append(before_m[-1] + min(max(_STEP_SHARE * before_m[-1], _STEP_M[0]), _STEP_M[1]))
    return np.append(first_m + _STARTING_M, last_m - np.array(before_m))


def _coasting_prices(choices: Choices, prices: Floats) -> "np.typing.NDArray[np.uint8]":
    """For each place and a few speeds: the time price below which it is better to coast than to pull."""
    columns = np.round(np.linspace(0, len(SHARES) - 1, p.PACE_SPEEDS)).astype(int)
    gains = np.array([choices.gain_by_coasting(price)[:, columns] for price in prices.tolist()]) + 1e-6
    first_loss = (gains < 0).argmax(axis=0)
    gain, loss = (np.take_along_axis(gains, index[None], 0)[0] for index in (first_loss - 1, first_loss))
    steps = (first_loss - 1 + gain / np.maximum(gain - loss, 1e-9)) * _TRIED[1]
    steps = np.where(first_loss > 0, steps, np.where(loss < 0, 0, p.MOST_TIME_PRICE))
    return np.vstack([steps, np.zeros(p.PACE_SPEEDS)]).round().astype(np.uint8)


def _times(schedule: Schedule, point: Point | None) -> list[int]:
    """Arrival, departure and dwell."""
    clock = [None, None] if point is None else [point.arrival_s, point.departure_s if point.halts else None]
    dwell = min(round(point.dwell_s), 30_000) if point and point.halts else -1
    return [*(-1 if time_s is None else round(schedule.utc_s(time_s)) for time_s in clock), dwell]


def _row(at_m: float, cap_ms: float, slope_ms2: float, times: list[int], steps: bytes) -> bytes:
    slope = round(10_000 * min(max(slope_ms2, -3.0), 3.0))
    return struct.pack(p.PACE_LAYOUT, round(1000 * at_m), round(100 * cap_ms), slope, *times, steps)
