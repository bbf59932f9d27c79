"""Finds the windows that no resistance curve explains: unlogged braking, a push, or a fault."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d

from rosseck._model.units import Bools, Floats

from .effort.traction import SCALE
from .signals import medians, spread
from .windows import Windows

_TRIALS = 150
_SAMPLE = 1500
_WILD = 4.5
_OFFSET_SIGMAS = 2.0
_FEWEST_PULLED = 5  # windows, to tell a wrong scale from a fault
_LEAST_WILD_PERMILLE = 0.6  # on very clean data, anything less is model error or weather, which belong in the interval


def quadratic(windows: Windows) -> Floats:
    return np.stack([np.ones(len(windows)), windows.square_kmh2], axis=1)


def explaining(windows: Windows) -> Floats:
    """Columns for a curve, for a wrong scale of each source of effort that is in use, and for any tunnels."""
    scales = [effort for (_, kind), effort in windows.effort_errors.items() if kind == SCALE]
    columns = [quadratic(windows)]
    columns += [effort for effort in scales if (np.abs(effort) > _LEAST_WILD_PERMILLE).sum() >= _FEWEST_PULLED]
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


def find_wild(windows: Windows, by_heights: Floats, by_files: Floats) -> tuple[Bools, Bools]:
    """Windows held back by more than resistance, and windows pushed by more than the logged effort.

    Wrong heights may add a scatter to each, and the other errors that the files allow a lasting offset.
    """
    if len(windows) < 8:
        return np.zeros(len(windows), dtype=bool), np.zeros(len(windows), dtype=bool)
    values, columns, typical = windows.resistance, explaining(windows), np.ones(len(windows))
    residuals = values - columns @ robust_fit(columns, values)
    for track in np.unique(windows.track):
        own = windows.track == track
        if own.sum() >= 20:  # wind, or a run that disagrees, is judged later and as a whole
            residuals[own] = values[own] - columns[own] @ robust_fit(columns[own], values[own])
        rest = max(spread(residuals[own]) ** 2 - float(np.median(windows.read_variance[own])), 0.0)
        typical[own] = np.sqrt(rest + windows.read_variance[own])
    offset = _OFFSET_SIGMAS * by_files
    wild = np.abs(residuals) > np.maximum(_WILD * np.maximum(typical, by_heights), _LEAST_WILD_PERMILLE + offset)
    # Light braking hides in the noise of single windows, but not in their mean.
    smooth = uniform_filter1d(np.where(wild, 0.0, residuals), 7)
    wild |= smooth > np.maximum(_WILD * spread(smooth), 2 * _LEAST_WILD_PERMILLE + offset)
    return wild & (residuals > 0), wild & (residuals <= 0)
