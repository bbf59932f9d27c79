"""What disturbs the windows besides the readings' noise: gusts, wrong heights, drag by place, loads, and so on."""

from math import log
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array

from rosseck._model.train import SIGMAS, Train
from rosseck._model.units import KMH_TO_MS, Floats
from rosseck._runs.effort.supply import AUXILIARIES, SUPPLY
from rosseck._runs.windows import Windows

from .equation import Equation
from .places import shares

Shape = dict[str, float]  # natural logarithms: each disturbance's size, and its length where it has one

BY_RUN = LOAD, OWN_WIND, OWN_A = "load", "own wind", "own a"  # each has one value for each run
_USUAL_OWN_A = 0.08  # N/kN: bearings are warmer or colder, and the rail is wet or dry
_USUAL_OWN_WIND_KMH = 3.0  # by which a run's wind differs from the day's
USUAL_GUST_S = 30.0
_USUAL_SURVEY_M = 5000.0  # over which a surveyed height stays wrong
_USUAL_PLACE_CELLS = 2.0
_LENGTH_DOUBT = 1.2  # a standard deviation of the logarithm: so a gust lasts from 3 s to 5 minutes
_WHITE, _WHITE_DOUBT = 0.8, 2.2
_WANDER_S = 6.0  # how long a satellite receiver's speed stays wrong
_MOST_WANDERING = 200  # windows; in a longer log, a wandering speed hardly widens the intervals
_USUAL_GUST_SHARE = 0.15  # of the resistance
_UNSTEADY_EFFORT, _UNSTEADY_EFFORT_S = 0.001, 20.0  # a share of it; this lets the coasting outweigh a poor effort
_SWITCHED_S = 150.0  # between the switchings of auxiliaries
_NEGLIGIBLE = 0.005  # N/kN
_REPEATED_PASSES = 1.25  # with fewer on average, a place cannot be told from a gust


class Disturbance(NamedTuple):
    """A row of values of unit variance, each remembering the one before, and how the windows feel them."""

    design: csr_array
    gaps: Floats | None = None  # from the one before, in usual lengths; None where they are independent


def read_unit(windows: Windows) -> float:
    """The readings' usual noise in N/kN. Sizes count from it."""
    return float(np.sqrt(np.median(windows.read_variance)))


def passes(windows: Windows) -> float:
    """How often the runs cover each place that they cover at all."""
    cells = np.unique(windows.position_m // (cell_m := _cell_m(windows)))
    return float(windows.span_s @ windows.speed_kmh) * KMH_TO_MS / (len(cells) * cell_m)


def first_shape(equation: Equation) -> Shape:
    """It names the disturbances that these windows can show."""
    shape = {"white": 0.0, "gust": 0.0, "gust length": 0.0}
    if equation.ground and equation.train.uncertainty.height_m:
        shape["height"] = -0.5
        if equation.ground.surveyed:
            shape["height length"] = 0.0
    if len(equation.windows) <= _MOST_WANDERING:
        shape["wander"] = -0.5
    if passes(equation.windows) > _REPEATED_PASSES:
        shape |= {"place": -0.5, "place length": 0.0}
    if equation.train.uncertainty.load_percent and not equation.windows.is_weighed.all():
        shape[LOAD] = 0.0
    if equation.given.compares:
        shape[OWN_A] = -0.5
        if not equation.windows.air_is_measured.all():
            shape[OWN_WIND] = -0.5
    return shape | dict.fromkeys(_unsteady(equation), -0.5)


def _unsteady(equation: Equation) -> dict[str, tuple[Floats, float]]:
    """Errors that come and go: their usual size in each window, and how many seconds they last."""
    windows, found = equation.windows, {}
    if any(windows.effort_sigmas.values()):
        found["effort"] = _UNSTEADY_EFFORT * np.abs(windows.effort), _UNSTEADY_EFFORT_S
    if switching_kw := windows.effort_sigmas.get((SUPPLY, AUXILIARIES)):
        found["auxiliaries"] = switching_kw * np.abs(windows.effort_errors[SUPPLY, AUXILIARIES]), _SWITCHED_S
    return {name: (size, lasting_s) for name, (size, lasting_s) in found.items() if size.max() > _NEGLIGIBLE}


def disturbances(equation: Equation, values: Floats, shape: Shape, unit: float) -> dict[str, Disturbance]:
    windows, train = equation.windows, equation.train
    since_s = np.where(windows.opens_run, np.inf, np.diff(windows.time_s, prepend=0))
    found = {"gust": Disturbance(eye_array(len(windows), format="csr"), since_s / USUAL_GUST_S)}
    if equation.ground and "height" in shape:
        design, knots = equation.ground.height_design(windows, equation.shift_m(values))
        apart = np.diff(equation.ground.knots_m[knots], prepend=-np.inf) / _USUAL_SURVEY_M
        gaps = apart if "height length" in shape else None
        found["height"] = Disturbance(design * (train.uncertainty.height_m / SIGMAS / unit), gaps)
    if "wander" in shape:
        found["wander"] = _wander(windows)
    if "place" in shape:
        cell_m = _cell_m(windows)
        cells = np.unique(windows.position_m // cell_m)
        design = shares(windows, np.append(cells, cells[-1] + 1) * cell_m)
        found["place"] = Disturbance(design, np.diff(cells, prepend=-np.inf) / _USUAL_PLACE_CELLS)
    if LOAD in shape:
        by_load = equation.by_lightness(values) * ~windows.is_weighed * load_sigma(train)
        found[LOAD] = _by_run(windows, by_load / unit)
    if OWN_A in shape:
        found[OWN_A] = _by_run(windows, np.full(len(windows), _USUAL_OWN_A / unit))
    if OWN_WIND in shape:
        found[OWN_WIND] = _by_run(windows, equation.by_wind(values) * _USUAL_OWN_WIND_KMH / unit)
    for name, (size, lasting_s) in _unsteady(equation).items():
        if name in shape:
            found[name] = _passing(windows, size / unit, lasting_s)
    return found


def load_sigma(train: Train) -> float:
    return train.uncertainty.load_percent / 100 / SIGMAS


def _by_run(windows: Windows, size: Floats) -> Disturbance:
    runs = np.cumsum(windows.opens_run) - 1
    return Disturbance(csr_array((size, (np.arange(len(runs)), runs))))


def _passing(windows: Windows, size: Floats, lasting_s: float) -> Disturbance:
    """Only the windows that feel it get a value."""
    rows = np.flatnonzero(size > 0.01 * size.max())
    same_track = np.diff(np.cumsum(windows.opens_run)[rows], prepend=-1) == 0
    since_s = np.where(same_track, np.diff(windows.time_s[rows], prepend=0), np.inf)
    design = csr_array((size[rows], (rows, np.arange(len(rows)))), shape=(len(windows), len(rows)))
    return Disturbance(design, since_s / lasting_s)


def _wander(windows: Windows) -> Disturbance:
    """An error of the speed in each bin."""
    rows = np.arange(len(windows))
    ends = rows + np.cumsum(~windows.shares_bin)
    gaps = np.full(ends[-1] + 1, np.inf)
    gaps[ends] = windows.span_s / _WANDER_S
    felt = np.median(windows.span_s) / windows.span_s
    return Disturbance(csr_array((np.append(-felt, felt), (np.tile(rows, 2), np.append(ends - 1, ends)))), gaps)


def usual_gust(equation: Equation, values: Floats) -> float:
    return _USUAL_GUST_SHARE * equation.typical_resistance(values) + 1e-9


def log_prior(shape: Shape, scale: float, gust: float) -> float:
    """The noise that was found, and a usual gust, both over the noise that the readings suggest."""
    noisy = max(log(scale / gust), 0.0)  # a poor sensor is no reason to expect a storm
    total = -(((shape["white"] + noisy - _WHITE) / _WHITE_DOUBT) ** 2) / 2
    total -= sum((value / _LENGTH_DOUBT) ** 2 / 2 for name, value in shape.items() if name.endswith("length"))
    # Half-Cauchy: data too noisy to show a disturbance do not prove that there was none.
    total -= log(np.cosh(shape["gust"] + noisy)) + log(np.cosh(shape.get("wander", 0.0)))
    if "place" in shape:
        total -= log(np.cosh(shape["place"] - shape["gust"]))
    if "effort" in shape:
        total -= log(np.cosh(shape["effort"] + log(scale)))
    for name in ("height", "auxiliaries", *BY_RUN):
        if name in shape:  # half of Student's t, with the usual variance: there may be none, or much more
            over_usual = shape[name] + log(scale)
            total += over_usual - 2 * float(np.logaddexp(0, 2 * over_usual))
    return total


def _cell_m(windows: Windows) -> float:
    return max(2 * float(np.median(windows.span_s * windows.speed_kmh)) * KMH_TO_MS, 0.1)
