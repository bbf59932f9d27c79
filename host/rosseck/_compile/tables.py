"""Compiles a route's braking curves into the tables that the firmware looks up on every tick."""

import struct
from bisect import bisect_left
from itertools import product
from math import inf
from typing import NamedTuple

import numpy as np

from _rosseck_fw import protocol as p
from rosseck._errors import RosseckError
from rosseck._model.braking import RAILS, Brakes, BrakingCurve
from rosseck._model.route import Line, Route
from rosseck._model.targets import Target, binding_targets, find_targets, is_met_by, top_speed_ms
from rosseck._model.train import Train
from rosseck._model.units import MS_TO_KMH, Floats, Ints
from rosseck._progress import progress

_MOST_TARGETS, _MOST_STOPS = 10_000, 2000
_LIST_BYTES = {"wet": 140_000, "dry": 140_000, "poor": 40_000}
_FEWEST_KNOTS = 6
_USUAL_RESERVE, _WEAK_PER_RESERVE, _LATE_S_PER_RESERVE = 0.25, 0.64, 3.6  # 0.84 of the brake, 0.9 s late
_UNDER_LIMIT_MS = 0.04  # aiming just under a limit covers the noise of the speed
_CLOSE_M, _CLOSE_SHARE = 0.04, 4e-5  # how near the stored line stays to the curve


class _Entry(NamedTuple):
    target: Target
    trigger_ms: float
    knots: bytes


def table_top_ms(top_ms: float) -> float:
    """The curves reach well past line speed: a driver who is too fast needs them most."""
    return 1.25 * top_ms + 3


def unmeasured(share: float) -> tuple[float, float]:
    """How weak and how many seconds late a brake may be, for all that a train with this service share knows."""
    reserve = 1 - share
    return 1 - _WEAK_PER_RESERVE * reserve, _LATE_S_PER_RESERVE * min(reserve, _USUAL_RESERVE)


def compile_lists(
    train: Train, route: Route, headings: set[int], rail: str, offset: int, warnings: list[str]
) -> tuple[bytes, list[list[int]]]:
    """For each heading and rail, to lie at `offset` in the file: the bytes, and each list's offset and count."""
    top_ms = top_speed_ms(train, Line(route))
    tables = b""
    lists: dict[tuple[int, str], list[int]] = {}
    with progress("Braking tables", 2 * len(RAILS)) as done:
        for way, state in product((1, -1), RAILS):
            at, count = offset + len(tables), 0
            if state == "dry" and train.brake and not train.brake.block_force_ratio:
                lists[way, state] = lists[way, "wet"]
                continue
            try:
                data, count = _compile_list(train, state, Line.met_by(train, route, way), top_ms, at)
                tables += data
            except RosseckError as error:
                if way in headings and state in ("wet", "dry", rail):
                    raise
                if way in headings:
                    warnings.append(f"With poor rail selected there will be no advice. {error}")
                elif state != "poor" or rail == "poor":
                    warnings.append(f"The way back gets no advice. {error}")
            lists[way, state] = [at, count]
            done(len(lists))
    return tables, list(lists.values())


def _compile_list(train: Train, rail: str, line: Line, top_ms: float, offset: int) -> tuple[bytes, int]:
    share = train.need(train.brake, "[brake]", "advise").service_share
    weakest, latest_s = unmeasured(share)
    brakes, weak = Brakes(train, rail, share), Brakes(train, rail, weakest)
    brakes.check_descents(line, top_ms)
    stops = [target for target in find_targets(line, top_ms) if not target.speed_ms]
    limits = find_targets(line, top_ms, with_stops=False)
    if len(stops) + len(limits) > _MOST_TARGETS or len(line.stops) > _MOST_STOPS:
        raise RosseckError(
            f"The board takes {_MOST_STOPS} stops, and {_MOST_TARGETS} with the lower limits. Nothing was written. "
            "Cut the route down to the day's part."
        )

    def draw(target: Target) -> BrakingCurve:
        where = line, target.along_m, max(target.speed_ms - _UNDER_LIMIT_MS, 0), table_top_ms(top_ms)
        curve = brakes.curve(*where)
        if share == 1:
            return curve
        # At low speed a share is little reserve against a late brake, so a weak and late full brake must do as well.
        other = weak.curve(*where)
        latest_m = np.interp(curve.applied_ms, np.maximum.accumulate(other.applied_ms), other.applied_m)
        latest_m -= np.maximum(curve.applied_ms, 0) * latest_s
        return curve._replace(applied_m=np.minimum(curve.applied_m, latest_m))

    # Any stop but the last may be skipped, so the limits that braking for it would meet are kept too.
    curves = binding_targets([*limits, stops[-1]], draw) + [(stop, draw(stop)) for stop in stops[:-1]]
    curves.sort(key=lambda pair: (pair[0].along_m, -pair[0].speed_ms))
    # A crowded route gets coarser curves, which err on the early side.
    most_knots = min(max((_LIST_BYTES[rail] // len(curves) - p.TARGET_BYTES) // 8, _FEWEST_KNOTS), p.MOST_KNOTS)
    entries = [_entry(brakes, line, target, curve, most_knots) for target, curve in curves]
    records, at = [], offset + len(entries) * p.TARGET_BYTES
    for entry, slower, stops_ahead in zip(entries, _next_slower(entries), _stops_ahead(curves), strict=True):
        target = entry.target
        steps = max(round(target.speed_ms * MS_TO_KMH * 10), 1) if target.speed_ms else 0
        fields = (round(target.along_m * 1000), round(entry.trigger_ms * 100), round(target.before_ms * 100), steps)
        records.append(struct.pack(p.TARGET_LAYOUT, *fields, slower, len(entry.knots) // 8, at, *stops_ahead))
        at += len(entry.knots)
    return b"".join(records + [entry.knots for entry in entries]), len(entries)


def _stops_ahead(curves: list[tuple[Target, BrakingCurve]]) -> list[tuple[int, int]]:
    """For each target, the index of the next stop; and for a limit, of the last stop whose braking meets it, or 0."""
    stops = [index for index, (target, _) in enumerate(curves) if not target.speed_ms]
    found = []
    for index, (target, _) in enumerate(curves):
        first = after = bisect_left(stops, index)
        while target.speed_ms and after < len(stops) - 1 and is_met_by(curves[stops[after]][1], target):
            after += 1
        found.append((stops[first], stops[after - 1] if after > first else 0))
    return found


def _next_slower(entries: list[_Entry]) -> list[int]:
    slower = [len(entries) - 1] * len(entries)
    waiting: list[int] = []
    for index, entry in enumerate(entries):
        while waiting and (not entry.target.speed_ms or entries[waiting[-1]].trigger_ms > entry.trigger_ms):
            slower[waiting.pop()] = index
        waiting.append(index)
    return slower


def _entry(brakes: Brakes, line: Line, target: Target, curve: BrakingCurve, most_knots: int) -> _Entry:
    # The firmware carries the measured acceleration through the driver's reaction. Where the line
    # steepens just there, the train gains more than that.
    reaction_s = brakes.settings.reaction_s
    behind_s = np.linspace(reaction_s + p.ESTIMATE_S, 0, 9)[:, None]
    drags = line.drag(curve.applied_m - behind_s * np.maximum(curve.applied_ms, 0))
    steepening = (np.maximum.accumulate(drags) - drags).max(axis=0)
    speeds = curve.applied_ms - steepening * brakes.permille_to_ms2 * reaction_s
    speeds = np.minimum.accumulate(speeds[::-1])[::-1]  # one distance for each speed: the longest
    distances = np.maximum.accumulate(target.along_m - curve.applied_m)
    if speeds[0] < 0:
        moving = speeds > 0
        distances = np.append(np.interp(0, speeds, distances), distances[moving])
        speeds = np.append(0, speeds[moving])
    # Squares must stay apart as 32-bit floats; nudging them down errs on the early side.
    nudges = 2e-3 * np.arange(len(speeds))
    squares = np.minimum.accumulate((speeds**2 - nudges)[::-1])[::-1] + nudges
    kept, looseness = _simplify(squares, distances, most_knots)
    margin_m = (looseness - 1) * (_CLOSE_M + _CLOSE_SHARE * distances[kept])
    knots = np.stack([squares[kept], distances[kept] + margin_m], axis=1).astype("<f4").tobytes()
    return _Entry(target, float(speeds[0]) + min(target.speed_ms, _UNDER_LIMIT_MS), knots)


def _simplify(xs: Floats, ys: Floats, most: int) -> tuple[Ints, float]:
    """Douglas and Peucker's method, in distance alone: the knots, and how much looser than usual so few must be."""
    allowed = _CLOSE_M + _CLOSE_SHARE * ys
    mended = np.zeros(len(xs))  # the miss that a knot here mends, or that of its span's ends if less
    mended[[0, -1]] = inf
    looseness = 1.0
    while True:  # each round splits every span that misses
        knots = np.flatnonzero(mended > looseness)
        if len(knots) > most:
            looseness *= 1.5
            continue
        misses = np.abs(ys - np.interp(xs, xs[knots], ys[knots])) / allowed
        misses[knots] = 0  # so that each round makes progress, even where xs repeat
        worst = np.maximum.reduceat(misses, knots[:-1])
        spans = np.flatnonzero(worst > looseness)
        if not len(spans):
            return knots, looseness
        candidates = np.flatnonzero(misses[:-1] == np.repeat(worst, np.diff(knots)))
        splits = candidates[np.searchsorted(candidates, knots[spans])]
        ends = np.minimum(mended[knots[spans]], mended[knots[spans + 1]])
        mended[splits] = np.minimum(worst[spans], ends)
