"""Chooses the source of a run's effort, and adds electric braking that was logged apart."""

from dataclasses import replace

import numpy as np

from rosseck._errors import RosseckError
from rosseck._model.run import Run
from rosseck._model.train import Train
from rosseck._model.units import KMH_TO_MS, Floats
from rosseck._runs.signals import running_mean, widen

from .current import from_current
from .logged import from_drawbar, from_effort, from_power, from_torque
from .supply import from_supply
from .traction import Motion, Traction, is_nothing, mended

_SOURCES = (from_current, from_effort, from_torque, from_power, from_drawbar, from_supply)  # the first that serves
_LEAST_PULL = 0.001  # of the weight
_RUN_UP_MS = 20 * KMH_TO_MS


def find_traction(run: Run, train: Train, motion: Motion, warnings: list[str]) -> Traction:
    traction = _first_source(run, train, motion, warnings)
    if run.drawbar_kn is not None and traction.source != "drawbar":
        warnings.append(f"{run.name}: the drawbar was not used. For the trailing load alone, log no other effort.")
    if run.electric_brake_kn is None or traction.source == "drawbar":
        return traction
    return _with_electric_brake(traction, run.time_s, run.electric_brake_kn, train)


def _first_source(run: Run, train: Train, motion: Motion, warnings: list[str]) -> Traction:
    for source in _SOURCES:
        said: list[str] = []
        traction = source(run, train, motion, said)
        if traction and _is_dead(traction, run, train, motion):
            warnings.append(
                f"{run.name}: the {traction.source} shows no pull while the train gains speed, so it was not used. "
                "Is that input wired?"
            )
        elif traction:
            warnings += said
            return traction
    if run.current_a is not None and not train.torque_curves:
        train.need(None, "[[drive.curve]]" if train.drive else "[drive]", f"turn the current in {run.name} into effort")
    if run.torque_nm is not None and not train.drive:
        raise RosseckError(
            f"{train.source}: [drive] is missing, and is needed to turn the torque in {run.name} into effort. "
            "Add it with motors, gear_ratio, gear_efficiency and wheel_diameter_m."
        )
    return Traction(effort_kn=np.zeros(len(run.time_s)), coasting=np.ones(len(run.time_s), dtype=bool))


def _is_dead(traction: Traction, run: Run, train: Train, motion: Motion) -> bool:
    gained_ms = float((motion.speed_ms - np.minimum.accumulate(motion.speed_ms)).max())
    if gained_ms < _RUN_UP_MS:
        return False
    effort_kn = np.nan_to_num(traction.effort_kn)
    most_kn = float(np.abs(running_mean(run.time_s, effort_kn, 5.0)[0]).max())
    # Small is not enough: a mass in the wrong unit makes any effort small.
    return most_kn < _LEAST_PULL * train.weight_kn and most_kn <= 4 * float(np.std(np.diff(effort_kn)))


def _with_electric_brake(traction: Traction, time_s: Floats, brake_kn: Floats, train: Train) -> Traction:
    """It replaces the other source while it acts, so that one which shows the braking too does not count it twice."""
    brake_kn = np.nan_to_num(mended(time_s, brake_kn, 0.005 * train.weight_kn))
    if brake_kn.sum() < 0:  # logged as a negative effort
        brake_kn = -brake_kn
    braking = ~is_nothing(time_s, brake_kn, train) & (brake_kn > 0)
    if traction.source == "none":
        return replace(traction, unusable={"electric braking": widen(time_s, braking, 1, 2)})
    effort_kn = np.where(braking, -brake_kn, traction.effort_kn)
    return replace(traction, effort_kn=effort_kn, coasting=traction.coasting & ~braking, braked_apart=braking)
