"""Measures the gain of an anemometer on board against the train's own speed.

The motion cannot tell that gain from b. But a wind is much the same at one place on one day, so passes in opposite
directions or at different speeds can:   reading along the track = gain · (speed + heading · wind)
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from rosseck._errors import RosseckError
from rosseck._model.units import Floats
from rosseck._runs.windows import Windows

GAIN_SIGMA = 0.05  # before the runs: the air is quicker or slower near the train than far from it
_WRONG_UNIT = 0.3
_CELL_M, _ALIKE_M = 1000.0, 3000.0  # the line turns, so the wind along it stays alike over no more than this
_MOST_CELLS = 60  # of the line on one day
_MOST_PASSES = 40  # of one day; more would only cost time
_LEAST_WIND_KMH = 3.0
# How far a pass's wind may be from the day's, as shares of that. Each is weighed by how well it explains the passes.
_CHANGES = 0.025 * 2.0 ** np.arange(6)
_SCATTER_KMH = 0.3


class Anemometer(NamedTuple):
    gain: float  # its reading over the true speed of the air
    gain_sigma: float
    winds_kmh: dict[int, float]  # each day's mean, against rising position


class _Cells(NamedTuple):
    """The means of one day's passes over each stretch of the line. Speeds are positive towards rising position."""

    track: Floats
    position_m: Floats
    speed_kmh: Floats
    excess_kmh: Floats  # of the reading over the speed
    across_kmh: Floats


def calibrate_anemometer(windows: Windows) -> Anemometer | None:
    if not windows.air_is_measured.any():
        return None
    windows = windows.select(windows.air_is_measured)
    days = {day: _cells(windows.select(windows.day == day)) for day in np.unique(windows.day).tolist()}
    ratio = float(np.median(np.sqrt(windows.air_square_kmh2) / windows.speed_kmh))
    _check_unit(ratio, windows)
    offsets, variances, logs = np.transpose([_gain(list(days.values()), change) for change in _CHANGES])
    weights = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()
    offset = float(weights @ offsets)
    sigma = float(np.sqrt(weights @ (variances + (offsets - offset) ** 2)))
    winds = {day: float(np.mean(one.excess_kmh - offset * one.speed_kmh)) / (1 + offset) for day, one in days.items()}
    return Anemometer(1 + offset, sigma, winds)


def _check_unit(ratio: float, windows: Windows) -> None:
    gale_kmh = 40.0
    if abs(ratio - 1) > _WRONG_UNIT + (0 if np.ptp(windows.heading) else gale_kmh / np.median(windows.speed_kmh)):
        raise RosseckError(
            f"air_speed_kmh is {ratio:.2g} times the train's speed. It must be the air's speed past the train, "
            "and not the wind's over the ground. Check that, and its unit."
        )


def _cells(windows: Windows) -> _Cells:
    windows = windows.select(np.isin(windows.track, np.unique(windows.track)[:_MOST_PASSES]))
    cell_m = max(_CELL_M, float(np.ptp(windows.position_m)) / _MOST_CELLS)
    cell = np.unique(np.column_stack([windows.track, windows.position_m // cell_m]), axis=0, return_inverse=True)[1]
    air_kmh, yaw = np.sqrt(windows.air_square_kmh2), np.radians(windows.yaw_deg)
    speed_kmh = windows.heading * np.sqrt(windows.square_kmh2)
    excess_kmh = windows.heading * air_kmh * np.cos(yaw) - speed_kmh
    columns = windows.track, windows.position_m, speed_kmh, excess_kmh, air_kmh * np.sin(yaw)
    return _Cells(*(np.bincount(cell.ravel(), column) / np.bincount(cell.ravel()) for column in columns))


def _gain(days: list[_Cells], change: float) -> tuple[float, float, float]:
    """The gain less 1, its variance, and the log-likelihood, by generalised least squares."""
    products, log_volume = np.diag([GAIN_SIGMA**-2, 0.0]), 0.0
    for cells in days:
        columns = np.column_stack([cells.speed_kmh, cells.excess_kmh])
        factor = cho_factor(_covariance(cells, change))
        products += columns.T @ cho_solve(factor, columns)
        log_volume += 2 * np.log(factor[0].diagonal()).sum()
    (information, pull), (_, squares) = products
    log_likelihood = -(squares - pull**2 / information + log_volume + np.log(information)) / 2
    return pull / information, 1 / information, log_likelihood


def _covariance(cells: _Cells, change: float) -> Floats:
    """Of the wind along the track: a part for the day and the place, one for the pass, and one for each mean."""
    wind_kmh2 = _LEAST_WIND_KMH**2 + np.mean(cells.excess_kmh**2 + cells.across_kmh**2)
    nearby = np.exp(-np.abs(cells.position_m[:, None] - cells.position_m) / _ALIKE_M)
    same_pass, alone = cells.track[:, None] == cells.track, np.eye(len(cells.track))
    return wind_kmh2 * (1 + nearby / 4 + change**2 * (same_pass + alone)) + _SCATTER_KMH**2 * alone
