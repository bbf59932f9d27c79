"""Marks the parts of a run in which the equation of motion does not hold, or the readings are wrong."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from rosseck._errors import RosseckError
from rosseck._model.run import Run
from rosseck._model.train import Train
from rosseck._model.units import KMH_TO_MS, Bools, Floats

from .effort.sources import find_traction
from .effort.traction import Motion
from .signals import bridge, despike, integrate, noise, usual_step_s, widen
from .track import Track

_CREEP_MS = 3 * KMH_TO_MS  # below this, starting resistance and the sensor's last pulses rule
_SLIP_WINDOW_S, _SLIP_SAMPLES = 20.0, 50  # more samples in it would only cost time
_STOPWATCH_S = 2.0  # rows further apart were timed at marks, and not by a logger
_TOUCHING_BAR = 0.1  # above the released pressure; the blocks touch at about twice this
_MOST_RELEASED_BAR = 1.5  # more is no offset of the transducer


def begin_track(run: Run, train: Train, warnings: list[str]) -> Track:
    time_s = run.time_s
    speed_ms, spikes = despike(time_s, run.speed_ms, 0.5 * KMH_TO_MS)
    slow_ms = min(_CREEP_MS, 0.1 * float(np.percentile(speed_ms, 99)))
    moving = speed_ms > slow_ms
    scatter_ms = max(noise(speed_ms[moving & ~spikes]), 1e-4)
    standing = speed_ms <= min(slow_ms, max(3 * scatter_ms, 0.1))
    traction = find_traction(run, train, Motion(speed_ms, scatter_ms, standing), warnings)
    if run.brake is None and run.brake_bar is not None:
        run = replace(run, brake=_pressed(run, run.brake_bar, moving))
    track = Track(run, traction, speed_ms, scatter_ms, spikes, standing, _gaps(time_s))
    track.exclude("standstill", widen(time_s, ~moving, 0, 0))
    if run.brake is not None:
        # Blocks let go more slowly than they take hold, the more so the longer the train.
        release_s = 2 if train.mass_t < 5 else 6 + 2 * (train.brake_delay_s() if train.brake else 1)
        track.exclude("braking", widen(time_s, run.brake, 1, 0))
        track.exclude("brake release", widen(time_s, run.brake, 0, release_s))
    for reason, marked in run.faults.items():
        track.exclude(reason, widen(time_s, marked, 1, 1))
    if run.notch is not None and track.traction.source == "none":
        track.exclude("power with no effort logged", widen(time_s, run.notch != 0, 1, 2))
    for reason, marked in traction.unusable.items():
        track.exclude(reason, marked)
    track.exclude("effort unknown", np.isnan(track.traction.effort_kn))
    return track


def _gaps(time_s: Floats) -> Bools:
    """Before which samples some are missing."""
    steps = np.diff(time_s)
    usual = np.full(len(steps), usual_step_s(time_s))
    if usual[0] > _STOPWATCH_S:  # the marks of a coast-down come ever more slowly
        usual[1:] = np.maximum(usual[1:], steps[:-1])
    return np.append(False, steps > np.maximum(3.5 * usual, 0.6))


def _pressed(run: Run, pressure_bar: Floats, moving: Bools) -> Bools:
    """Where the cylinder holds more than it does at rest."""
    pressure_bar = bridge(run.time_s, pressure_bar, np.isnan(pressure_bar))
    running_bar = pressure_bar[moving] if moving.any() else pressure_bar
    released_bar = float(np.percentile(running_bar, 20))
    if released_bar > _MOST_RELEASED_BAR and pressure_bar.min() < released_bar - _MOST_RELEASED_BAR / 2:
        raise RosseckError(
            f"{run.name}: brake_bar stays near {released_bar:.1f} bar while running, and falls at times, as a brake "
            "pipe's does. Log the cylinder's pressure, or a brake column of 0 and 1."
        )
    return pressure_bar > released_bar + max(_TOUCHING_BAR, 5 * noise(running_bar))


def find_slip(track: Track, train: Train) -> Bools:
    """Takes what the forces explain off the speed. What is left only falls, but for a wheel that slips or slides.

    The effort from a supply's power is too rough for that, so there a slip is left to the robust fit.
    """
    time_s = track.run.time_s
    force = 1000 * track.traction.effort_kn / train.weight_kn - track.drag_permille
    left = track.speed_ms - integrate(time_s, force) * train.permille_to_ms2
    size = int(_SLIP_WINDOW_S / usual_step_s(time_s)) | 1
    if track.traction.source in ("none", "supply") or not 5 <= size < len(time_s):
        return np.zeros(len(time_s), dtype=bool)
    every = size // _SLIP_SAMPLES or 1
    usual = median_filter(left[::every], size // every | 1, mode="nearest")
    bump = np.abs(left - np.interp(time_s, time_s[::every], usual))
    near_gap = widen(time_s, track.gap_before | np.roll(track.gap_before, -1), 0, 0)
    return widen(time_s, (bump > max(5 * track.speed_noise_ms, 0.8 * KMH_TO_MS)) & ~near_gap, 2, 2)
