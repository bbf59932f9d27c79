"""A logged mass, which truly changes only while the train stands."""

from dataclasses import replace

import numpy as np

from rosseck._model.run import Run

from .signals import stretches

_MOVING_MS = 0.5


def with_steady_mass(run: Run) -> Run:
    """A load cell sways while the train runs, and a mass may be noted only now and then."""
    if run.mass_t is None or not (run.mass_t > 0).any():
        return replace(run, mass_t=None, is_weighed=False)
    known = np.flatnonzero(run.mass_t > 0)
    latest = np.searchsorted(known, np.arange(len(run.mass_t)), side="right") - 1
    mass_t = run.mass_t[known][np.maximum(latest, 0)]
    for first, after in zip(*stretches(run.speed_ms > _MOVING_MS), strict=True):
        mass_t[first:after] = np.median(mass_t[first:after])
    return replace(run, mass_t=mass_t)
