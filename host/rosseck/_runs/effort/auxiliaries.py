"""Finds the coasting in a log of supply power, and what the auxiliaries draw."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from rosseck._model.run import Run
from rosseck._model.units import KMH_TO_MS, Bools, Floats, Ints
from rosseck._runs.signals import bridge, cover, noise, running_mean, stretches, widen

from .traction import Motion, notch_is_off

_SMOOTHED_S = 3.0
_SHORTEST_S = 4.0  # for less, the power may only be passing through
_SWITCHING = 0.5  # of the auxiliaries' power: what a compressor or the heating may add or take off
_MAGNETISING = 0.03  # of the highest power: what inverters that stay on while coasting may add
_UNKNOWN_AUXILIARIES = 0.04  # of the highest power, where the train never stands
_FLAT = 0.001  # of the highest power, beyond the noise
_LEAST_CHANGE_MS, _LEAST_CHANGE_MS2 = 0.3 * KMH_TO_MS, 0.002  # a speed that changes less may be held


class Idling(NamedTuple):
    coasting: Bools
    unclear: Bools  # no coasting, but so little power that losses or a brake may outweigh the effort
    auxiliary_kw: Floats  # at each sample
    readings_kw: Floats  # one for each halt and each coast


def find_idling(run: Run, supply_kw: Floats, most_kw: float, motion: Motion, stated_kw: float | None) -> Idling:
    time_s, known = run.time_s, np.isfinite(supply_kw)
    supply_kw = bridge(time_s, supply_kw, ~known)
    resting = known & ~widen(time_s, ~motion.standing, 3, 3)
    rest_kw = float(np.median(supply_kw[resting])) if resting.any() else stated_kw
    if rest_kw is None:
        rest_kw = _UNKNOWN_AUXILIARIES * most_kw
    near = known & ~motion.standing
    off, unclear = notch_is_off(run), np.zeros(len(time_s), dtype=bool)
    if off is None:
        near &= np.abs(supply_kw - rest_kw) <= _SWITCHING * abs(rest_kw) + _MAGNETISING * most_kw
        coasting = _find_coasting(time_s, supply_kw, near, most_kw, motion)
        firsts, afters = _lasting(time_s, near & ~coasting)
        unclear = cover(len(time_s), firsts, afters)
    else:
        coasting = near & off & (supply_kw > -_MAGNETISING * most_kw)
    idle = resting | coasting
    if not idle.any():
        return Idling(coasting, unclear, np.full(len(time_s), rest_kw), np.empty(0))
    levels_kw = running_mean(time_s[idle], supply_kw[idle], _SMOOTHED_S)[0]
    readings_kw = [np.median(supply_kw[first:after]) for first, after in zip(*stretches(idle), strict=True)]
    return Idling(coasting, unclear, np.interp(time_s, time_s[idle], levels_kw), np.array(readings_kw))


def _lasting(time_s: Floats, marked: Bools) -> tuple[Ints, Ints]:
    firsts, afters = stretches(marked)
    long = time_s[afters - 1] - time_s[firsts] >= _SHORTEST_S
    return firsts[long], afters[long]


def _find_coasting(time_s: Floats, supply_kw: Floats, near: Bools, most_kw: float, motion: Motion) -> Bools:
    """Where the power is flat and `near` that at rest, and the speed is not flat."""
    mean_kw, count = running_mean(time_s, supply_kw, _SMOOTHED_S)
    noise_kw = noise(supply_kw[near])
    swing_kw = maximum_filter1d(mean_kw, 2 * count + 1) - minimum_filter1d(mean_kw, 2 * count + 1)
    firsts, afters = _lasting(time_s, near & (swing_kw <= 5 * noise_kw + _FLAT * most_kw))
    lasting_s = time_s[afters - 1] - time_s[firsts]
    speed_ms = running_mean(time_s, motion.speed_ms, _SMOOTHED_S)[0]
    spans = [slice(first, after) for first, after in zip(firsts, afters, strict=True)]
    levels_kw = np.array([np.median(supply_kw[span]) for span in spans])
    changes_ms = np.array([np.ptp(speed_ms[span]) for span in spans])
    free = changes_ms > _LEAST_CHANGE_MS + _LEAST_CHANGE_MS2 * lasting_s + 4 * motion.noise_ms / count**0.5
    if free.any():  # a low notch is flat too, but most of such time is coasting
        usual_kw = np.quantile(levels_kw[free], 0.5, weights=lasting_s[free], method="inverted_cdf")
        free &= np.abs(levels_kw - usual_kw) <= _SWITCHING / 2 * abs(usual_kw) + 2 * noise_kw + _FLAT * most_kw
    # With the seconds at either end that showed it to be flat.
    return near & widen(time_s, cover(len(time_s), firsts[free], afters[free]), _SMOOTHED_S, _SMOOTHED_S)
