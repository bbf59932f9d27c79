"""Gives each row its own time, where a logger writes several rows under one tick of its clock."""

import numpy as np

from rosseck._model.units import Floats

_SMOOTHED_TICKS = 15
_USUAL_JITTER_ROWS = 1.5  # a tick with so many rows more or fewer than usual has lost some, or the rate has changed


def clock_tick_s(time_s: Floats) -> float:
    """0 for a clock that never moves."""
    steps = np.diff(time_s)
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0


def spread_over_ticks(time_s: Floats, tick_s: float) -> Floats:
    """A logger's rate is steadier than its clock shows.

    At five rows a second, some seconds get four rows and some six. To spread each second's rows by themselves
    would misplace them by up to a row, which is 0.7 km/h in a start. So the ticks are smoothed over many seconds.
    """
    firsts = np.flatnonzero(np.diff(time_s, prepend=np.nan) != 0)
    counts, ticks_s = np.diff(firsts, append=len(time_s)), time_s[firsts]
    follows = np.abs(np.diff(ticks_s, prepend=np.inf) - tick_s) < tick_s / 2
    usual = np.abs(counts - np.median(counts)) < _USUAL_JITTER_ROWS
    whole = usual & follows & np.append(follows[1:], False)
    step_s = tick_s / float(counts[whole].mean() if whole.any() else counts.max())
    starts_s, steps_s = ticks_s.copy(), np.minimum(step_s, tick_s / counts)
    starts_s[~follows] += (tick_s - counts * steps_s)[~follows]  # a log begins, or goes on, within a tick
    for ticks in np.split(np.arange(len(firsts)), np.flatnonzero(np.diff(whole)) + 1):
        if whole[ticks[0]]:
            by_rate_s = step_s * firsts[ticks]
            starts_s[ticks] = by_rate_s + _smoothed(ticks_s[ticks] - by_rate_s)
            steps_s[ticks] = np.append(np.diff(starts_s[ticks]) / counts[ticks[:-1]], step_s)
    room_s = np.where(np.append(follows[1:], False), np.diff(starts_s, append=np.inf), np.inf)
    steps_s = np.minimum(steps_s, np.maximum(room_s, 0) / counts)
    within = np.arange(len(time_s)) - np.repeat(firsts, counts)
    return np.repeat(starts_s, counts) + within * np.repeat(steps_s, counts)


def _smoothed(offsets_s: Floats) -> Floats:
    from scipy.ndimage import uniform_filter1d  # only now, since SciPy is slow to load

    return uniform_filter1d(offsets_s, _SMOOTHED_TICKS, mode="reflect")
