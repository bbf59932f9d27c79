"""A run's own mass, which changes only while the train stands."""

from dataclasses import replace

import numpy as np

from rosseck._errors import RosseckError
from rosseck._model.run import Run
from rosseck._model.train import Train

from .signals import stretches

_MOVING_MS = 0.5
_MOST_TIMES = 30.0  # the file's mass, or that share of it: a light engine against a full train


def with_steady_mass(run: Run, train: Train) -> Run:
    """A load cell sways while the train runs, and a mass may be noted only now and then."""
    if run.mass_t is None:
        return run
    known = np.flatnonzero(run.mass_t > 0)
    if not len(known):
        return replace(run, mass_t=None, is_weighed=False)
    latest = np.searchsorted(known, np.arange(len(run.mass_t)), side="right") - 1
    mass_t = run.mass_t[known[np.maximum(latest, 0)]]
    for first, after in zip(*stretches(run.speed_ms > _MOVING_MS), strict=True):
        mass_t[first:after] = np.median(mass_t[first:after])
    usual_t = float(np.median(mass_t))
    if not 1 / _MOST_TIMES < usual_t / train.mass_t < _MOST_TIMES:
        raise RosseckError(
            f"{run.name}: its mass is {usual_t:g} t, and that of {train.source} is {train.mass_t:g} t. "
            "Both must be the whole train's, in tonnes."
        )
    return replace(run, mass_t=mass_t)
