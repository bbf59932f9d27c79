"""Finds each stop of a run, and measures it from the brake's application."""

from dataclasses import dataclass, field, replace

import numpy as np

from rosseck._model.train import Train
from rosseck._model.units import KMH_TO_MS, Bools, Floats
from rosseck._runs.signals import bridge, integrate, stretches
from rosseck._runs.track import Track

from . import stop_faults as faults
from .stop_correction import StopMotion

_SLOWEST_MS = 10 * KMH_TO_MS  # a halt from less is shunting
_SAME_BRAKING_S = 10.0  # after a shorter release, the cylinders are not yet empty
_STEPS = 2000
_COARSE_S = 0.6
_EFFORT_PERMILLE = 2.0
_AT_A_STATION_M = 2.0
_MOST_BUILDING_UP = 1 / 3  # of the time to the halt


@dataclass
class MeasuredStop:
    run: str
    heading: int
    rail: str
    time_s: float  # of the application, or of the halt where none is known
    position_m: float  # likewise
    left_out: str | None = None
    notes: list[str] = field(default_factory=list)
    motion: StopMotion | None = None
    gradient_permille: float | None = None
    pressure_bar: float | None = None
    advised_share: float = 0.0
    electric_brake: bool = False


def find_stops(track: Track, train: Train, rail: str | None) -> list[MeasuredStop]:
    """`rail` overrides the state of the rail that was recorded."""
    notes = [] if rail or track.run.dry is not None else ["the rail was not logged, and is taken as wet"]
    if _is_scaled_by_one_halt(track):
        track = _as_logged(track)
        notes.append("the speed is used as logged, since one halt near a station does not measure the wheel")
    rails = [rail] * len(track.speed_ms) if rail else track.run.rails()
    brake, count, stops = track.run.brake, len(track.speed_ms), []
    for start, halt in zip(*stretches(~track.standing), strict=True):
        still_running = halt == count and track.speed_ms[-1] > faults.CREEP_MS and (brake is None or not brake[-1])
        if still_running or not (track.speed_ms[start:halt] > _SLOWEST_MS).any():
            continue
        last = min(halt, count - 1)
        first = None if brake is None else _application(track, brake, slice(start, halt))
        row = last if first is None else first
        when_s, where_m = float(track.run.time_s[row]), float(track.position_m[row])
        stop = MeasuredStop(track.run.name, track.heading, rails[row], when_s, where_m, notes=list(notes))
        if brake is None:
            stop.left_out = "no brake signal was logged, so the application cannot be timed"
        elif first is None:
            stop.left_out = "the brake signal shows no application before this halt"
        elif first == start:
            stop.left_out = "the brake was already applied when the movement or the log began"
        else:
            _measure(stop, track, slice(first, last + 1), train)
        stops.append(stop)
    return stops


def _has_position(track: Track) -> bool:
    run = track.run
    return run.position_m is not None and not np.all(run.faults.get("position unknown", False))


def _is_scaled_by_one_halt(track: Track) -> bool:
    """A test stop may fall near a station by chance, and is then mistaken for a halt there."""
    line = track.line
    if line is None or track.placed_by != "stops" or _has_position(track):
        return False
    along_m = track.heading * track.position_m
    halts_m = along_m[track.standing & (along_m > along_m[0] + _AT_A_STATION_M)]
    return sum(bool((np.abs(halts_m - stop.position_m) < _AT_A_STATION_M).any()) for stop in line.stops) < 2


def _as_logged(track: Track) -> Track:
    speed_ms = track.speed_ms / track.speed_scale
    travel_m = integrate(track.run.time_s, np.where(track.standing, 0, speed_ms))
    position_m = track.position_m[0] + track.heading * travel_m
    drag = track.line.drag(track.heading * position_m) if track.line else track.drag_permille
    return replace(track, speed_ms=speed_ms, speed_scale=1.0, position_m=position_m, drag_permille=drag)


def _application(track: Track, brake: Bools, movement: slice) -> int | None:
    """The row at which the last braking of a movement began. Applications in quick succession count as one."""
    time_s = track.run.time_s[movement]
    firsts, afters = stretches(brake[movement])
    if not len(firsts):
        return None
    anew = np.append(True, time_s[firsts[1:]] - time_s[afters[:-1] - 1] > _SAME_BRAKING_S)
    return int(movement.start + firsts[anew][-1])


def _starting_speed_ms(track: Track, first: int, applied_s: float) -> float:
    """From the last second or so, since the correction doubles the error of a single reading."""
    time_s = track.run.time_s
    before = slice(np.searchsorted(time_s, applied_s - 1.5), first + 1)
    if len(time_s[before]) < 5 or not np.isfinite(track.speed_ms[before]).all():
        return float(np.interp(applied_s, time_s, track.speed_ms))
    return float(np.polyfit(time_s[before] - applied_s, track.speed_ms[before], 1)[1])


def _measure(stop: MeasuredStop, track: Track, rows: slice, train: Train) -> None:
    run = track.run
    stop.left_out = faults.in_the_log(track, rows)
    if not stop.left_out and not track.speed_ms[rows.start] > _SLOWEST_MS:
        stop.left_out = "the brake was applied only at a walking pace"
    if stop.left_out:
        return
    stop.time_s = float(run.time_s[rows.start - 1 : rows.start + 1].mean())  # the signal came between two rows
    times_s = np.linspace(stop.time_s, run.time_s[rows.stop - 1], _STEPS)

    def during(column: Floats) -> Floats:
        return np.interp(times_s, run.time_s, column)

    speed_ms, along_m = during(track.speed_ms), track.heading * during(track.position_m)
    speed_ms[0] = _starting_speed_ms(track, rows.start, stop.time_s)
    slope_ms2 = during(track.drag_permille) * train.permille_to_ms2
    stop.motion = motion = StopMotion(times_s - stop.time_s, speed_ms, slope_ms2, track.speed_noise_ms)
    stop.position_m = track.heading * float(along_m[0])
    if track.line:
        gradients = track.line.under_train(track.line.gradient_permille, along_m)
        stop.gradient_permille = float(np.average(gradients, weights=speed_ms)) + 0.0
    braking = (np.arange(_STEPS) >= motion.built_up) & (speed_ms > faults.CREEP_MS / 2)
    effort_permille = 1000 * during(np.nan_to_num(track.traction.effort_kn))[braking].mean() / train.weight_kn
    stop.electric_brake = bool(effort_permille < -_EFFORT_PERMILLE)
    pressure_bar = None
    if run.brake_bar is not None and np.isfinite(run.brake_bar[rows]).mean() > 0.5:
        pressure_bar = during(bridge(run.time_s, run.brake_bar, np.isnan(run.brake_bar)))
        stop.pressure_bar = float(np.percentile(pressure_bar[braking], 90))  # a slow brake is still filling at first
    elif run.brake_order is not None:
        stop.advised_share = float(during(np.nan_to_num(run.brake_order))[braking].mean())
    stop.left_out = (
        faults.off_the_route(track, along_m)
        or (None if _has_position(track) else faults.misplaced(track, rows.start, train))
        or faults.slide(motion, track.speed_noise_ms)
        or ("the motors pulled against the brake" if effort_permille > _EFFORT_PERMILLE else None)
        or (None if pressure_bar is None else faults.uneven_pressure(motion, pressure_bar))
        or faults.late(motion, train)
        or faults.uneven_deceleration(motion, train, held=pressure_bar is not None)
    )
    stop.notes += _notes(track, rows, float(speed_ms[0]))
    if motion.time_s[motion.built_up] > _MOST_BUILDING_UP * motion.time_s[-1]:
        stop.notes.append("the brake was building up for much of the stop, so the correction may be some per cent off")


def _notes(track: Track, rows: slice, speed_ms: float) -> list[str]:
    run, notes = track.run, []
    if not _has_position(track):
        notes.append("no position was logged, so the gradient holds only if the run began where given and never turned")
    elif "position unknown" in run.faults and run.faults["position unknown"][rows].any():
        notes.append("the board did not know its position, so the gradient is uncertain")
    if not run.by_wheel:
        notes.append("the speed is a receiver's, and any lag in it lengthens the distance")
    if (step_s := run.time_s[rows.start] - run.time_s[rows.start - 1]) > _COARSE_S:
        notes.append(f"the application falls between rows, so the distance may be ±{speed_ms * step_s / 2:.0f} m off")
    if _is_timed_by_pressure(track):
        notes.append("the application is timed by the cylinder's pressure, so the distance before it rose is missing")
    return notes


def _is_timed_by_pressure(track: Track) -> bool:
    """A signal from the brake valve leads the pressure. One that was made from the pressure is a threshold on it."""
    brake, pressure_bar = track.run.brake, track.run.brake_bar
    if brake is None or pressure_bar is None:
        return False
    known = np.isfinite(pressure_bar)
    applied_bar, released_bar = pressure_bar[known & brake], pressure_bar[known & ~brake]
    return bool(len(applied_bar) and len(released_bar) and applied_bar.min() > released_bar.max())
