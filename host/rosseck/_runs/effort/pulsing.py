"""Finds where the effort pulses faster than it was logged, as under some speed controllers.

The log then catches only some of the pulses, and those look like spikes, so its mean effort is wrong.
"""

import numpy as np

from rosseck._model.run import Run
from rosseck._model.units import Bools
from rosseck._runs.signals import cover, noise, widen

_LEAST_OF_LARGEST = 0.03  # a pulse's height, as a share of the run's largest value
_LEAST_OF_LOCAL = 0.3  # and of the values beside it
_PULSES, _WITHIN_S = 3, 30.0  # fewer are spikes of the sensor
_AROUND_S = 10.0  # the log may have missed the first and the last


def find_pulsing(run: Run, source: str) -> Bools:
    signals = {"current": run.current_a, "effort": run.effort_kn, "torque": run.torque_nm, "power": run.power_kw}
    time_s, signal = run.time_s, signals.get(source)
    if signal is None or len(signal) < 3:
        return np.zeros(len(time_s), dtype=bool)
    values = np.nan_to_num(signal)
    sizes, steps = np.abs(values), np.diff(values)
    heights = np.minimum(np.abs(steps[:-1]), np.abs(steps[1:]))
    turns = np.flatnonzero((steps[:-1] * steps[1:] < 0) & (heights > _LEAST_OF_LARGEST * sizes.max()))
    if len(turns) < _PULSES:
        return np.zeros(len(time_s), dtype=bool)
    local = np.maximum.reduce([sizes[turns], sizes[turns + 1], sizes[turns + 2]])
    pulses = turns[heights[turns] > np.maximum(_LEAST_OF_LOCAL * local, 8 * noise(values))] + 1
    firsts, lasts = pulses[: 1 - _PULSES], pulses[_PULSES - 1 :]
    close = time_s[lasts] - time_s[firsts] <= _WITHIN_S
    return widen(time_s, cover(len(time_s), firsts[close], lasts[close] + 1), _AROUND_S, _AROUND_S)
