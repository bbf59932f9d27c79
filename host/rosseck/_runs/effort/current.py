"""The effort from one motor's current, by the torque curves, with the meter's zero taken from the log itself."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rosseck._model.effort import curve_numbers, effort_from_current
from rosseck._model.run import Run
from rosseck._model.train import SIGMAS, Train
from rosseck._model.units import Bools, Floats, Ints
from rosseck._runs.signals import noise, quantum, spread, widen

from .traction import SCALE, TILT, Error, Motion, Traction, coasting_by_effort, mended

_LARGEST_ZERO_SHARE = 0.1  # of the torque curve's range; more than this is a current, not an offset


@dataclass(frozen=True, eq=False, kw_only=True)
class MotorCurrent(Traction):
    suspect = "a torque curve that is further off than [uncertainty] allows, or a current meter that is not linear"

    current_a: Floats
    zero_a: float | None
    curve: Ints  # the torque curve that serves each sample

    def _own_errors(self, train: Train) -> Iterator[Error]:
        """Each curve may be too high or too low, and tilted from one end to the other."""
        stated = train.uncertainty
        shape_sigma = stated.torque_shape_percent / 100 / SIGMAS
        for index, curve in enumerate(train.torque_curves):
            source, effort_kn = f"torque curve {index + 1}", self.effort_kn * (self.curve == index)
            across = 2 * np.abs(self.current_a) / curve.current_a[-1] - 1
            yield Error(source, SCALE, stated.torque_percent / 100 / SIGMAS, effort_kn)
            yield Error(source, TILT, shape_sigma, effort_kn * across)


def from_current(run: Run, train: Train, motion: Motion, warnings: list[str]) -> Traction | None:
    if run.current_a is None or not train.torque_curves:
        return None
    range_a = max(curve.current_a[-1] for curve in train.torque_curves)
    current = mended(run.time_s, run.current_a, 0.1 * range_a)
    if run.notch is not None:  # a leap that comes and goes with the controller is no spike
        moved = np.diff(run.notch) != 0
        brief = np.append(False, moved) & np.append(moved, False) & np.isfinite(run.current_a)
        current = np.where(brief, run.current_a, current)
    step = quantum(current)
    scatter = 4 * noise(current, step) + min(step, 0.02 * range_a) + 1e-4 * range_a
    zero = _zero(run, current, motion.standing, scatter, _LARGEST_ZERO_SHARE * range_a)
    if zero is None:
        warnings.append(f"{run.name}: the motors are never off for long, so the current meter's zero is unchecked.")
    elif train.sensors.current == "ac":  # the floor of an RMS reading is noise, which adds in squares
        current = np.sqrt(np.maximum(current**2 - zero**2, 0))
    else:
        current = current - zero
        if abs(zero) > 0.003 * range_a:
            warnings.append(f"{run.name}: the current meter reads {zero:.1f} A at rest; that was taken off.")
    if run.notch is not None:
        current = np.where((run.notch == 0) & (np.abs(current) < scatter), 0.0, current)
    elif len(train.torque_curves) > 1:
        warnings.append(f"{run.name}: no notch was logged, so the usual torque curve serves throughout.")
    effort_kn, beyond = effort_from_current(train, current, run.notch, run.notch_names)
    return MotorCurrent(
        source="current",
        effort_kn=effort_kn,
        coasting=coasting_by_effort(run, effort_kn, train),
        unusable={"current beyond the torque curve": beyond},
        current_a=current,
        zero_a=zero,
        curve=curve_numbers(train, len(current), run.notch, run.notch_names),
    )


def _zero(run: Run, current: Floats, standing: Bools, scatter: float, largest: float) -> float | None:
    small = np.abs(current) < largest
    if run.notch is not None:
        idle = small & ~widen(run.time_s, run.notch != 0, 1, 3)
    else:
        idle = small & ~widen(run.time_s, ~standing, 3, 1)
        if idle.sum() < 10:  # coasting will do: a working motor does not stay at so small a current
            idle = ~widen(run.time_s, ~small, 3, 3)
    readings = current[idle]
    if len(readings) < 5:
        return None
    offsets = readings - np.median(readings)
    if spread(offsets) > scatter:
        return None
    return float(readings[np.abs(offsets) <= scatter].mean())
