"""Finds the windows that no resistance curve explains: unlogged braking, a push, or a fault."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import binary_dilation, binary_opening, uniform_filter1d

from rosseck._model.units import Bools, Floats

from .signals import medians, spread
from .windows import Windows

_TRIALS = 150
_SAMPLE = 1500
_WILD = 4.5
_FEWEST_PULLED = 5  # windows, to tell a wrong scale from a fault
_LEAST_WILD_PERMILLE = 0.6  # on very clean data, anything less is model error or weather, which belong in the interval


def quadratic(windows: Windows) -> Floats:
    return np.stack([np.ones(len(windows)), windows.square_kmh2], axis=1)


def explaining(windows: Windows) -> Floats:
    """Columns for a curve, for a wrong scale of each source of effort that is in use, and for any tunnels."""
    pulled = np.abs(windows.efforts) > _LEAST_WILD_PERMILLE
    columns = [quadratic(windows), windows.efforts[:, pulled.sum(axis=0) >= _FEWEST_PULLED]]
    if windows.tunnel_share.any():
        columns.append(windows.tunnel_share * windows.square_kmh2)
    return np.column_stack(columns)


def robust_fit(columns: Floats, values: Floats) -> Floats:
    """Rousseeuw's least median of squares, then least squares on what lies near it. Half the data may be wild."""
    return _robust_fits(columns, [values])[0]


def _robust_fits(columns: Floats, series: Sequence[Floats]) -> list[Floats]:
    every = slice(None, None, len(columns) // _SAMPLE + 1)
    few = columns[every]
    picks = np.random.default_rng(0).integers(len(few), size=(_TRIALS, 2 * columns.shape[1]))
    inverses, fits = np.linalg.pinv(few[picks]), []
    for values in series:
        trials = (inverses @ values[every][picks][..., None])[..., 0]
        best = trials[medians(np.abs(values[every] - trials @ few.T)).argmin()]
        fits.append(_refined(columns, values, best))
    return fits


def _refined(columns: Floats, values: Floats, best: Floats) -> Floats:
    for _ in range(6):  # Cauchy's weights never reach zero, so a column that few rows use still finds them
        residuals = values - columns @ best
        roots = 1 / np.hypot(1, residuals / (2 * spread(residuals) + 1e-9))
        best = np.asarray(np.linalg.lstsq(columns * roots[:, None], values * roots)[0])
    for _ in range(2):
        residuals = values - columns @ best
        near = np.abs(residuals) <= 3 * spread(residuals) + 1e-9
        best = np.asarray(np.linalg.lstsq(columns[near], values[near])[0])
    return best


def misfit(windows: Windows) -> float:
    """How badly a placing fits. Large residuals count, since they are the point, but only up to a cap."""
    return misfits(windows, [0.0])[0]


def misfits(windows: Windows, more_drags: Sequence[Floats | float]) -> list[float]:
    """With each of these added to the drag."""
    if len(windows) < 8:
        return [1.0] * len(more_drags)
    columns, series = explaining(windows), [windows.resistance - more for more in more_drags]
    residuals = [values - columns @ found for values, found in zip(series, _robust_fits(columns, series), strict=True)]
    return [float(np.minimum(np.abs(values), 3.0).mean()) for values in residuals]


def find_wild(windows: Windows, coasting: Bools, allowed: Floats | float = 0.0) -> tuple[Bools, Bools]:
    """Windows held back by more than resistance, and windows pushed by more than the logged effort.

    `allowed` is the scatter that wrong heights may add to each.
    """
    values, noise = windows.resistance, _noise(windows)
    # In a coast-down, a clear gain of speed is the run-up, however much of the log that fills.
    run_up = coasting & (values < -_WILD * noise - 1)
    run_up |= _speed_held(windows, coasting & ~run_up, noise)
    residuals, typical = np.zeros(len(windows)), np.ones(len(windows))
    columns = explaining(windows)
    if (~run_up).sum() < 8:
        return np.zeros(len(windows), dtype=bool), run_up
    residuals = values - columns @ robust_fit(columns[~run_up], values[~run_up])
    for track in np.unique(windows.track):
        rows = windows.track == track
        own = rows & ~run_up
        if own.sum() >= 20:  # wind, or a run that disagrees, is judged later and as a whole
            residuals[rows] = values[rows] - columns[rows] @ robust_fit(columns[own], values[own])
        usual = float(np.median(windows.read_variance[own])) if own.any() else 0.0
        rest = max(spread(residuals[own]) ** 2 - usual, 0.0)
        typical[rows] = np.sqrt(rest + windows.read_variance[rows])
    wild = run_up | (np.abs(residuals) > np.maximum(_WILD * np.maximum(typical, allowed), _LEAST_WILD_PERMILLE))
    # Light braking hides in the noise of single windows, but not in their mean.
    smooth = uniform_filter1d(np.where(wild, 0.0, residuals), 7)
    wild |= smooth > max(_WILD * spread(smooth), 2 * _LEAST_WILD_PERMILLE)
    return wild & (residuals > 0) & ~run_up, wild & ((residuals <= 0) | run_up)


def _noise(windows: Windows) -> Floats:
    """A speed that wanders, as a satellite receiver's does, is noisier than its samples show."""
    noise = np.sqrt(windows.read_variance)
    bends = np.diff(windows.resistance / noise, 2)
    return noise * max(spread(bends) / np.sqrt(10), 1.0)  # 10: what bending twice does to the readings' variance


def _speed_held(windows: Windows, coasting: Bools, noise: Floats) -> Bools:
    """In a coast-down, a steady speed that no descent explains means that the power was on."""
    values = windows.resistance
    slowing = coasting & (values > 2 * noise)
    if slowing.sum() < 4:
        return np.zeros(len(windows), dtype=bool)
    usual, usual_kmh = np.median(values[slowing]), np.median(windows.speed_kmh[slowing])
    # Resistance falls no faster than the square of the speed, so a true coast stays well above this.
    least = usual * np.clip(0.25 * (windows.speed_kmh / usual_kmh) ** 2, 0.06, 0.25)
    size = max(int(25 * np.median(noise) / usual), 1) | 1  # the noise of a mean falls with its length
    steady = [np.abs(uniform_filter1d(column, size)) < least for column in (values, windows.gain)]
    held = binary_opening(steady[0] & steady[1], np.ones(2))
    return coasting & binary_dilation(held, np.ones(size))
