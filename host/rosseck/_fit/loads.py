"""Each run's mass: its own acceleration under a known effort weighs it."""

from typing import NamedTuple

import numpy as np

from rosseck._model.train import Train
from rosseck._model.units import Floats
from rosseck._runs.robust import quadratic, robust_fit
from rosseck._runs.signals import spread
from rosseck._runs.windows import Windows

from .disturbances import LOAD, load_sigma
from .forces.effort import LIGHTNESS
from .legs import Leg
from .posterior import Estimate
from .solver import Solver

_CLEAR_EFFORT, _FEWEST_WINDOWS = 10.0, 20  # N/kN of scatter in a run's effort, for a rough weighing
_ROUGH_SIGMAS = 10.0  # generous, since wrong gradients and gusts last for many windows
_ALIKE_PERCENT = 5.0  # from the lightest to the heaviest; the effort's errors alone can do so much
_ALIKE_HALF_WIDTHS = 3.0  # of load_percent, on top of that


class Loads(NamedTuple):
    mass_t: Floats  # of each leg
    half_width_t: Floats
    drag: Floats  # what they add to each window, against the stated masses


def weigh_runs(legs: list[Leg], solver: Solver, estimate: Estimate) -> Loads:
    equation, shape = solver.equation, solver.shape
    common = equation.unknowns.weights({LIGHTNESS: 1.0})
    lightness = np.full(len(legs), common @ estimate.values)
    weights = np.tile(common, (len(legs), 1))  # how that moves with the unknowns
    own_sigma, drag = np.zeros(len(legs)), np.zeros(len(equation.windows))
    if LOAD in shape:
        used, sigma = np.unique(equation.windows.track), load_sigma(equation.train)
        own_sigma[[not leg.is_weighed for leg in legs]] = sigma
        sizes = solver.noise.explain(shape, LOAD, equation.unexplained(estimate.values)[:, None])[:, 0]
        drag = -solver.noise.felt(LOAD, sizes)
        rotating_share = 1 - 1 / equation.train.rotating_mass_factor
        lightness[used] += sigma * sizes / (1 - rotating_share * sigma * sizes)
        weights[used] -= sigma * solver.noise.explain(shape, LOAD, solver.columns[:, :-1])
        own_sigma[used] = np.minimum(own_sigma[used] > 0, sigma * estimate.scale * np.sqrt(_own_variances(solver)))
    width = np.hypot(estimate.half_width(weights), estimate.sigmas * own_sigma)
    mass_t = np.array([leg.mass_t for leg in legs]) / (1 + lightness)
    return Loads(mass_t, np.abs(mass_t * width / (1 + lightness)), drag)


def _own_variances(solver: Solver) -> Floats:
    """What would be left of each run's load if all the unknowns were known."""
    variances = []
    for equation, noise in solver.in_batches():
        count = len(np.unique(equation.windows.track))
        variances.append(noise.doubt(solver.shape, LOAD, np.eye(count)))
    return np.concatenate(variances)


class _Weighing(NamedTuple):
    times: float  # the stated mass
    doubt: float
    name: str


def doubt_masses(legs: list[Leg], windows: Windows, train: Train) -> list[str]:
    """Runs are compared only where they share a source of effort, whose errors are then alike."""
    alike: dict[tuple[str, str], list[_Weighing]] = {}
    for index, rows in windows.by_track():
        leg = legs[index]
        if weighing := _weigh_roughly(windows.select(rows), train, leg.name):
            alike.setdefault((leg.group, leg.effort_from), []).append(weighing)
    allowed = (_ALIKE_PERCENT + _ALIKE_HALF_WIDTHS * train.uncertainty.load_percent) / 100
    for found in alike.values():
        light = min(found, key=lambda one: one.times + one.doubt)
        heavy = max(found, key=lambda one: one.times - one.doubt)
        if heavy.times - light.times > allowed * light.times + np.hypot(light.doubt, heavy.doubt):
            return [
                f"The runs' masses seem to differ: by their effort, {light.name} has {light.times:.2f} times its "
                f"stated mass, and {heavy.name} {heavy.times:.2f} times. Give each its mass_t, in a --campaign table "
                "or a column; or state how much the load varies, as load_percent under [uncertainty]."
            ]
    return []


def _weigh_roughly(windows: Windows, train: Train, name: str) -> _Weighing | None:
    """By the run's own windows alone."""
    pulling = np.maximum(windows.effort, 0)
    if len(windows) < _FEWEST_WINDOWS or pulling.std() < _CLEAR_EFFORT:
        return None
    others = np.column_stack([np.minimum(windows.effort, 0), quadratic(windows)])
    columns, pushed = np.column_stack([pulling, others]), windows.gain + windows.drag
    found = robust_fit(columns, pushed)
    if found[0] <= 0:
        return None
    telling = pulling - others @ np.linalg.lstsq(others, pulling)[0]
    error = spread(pushed - columns @ found) / max(float(np.linalg.norm(telling)), 1e-9)
    times = 1 + train.rotating_mass_factor * (1 / found[0] - 1)  # load does not rotate
    return _Weighing(times, _ROUGH_SIGMAS * error * times / found[0], name)
