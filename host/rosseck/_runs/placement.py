"""Puts a run on the route: by its logged position, by the stops it made, or by the gradients it met."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rosseck._errors import RosseckError
from rosseck._model.route import Line, Route
from rosseck._model.run import Run
from rosseck._model.train import Train
from rosseck._model.units import Floats

from .gradients import on_logged_gradients
from .laps import into_laps
from .robust import misfit
from .signals import bridge, despike, integrate, spread, stretches
from .track import Track
from .windows import make_windows

LONG_PAUSE_S = 4 * 3600.0
_MOST_SCALE_ERROR = 0.08  # more than a tyre wears in its life
_MATCH_M, _MATCH_SHARE = 30.0, 0.004
_SEARCHED_M = 40_000.0


def split_into_legs(run: Run, route: Route | None, warnings: list[str]) -> list[Run]:
    """Where the train turns back, where it begins a new lap, and where the log pauses for hours."""
    pauses = np.flatnonzero(np.diff(run.time_s) > LONG_PAUSE_S) + 1
    run, firsts = into_laps(run, route, warnings)
    laps = [0, *firsts, len(run.time_s)]
    turns = [first + turn for first, after in pairwise(laps) for turn in _turns(run.part(slice(first, after)))]
    edges = sorted({*laps, *pauses.tolist(), *turns})
    if len(edges) == 2:
        return [run]
    return [run.part(slice(*span), f"{run.name} leg {number}") for number, span in enumerate(pairwise(edges), 1)]


def _turns(run: Run) -> list[int]:
    if run.position_m is None:
        return []
    firsts, afters = stretches((run.speed_ms > 0.3) & np.isfinite(run.position_m))
    travel = run.position_m[afters - 1] - run.position_m[firsts]
    real = np.abs(travel) > 20
    return firsts[real][1:][np.diff(np.sign(travel[real])) != 0].tolist()


def place(
    track: Track,
    train: Train,
    route: Route | None,
    start_m: float | None,
    reverse: bool,
    warnings: list[str],
    by_forces: bool,
) -> Track:
    """`start_m` and `reverse` override the origin and direction of a logged position."""
    run = track.run
    travel_m = integrate(run.time_s, np.where(track.standing, 0, track.speed_ms))
    logged = _logged_position(track)
    heading, scale = -1 if reverse else 1, 1.0
    if logged is not None:
        own_heading, scale = _heading_and_scale(track, logged, travel_m, route is not None, warnings)
        if start_m is None and (not reverse or own_heading < 0):
            heading, start_m = own_heading, float(logged[0])
        logged_m = own_heading * (logged - logged[0])
    if route is None:
        along = heading * (start_m or 0) + (travel_m if logged is None else logged_m)
        by = "speed" if logged is None else "logged position"
        track = _placed(replace(track, heading=heading), along, scale, by)
        return _noting_scale(on_logged_gradients(track, train, by_forces), warnings)
    line = Line.met_by(train, route, heading)
    track = replace(track, heading=heading, line=line)
    origin_m = line.start_m if start_m is None else heading * start_m
    if logged is None:
        best = _placed(track, origin_m + travel_m, 1.0, "speed")
    else:
        best = _placed(track, origin_m + logged_m, scale, "logged position")
    # A halt at a signal can pass for a stop, so the gradients have the last word.
    anchored = _anchor(track, travel_m, origin_m, line)
    if not by_forces:
        best = anchored if anchored and logged is None else best
    elif anchored and _is_better(anchored, best, train):
        best = anchored
    elif logged is None:
        best = _match_gradients(best, train, travel_m, origin_m)
    if best.placed_by == "speed":
        warnings.append(f"{run.name}: no position and no halt at a stop, so its place and speed scale are unchecked.")
    return _noting_scale(best, warnings)


def _noting_scale(track: Track, warnings: list[str]) -> Track:
    if abs(track.speed_scale - 1) > 0.003:
        warnings.append(
            f"{track.run.name}: by the {track.placed_by}, the speed reads {100 * (1 / track.speed_scale - 1):+.1f} %; "
            "that was corrected. Check the wheel diameter."
        )
    return track


def _logged_position(track: Track) -> Floats | None:
    run = track.run
    if run.position_m is None:
        return None
    unknown = np.isnan(run.position_m) | run.faults.get("position unknown", False)
    if unknown.all():
        track.excluded.pop("position unknown", None)  # the board never had a fix, so this is a log without position
        return None
    at_the_ends = unknown.copy()
    at_the_ends[unknown.argmin() : len(unknown) - unknown[::-1].argmin()] = False
    track.exclude("position unknown", at_the_ends)
    return despike(run.time_s, bridge(run.time_s, run.position_m, unknown), 20.0)[0]


def _heading_and_scale(
    track: Track, logged: Floats, travel_m: Floats, matters: bool, warnings: list[str]
) -> tuple[int, float]:
    """The median over stretches of the run, so that slip and a corrected position do not count."""
    marks = np.unique(np.searchsorted(travel_m, np.linspace(0, travel_m[-1], 21)[:-1]))
    if len(marks) < 3:
        return 1, 1.0
    steps = [
        np.diff(np.add.reduceat(metres, marks) / np.diff(marks, append=len(logged))) for metres in (logged, travel_m)
    ]
    ratio = float(np.median(steps[0] / steps[1]))
    doubt = 4 * spread(steps[0] / steps[1] - ratio) / np.sqrt(len(marks))  # a noisy position is no worn wheel
    if abs(abs(ratio) - 1) <= 1.5 * _MOST_SCALE_ERROR + doubt:
        return (1 if ratio > 0 else -1), abs(ratio) if abs(abs(ratio) - 1) > max(doubt, 0.002) else 1.0
    cause = f"{track.run.name}: the position moves {abs(ratio):.3g} times as far as the speed and time account for."
    if matters or abs(ratio) > 0.01:
        raise RosseckError(f"{cause} Check the units of all three.")
    warnings.append(f"{cause} It was not used.")
    return (1 if ratio >= 0 else -1), 1.0


def _placed(track: Track, along_m: Floats, scale: float, by: str) -> Track:
    traction = track.traction
    if traction.from_power:
        traction = replace(traction, effort_kn=traction.effort_kn * (track.speed_scale / scale))
    return replace(
        track,
        traction=traction,
        position_m=track.heading * along_m,
        drag_permille=track.line.drag(along_m) if track.line else np.zeros(len(along_m)),
        speed_ms=track.speed_ms * (scale / track.speed_scale),
        speed_scale=scale,
        placed_by=by,
    )


def _misfit(track: Track, train: Train) -> float:
    return misfit(make_windows([track], train))


def _is_better(anchored: Track, other: Track, train: Train) -> bool:
    if other.placed_by == "speed":
        return _misfit(anchored, train) <= 1.1 * _misfit(other, train)
    # A logged position that is only shifted stays, since the fit measures the shift.
    shift_m = float(np.median(anchored.position_m - other.position_m))
    shifted = _placed(other, other.heading * (other.position_m + shift_m), other.speed_scale, other.placed_by)
    return _misfit(anchored, train) <= 0.8 * min(_misfit(other, train), _misfit(shifted, train))


def _anchor(track: Track, travel_m: Floats, origin_m: float, line: Line) -> Track | None:
    firsts, afters = stretches(track.standing)
    halts = np.unique(travel_m[(firsts + afters - 1) // 2])
    halts = halts[halts > 200]
    stops = np.array([stop.position_m for stop in line.stops]) - origin_m
    guesses = (stops[None, :] / halts[:5, None]).ravel()
    guesses = guesses[np.abs(guesses - 1) <= _MOST_SCALE_ERROR]
    if not len(guesses):
        return None
    nearest_first = sorted(guesses.tolist(), key=lambda guess: abs(guess - 1))[:20]
    pairs = max(([(0.0, 0.0), *_matches(halts, stops, guess)] for guess in nearest_first), key=len)
    logged, true = np.array(pairs).T
    # A gap's distance is a guess, so it must not count towards the scale.
    clean = np.diff(np.searchsorted(travel_m[track.gap_before], logged, side="right")) == 0
    clean |= not clean.any()
    scale = float(np.diff(true)[clean].sum() / np.diff(logged)[clean].sum())
    along_m = origin_m + np.interp(travel_m, logged, true) + scale * np.maximum(travel_m - logged[-1], 0)
    return _placed(track, along_m, scale, "stops")


def _matches(halts: Floats, stops: Floats, scale: float) -> Iterator[tuple[float, float]]:
    last_halt = last_stop = 0.0
    for halt in halts.tolist():
        expected = last_stop + (halt - last_halt) * scale
        stop = float(stops[np.abs(stops - expected).argmin()])
        if stop > last_stop and abs(stop - expected) <= _MATCH_M + _MATCH_SHARE * (halt - last_halt):
            yield halt, stop
            last_halt, last_stop, scale = halt, stop, stop / halt


def _match_gradients(track: Track, train: Train, travel_m: Floats, origin_m: float) -> Track:
    """With no stop to go by, the scale at which the changes of gradient fall where the train felt them."""
    windows = make_windows([track], train)
    windows = windows.select(np.abs(windows.position_m - track.heading * origin_m) < _SEARCHED_M)
    line = track.line
    if line is None or len(windows) < 30 or np.ptp(windows.drag) < 1:
        return track
    travel = track.heading * windows.position_m - origin_m
    reach = np.linspace(-2 / 3, 2 / 3, 5)[:, None] * windows.span_s * windows.speed_kmh / 3.6

    def trial(scale: float) -> float:
        drag = np.array([1, 2, 3, 2, 1]) @ line.drag(origin_m + scale * (travel + reach)) / 9
        return misfit(replace(windows, drag=drag, gain=windows.gain * scale))

    scale = min(np.linspace(1 - _MOST_SCALE_ERROR, 1 + _MOST_SCALE_ERROR, 33).tolist(), key=trial)
    scale = min((scale + np.linspace(-0.004, 0.004, 17)).tolist(), key=trial)
    if trial(scale) > 0.85 * trial(1.0):
        return track
    return _placed(track, origin_m + scale * travel_m, scale, "gradients")
