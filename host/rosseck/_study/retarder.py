"""Ammann (1930): how much height a retarder takes from a wagon."""

from typing import NamedTuple

import numpy as np

from rosseck._errors import RosseckError
from rosseck._model.route import Line
from rosseck._model.train import Train
from rosseck._model.units import MS_TO_KMH, Floats

SURE_SHARE = 2 / 3  # single wagons are braked up to a third less than the mean
_BRAKED_PERMILLE = 10.0  # beyond its own resistance
_NEAR_M, _FAR_M, _FEWEST = 10.0, 30.0, 3


class Passage(NamedTuple):
    in_ms: float
    out_ms: float
    fall_m: float
    resistance_m: float
    braking_m: float
    enclosed: bool  # the wagon ran free just before and after


def speed_height_m(speed_ms: Floats, train: Train) -> Floats:
    """v²/(2g′), with g′ = g / rotating mass factor."""
    return speed_ms**2 / (2000 * train.permille_to_ms2)


def measure_passage(along_m: Floats, speed_ms: Floats, from_m: float, to_m: float, train: Train, line: Line) -> Passage:
    if along_m[0] > from_m + 1e-6 or along_m[-1] < to_m - 1e-6:
        first, last = line.heading * along_m[[0, -1]]
        raise RosseckError(
            f"The run goes from {first:.1f} to {last:.1f} m, so not all through the retarder. Check --from-m, --to-m "
            "and --start-m; for a wagon that stopped in it, give that place as --to-m."
        )
    ends, slopes = np.array([_outside(along_m, speed_ms, from_m, -1), _outside(along_m, speed_ms, to_m, 1)]).T
    beyond = line.drag(np.array([from_m - _NEAR_M / 2, to_m + _NEAR_M / 2]))
    beyond = beyond + (train.resistance.at(ends * MS_TO_KMH) if train.resistance else _BRAKED_PERMILLE)
    enclosed = bool((-slopes / (2 * train.permille_to_ms2) - beyond < _BRAKED_PERMILLE).all())
    if not enclosed:
        ends = np.interp([from_m, to_m], along_m, speed_ms)
    places = from_m + (to_m - from_m) * np.linspace(0.0005, 0.9995, 1000)
    running = train.resistance.at(np.interp(places, along_m, speed_ms) * MS_TO_KMH) if train.resistance else 0.0
    fall = -line.under_train(line.gradient_permille, places)
    fall_m, resistance_m = (
        float(np.mean(s)) * (to_m - from_m) / 1000 for s in (fall, running + line.drag(places) + fall)
    )
    lost_m = -float(np.diff(speed_height_m(ends, train))[0])
    return Passage(float(ends[0]), float(ends[1]), fall_m, resistance_m, lost_m + fall_m - resistance_m, enclosed)


def _outside(along_m: Floats, speed_ms: Floats, edge_m: float, side: int) -> tuple[float, float]:
    """The speed at an edge, and the slope of its square, from the running just outside: that does not blur the edge."""
    away = side * (along_m - edge_m)
    outside = (away >= 0) & (speed_ms > 0)
    rows = outside & (away <= (_NEAR_M if (outside & (away <= _NEAR_M)).sum() >= _FEWEST else _FAR_M))
    if rows.sum() < _FEWEST or np.ptp(away[rows]) < 0.5:
        return float(np.interp(edge_m, along_m, speed_ms)), 0.0
    slope, square = np.polyfit(away[rows], speed_ms[rows] ** 2, 1)
    return float(np.sqrt(max(square, 0))), side * float(slope)
