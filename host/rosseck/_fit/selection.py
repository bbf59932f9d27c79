"""Chooses the running that the fit may use, and says what it leaves out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rosseck._model.route import Route
from rosseck._model.train import SIGMAS, Train
from rosseck._model.units import Bools, Floats
from rosseck._runs.air import airflow_of
from rosseck._runs.coasts import find_driving
from rosseck._runs.effort.pulsing import find_pulsing
from rosseck._runs.effort.traction import SCALE, notch_is_off
from rosseck._runs.prepare import Log, prepare
from rosseck._runs.robust import find_wild, misfits
from rosseck._runs.screening import find_slip
from rosseck._runs.signals import cover, running_mean, widen
from rosseck._runs.track import Track
from rosseck._runs.windows import Windows, make_windows

from .places import Ground

_OFF_ROUTE_M = 50.0
_SEARCHED_HALF_WIDTHS = (0, 0.5, -0.5, 1, -1, 2, -2, 3, -3, 4.5, -4.5, 6, -6)  # of position_m: a file may be worse
_SEARCHED_WINDOWS = 600
_SURVEYED_STEP_M = 0.5  # what a surveyed height may be off by against its neighbours
_CLEARLY_BETTER = 0.9  # of the misfit
_WIDEST_YAW_DEG = 45.0  # beyond it, the drag no longer grows evenly with the yaw
_MOSTLY = 0.95


def screened(
    log: Log, train: Train, route: Route | None, excluded_m: Sequence[tuple[float, float]], warnings: list[str]
) -> list[Track]:
    tracks = prepare([log], train, route, warnings)
    for track in tracks:
        _screen(track, train, excluded_m)
    return tracks


def _screen(track: Track, train: Train, excluded_m: Sequence[tuple[float, float]]) -> None:
    position = track.position_m
    if track.line:
        route, beyond_m = track.line.route, _OFF_ROUTE_M + train.uncertainty.position_m
        track.exclude("off the route", (position < route.start_m - beyond_m) | (position > route.end_m + beyond_m))
    rear = position - track.heading * train.length_m
    for ends in excluded_m:
        inside = (np.maximum(position, rear) >= min(ends)) & (np.minimum(position, rear) <= max(ends))
        track.exclude("excluded by position", inside)
    track.exclude("effort pulsing faster than the log", find_pulsing(track.run, track.traction.source))
    if track.traction.source == "none" and track.run.coasted is not None:
        track.exclude("not a coast of the programme", ~track.run.coasted)
    track.exclude("wheel slip", find_slip(track, train))
    if airflow := airflow_of(track.run):
        track.exclude("air speed unknown", np.isnan(airflow.speed_kmh) | np.isnan(airflow.yaw_deg))
        yaw_deg = running_mean(track.run.time_s, np.nan_to_num(np.abs(airflow.yaw_deg)), 5.0)[0]
        track.exclude("wind from the side or behind", yaw_deg > _WIDEST_YAW_DEG)


def keep_coasting(tracks: list[Track], train: Train, ground: Ground | None) -> None:
    """Of the runs that have no effort."""
    for track in (track for track in tracks if track.traction.source == "none"):
        windows = make_windows([track], train)
        if len(windows):
            allowed = _height_scatter(windows, ground, train, np.zeros(2))
            is_marked = notch_is_off(track.run) is not None or track.run.coasted is not None
            braking, powered = find_driving(windows, train, allowed, is_marked)
            _leave_out(track, "inferred braking", windows, braking)
            _leave_out(track, "run-up or held speed", windows, powered)


def _leave_out(track: Track, reason: str, windows: Windows, wild: Bools) -> None:
    """Those of this track's windows, and a little on either side."""
    time_s, margin_s = track.run.time_s, float(np.median(windows.span_s))
    marked = cover(len(time_s), windows.first[wild], windows.after[wild])
    track.exclude(reason, widen(time_s, marked, margin_s / 2, margin_s))


def still_usable(windows: Windows, tracks: list[Track]) -> Windows | None:
    """Those that nothing has been left out of since. None where so many are gone that cutting anew is worth it."""
    kept = np.ones(len(windows), dtype=bool)
    for index, track in enumerate(tracks):
        own, unusable = windows.track == index, np.flatnonzero(~track.usable)
        kept[own] = np.searchsorted(unusable, windows.first[own]) == np.searchsorted(unusable, windows.after[own])
    return windows.select(kept) if kept.sum() > _MOSTLY * len(kept) else None


def rough_shifts_m(windows: Windows, ground: Ground | None, half_width_m: float) -> Floats:
    """Of the chainage, in the order of `SHIFTS`. Gauss and Newton only find one that is near."""
    shifts_m = np.zeros(2)
    if not ground or not half_width_m:
        return shifts_m
    for by_chainage in np.unique(windows.by_chainage).tolist():
        own = windows.by_chainage == by_chainage
        few = windows.select(own & (np.cumsum(own) <= _SEARCHED_WINDOWS))
        trials_m = half_width_m * np.array(_SEARCHED_HALF_WIDTHS)
        drags = [ground.drag(few, trial_m) for trial_m in trials_m]
        found = misfits(few, [drag - drags[0] for drag in drags])
        if min(found) < _CLEARLY_BETTER * found[0]:
            shifts_m[int(by_chainage)] = trials_m[np.argmin(found)]
    return shifts_m


def shifted(windows: Windows, ground: Ground | None, shifts_m: Floats) -> Windows:
    if not ground or not shifts_m.any():
        return windows
    change = ground.drag(windows, shifts_m[windows.by_chainage.astype(int)]) - ground.drag(windows)
    return replace(windows, drag=windows.drag + change)


def _height_scatter(windows: Windows, ground: Ground | None, train: Train, shifts_m: Floats) -> Floats:
    """What heights as wrong as the file allows add to each window, in N/kN."""
    if not ground or not train.uncertainty.height_m:
        return np.zeros(len(windows))
    design = ground.height_design(windows, shifts_m[windows.by_chainage.astype(int)])[0]
    doubt_m = _SURVEYED_STEP_M if ground.surveyed else train.uncertainty.height_m
    return np.sqrt((design**2).sum(axis=1)) * doubt_m / SIGMAS


def _allowed_offset(windows: Windows, ground: Ground | None, train: Train) -> Floats:
    """The standard deviation of what the effort's shape and the curves may add, which a robust fit does not know."""
    variance = np.zeros(len(windows))
    for (source, kind), effort in windows.effort_errors.items():
        if kind != SCALE:
            variance += (windows.effort_sigmas[source, kind] * effort) ** 2
    if ground:
        variance += (train.uncertainty.curve_percent / 100 / SIGMAS * ground.parts(windows)[1]) ** 2
    return np.sqrt(variance)


def leave_out_wild(
    tracks: list[Track], windows: Windows, train: Train, ground: Ground | None, shifts_m: Floats, warnings: list[str]
) -> None:
    by_heights = _height_scatter(windows, ground, train, shifts_m)
    held, pushed = find_wild(windows, by_heights, _allowed_offset(windows, ground, train))
    for index, track in enumerate(tracks):
        run, own, bare = track.run, windows.track == index, track.traction.source == "none"
        before = track.usable.sum()
        slower = "unexplained drag" if run.brake is not None else "inferred braking"
        if own.any():
            its_own = windows.select(own)
            _leave_out(track, slower, its_own, held[own])
            _leave_out(track, "run-up or held speed" if bare else "unexplained gain", its_own, pushed[own])
        dropped = 1 - track.usable.sum() / max(before, 1)
        if run.brake is None and (not bare or slower in track.excluded):
            warnings.append(
                f"{run.name}: no brake signal was logged, so braking was inferred. Light braking can be missed."
            )
        if before and dropped > (0.6 if bare else 0.2 if run.brake is not None else 0.4):
            warnings.append(f"{run.name}: {dropped:.0%} of its running fits no resistance curve, and was left out.")
        if "off the route" in track.excluded:
            warnings.append(f"{run.name}: runs beyond the route's ends. Check --route, --start-m and --reverse.")
