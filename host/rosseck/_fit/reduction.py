"""Reduces one file's runs to windows. That needs no other file, so any process can do it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rosseck._errors import RosseckError
from rosseck._model.consist import formed_with, with_mass
from rosseck._model.route import Route
from rosseck._model.train import Train
from rosseck._runs.prepare import Log
from rosseck._runs.windows import Windows, make_windows

from . import selection
from .legs import Leg
from .places import Ground


class Setting(NamedTuple):
    """What is the same for all runs."""

    train: Train
    route: Route | None
    excluded_m: Sequence[tuple[float, float]] = ()
    surveyed: bool = False  # the route is made from these runs' own fixes

    def ground(self) -> Ground | None:
        return Ground(self.route, self.train, self.surveyed) if self.route else None

    @property
    def shift_doubt_m(self) -> float:
        return 0.0 if self.surveyed else self.train.uncertainty.position_m


class Reduced(NamedTuple):
    legs: list[Leg]
    windows: Windows | None  # their `track` counts among these legs
    warnings: list[str]
    failure: RosseckError | None = None


def reduce_log(log: Log, setting: Setting, keep_samples: bool = False) -> Reduced:
    warnings: list[str] = []
    train, ground = _train_of(log, setting.train), setting.ground()
    try:
        tracks = selection.screened(log, train, setting.route, setting.excluded_m, warnings)
    except RosseckError as error:
        return Reduced([], None, warnings, error)
    selection.keep_coasting(tracks, train, ground)
    screened = make_windows(tracks, train)
    if len(screened):
        shifts_m = selection.rough_shifts_m(screened, ground, setting.shift_doubt_m)
        shifted = selection.shifted(screened, ground, shifts_m)
        selection.leave_out_wild(tracks, shifted, train, ground, shifts_m, warnings)
    windows = selection.still_usable(screened, tracks) or make_windows(tracks, train)
    if tracks[0].traction.source == "drawbar":
        lightness = setting.train.trailing_t / train.trailing_t
    else:
        lightness = setting.train.mass_t / train.mass_t
    legs = [Leg.of(track, train, log.day, log.group, keep_samples) for track in tracks]
    return Reduced(legs, replace(windows, lightness=lightness * windows.lightness), warnings)


def _train_of(log: Log, train: Train) -> Train:
    if log.wagons is not None:
        train = formed_with(train, log.wagons)
    if log.length_m is not None:
        train = train.model_copy(update={"length_m": log.length_m})
    masses_t = [float(np.median(run.mass_t)) for run in log.runs if run.mass_t is not None]
    if not masses_t:
        return train
    mass_t = float(np.median(masses_t))
    if not train.could_weigh(mass_t):
        raise RosseckError(
            f"{log.runs[0].name}: its mass is {mass_t:g} t, and that of {train.source} is {train.mass_t:g} t. "
            "Both must be the whole train's, in tonnes."
        )
    return with_mass(train, mass_t)
