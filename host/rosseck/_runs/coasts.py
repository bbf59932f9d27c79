"""Finds the coasting in a log that has no effort: what is left once pulling, holding and braking are taken out."""

import numpy as np
from scipy.ndimage import binary_dilation, binary_opening, binary_propagation, uniform_filter1d

from rosseck._model.train import Train
from rosseck._model.units import Bools, Floats

from .signals import spread, stretches
from .windows import Windows

_CLEAR_SIGMAS = 4.5
_SHORTEST_COAST_S = 15.0  # between power and brake, the force passes through that of a coast
_USUAL_RESISTANCE = 2.0  # N/kN, for a log that never slows gently enough to show its own
_FADING = 0.6  # of the most resistance: next to a braking, more than this belongs to it


def most_resistance(train: Train, speed_kmh: Floats) -> Floats:
    """Over twice that of any vehicle of this mass: at 100 km/h, 22 N/kN for 400 t. A brake gives 30 to 100."""
    return 7 + 40 / train.mass_t**0.5 + (0.001 + 0.12 / train.mass_t) * speed_kmh**2


def find_driving(windows: Windows, train: Train, allowed: Floats, by_notch: bool) -> tuple[Bools, Bools]:
    """The windows of one run in which it brakes, and those in which it pulls or holds its speed.

    `allowed` is the scatter that wrong heights may add to each. With `by_notch`, the pulling is already left out.
    """
    values, noise = windows.resistance, _noise(windows)
    margin, most = _CLEAR_SIGMAS * np.hypot(noise, allowed), most_resistance(train, windows.speed_kmh)
    braking = binary_propagation(values > most + margin, mask=values > _FADING * most)
    powered = values < -margin - 1
    if not by_notch:
        powered |= _speed_held(windows, braking | powered, noise)
        powered |= _too_brief(windows, braking | powered)
    return braking, powered


def _noise(windows: Windows) -> Floats:
    """A speed that wanders, as a satellite receiver's does, is noisier than its samples show."""
    noise = np.sqrt(windows.read_variance)
    bends = np.diff(windows.resistance / noise, 2)
    return noise * max(spread(bends) / np.sqrt(10), 1.0)  # 10: what bending twice does to the readings' variance


def _speed_held(windows: Windows, driven: Bools, noise: Floats) -> Bools:
    """A steady speed is no coast. A descent may explain it, but only in a log that shows no other driving."""
    values = windows.resistance
    slowing = ~driven & (values > 2 * noise) & (np.abs(windows.gain) > 2 * noise)
    usual, usual_kmh = _USUAL_RESISTANCE, np.median(windows.speed_kmh)
    if slowing.sum() >= 4:
        usual, usual_kmh = float(np.median(values[slowing])), np.median(windows.speed_kmh[slowing])
    elif not driven.any():
        return np.zeros(len(windows), dtype=bool)
    # Resistance falls no faster than the square of the speed, so a true coast stays well above this.
    least = usual * np.clip(0.25 * (windows.speed_kmh / usual_kmh) ** 2, 0.06, 0.25)
    size = max(int(25 * np.median(noise) / usual), 1) | 1  # the noise of a mean falls with its length
    held = np.abs(uniform_filter1d(windows.gain, size)) < least
    if not driven.any():
        held &= np.abs(uniform_filter1d(values, size)) < least
    return ~driven & binary_dilation(binary_opening(held, np.ones(2)), np.ones(size))


def _too_brief(windows: Windows, driven: Bools) -> Bools:
    """A log that is all one coast may be as short as it likes."""
    brief = np.zeros(len(windows), dtype=bool)
    for first, after in zip(*stretches(~driven), strict=True):
        brief[first:after] = driven.any() and windows.span_s[first:after].sum() < _SHORTEST_COAST_S
    return brief
