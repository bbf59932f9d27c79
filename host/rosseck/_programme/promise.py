"""The band that `fit` is expected to give: the fit's own equations, on logs of the planned passes."""

from dataclasses import replace
from math import log

import numpy as np

from rosseck._errors import RosseckError
from rosseck._fit.checks import measured_range_kmh
from rosseck._fit.disturbances import USUAL_GUST_S, Shape, first_shape, read_unit
from rosseck._fit.equation import Equation
from rosseck._fit.findings import band, speeds_over
from rosseck._fit.forces.force import Given
from rosseck._fit.law import Law
from rosseck._fit.noise import Noise
from rosseck._fit.posterior import update
from rosseck._fit.prior import Prior
from rosseck._fit.reduction import Setting
from rosseck._fit.selection import screened
from rosseck._model.route import Route
from rosseck._model.run import Run
from rosseck._model.train import Train
from rosseck._model.units import MS_TO_KMH
from rosseck._runs.prepare import Log
from rosseck._runs.signals import cover
from rosseck._runs.windows import make_windows

from .choice import DOPPLER_MS, GUST_S
from .passes import Pass

_AXLE_MS = 0.003  # the noise of an axle's speed, as a mean of one second
_SETTLING_S = 6.0  # at the start of a coast
_BRAKING_MS2 = 0.02
# The fit cannot know that a disturbance is absent, and allows for as much as the runs do not rule out.
_PLACE_SHARE = 0.35  # of the gusts
_HEIGHT_SHARE = 0.3  # of what the train file allows
_SURVEYED_M = 2.5  # what the heights from a few passes with a receiver are off by


def expected_curve(train: Train, route: Route, passes: list[Pass], gust_permille: float) -> dict[str, list[float]]:
    surveyed = is_surveyed(train, route)
    if surveyed:
        uncertainty = train.uncertainty.model_copy(update={"height_m": _SURVEYED_M, "position_m": 0.0})
        train = train.model_copy(update={"uncertainty": uncertainty})
    assert train.resistance
    dice, ground = np.random.default_rng(0), Setting(train, route, surveyed=surveyed).ground()
    tracks = [track for one in passes for track in screened(Log([_log_of(one, train, dice)]), train, route, (), [])]
    windows = make_windows(tracks, train)
    if len(windows) < 10:
        raise RosseckError(
            f"{route.name}: its legs are too short to coast on. Run through some stops: see --day-sheet."
        )
    law = Law(bool(train.resistance.linear), False, {})
    equation = Equation(windows, Given(train, law, ground, False, None, False), [])
    prior, terms = Prior.of(equation.unknowns), {name: getattr(train.resistance, name) for name in law.names}
    values = prior.mean + equation.unknowns.weights(terms)
    shape = _shape(equation, gust_permille)
    weighed = Noise(equation, values, shape).weigh(shape, equation.linearised(values))
    estimate = replace(update(weighed, prior, values, scale=1.0), values=values)
    speed_kmh = speeds_over(measured_range_kmh(windows))
    return band(estimate, speed_kmh, equation.unknowns.curve(speed_kmh))


def is_surveyed(train: Train, route: Route) -> bool:
    """A route with coordinates and heights is taken to come from a receiver, unless the train file knows better."""
    return route.is_mapped and route.height_m is not None and "height_m" not in train.uncertainty.model_fields_set


def half_width_percent(curve: dict[str, list[float]]) -> float:
    return float(100 * np.mean(np.subtract(curve["high"], curve["value"])) / np.mean(curve["value"]))


def _shape(equation: Equation, gust_permille: float) -> Shape:
    gust = log(max(gust_permille, 0.01) / read_unit(equation.windows))
    sizes = {"gust": gust, "gust length": log(GUST_S / USUAL_GUST_S), "place": gust + log(_PLACE_SHARE)}
    sizes |= {"white": -2.0, "height": 0.0 if equation.ground and equation.ground.surveyed else log(_HEIGHT_SHARE)}
    return {name: sizes.get(name, usual) for name, usual in first_shape(equation).items()}


def _log_of(driven: Pass, train: Train, dice: np.random.Generator) -> Run:
    """Once a second, with what this train's sensors would give."""
    profile, line, sensors = driven.profile, driven.line, train.sensors
    assert train.resistance
    time_s = np.arange(0, profile.time_s[-1])
    along_m, speed_ms = (np.interp(time_s, profile.time_s, column) for column in (profile.along_m, profile.speed_ms))
    against = train.resistance.at(speed_ms * MS_TO_KMH) + line.drag(along_m)
    force_ms2 = np.gradient(speed_ms) + against * train.permille_to_ms2
    ends_m = [[line.heading * coast.from_m, line.heading * coast.to_m] for coast in driven.coasts]
    firsts, afters = np.searchsorted(along_m, np.reshape(ends_m, (-1, 2))).T
    coasting = cover(len(time_s), firsts, afters)
    effort_kn = np.where(coasting, 0.0, np.maximum(force_ms2, 0) * train.mass_t * train.rotating_mass_factor)
    noise_ms = dice.normal(0, _AXLE_MS if sensors.axle_channels else DOPPLER_MS, len(time_s))
    run = Run("The plan", time_s, np.abs(speed_ms + noise_ms), position_m=line.heading * along_m)
    if sensors.measures == "none" or (sensors.measures == "motor" and not train.torque_curves):
        return replace(run, coasted=cover(len(time_s), firsts + int(_SETTLING_S), afters))
    run = replace(run, brake=~coasting & (force_ms2 < -_BRAKING_MS2), notch=(effort_kn > 0).astype(float))
    if sensors.measures == "supply":
        return replace(run, supply_kw=effort_kn * speed_ms / train.supply.efficiency + (train.supply.auxiliary_kw or 0))
    return replace(run, effort_kn=effort_kn)
