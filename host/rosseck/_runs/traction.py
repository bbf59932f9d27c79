"""The effort during a run, with the current meter's zero taken from the log itself."""

from typing import NamedTuple

import numpy as np

from rosseck._errors import RosseckError
from rosseck._model.effort import curve_numbers, effort_from_current
from rosseck._model.run import Run
from rosseck._model.train import Train
from rosseck._model.units import Bools, Floats, Ints

from .signals import bridge, despike, noise, quantum, spread, stretches, usual_step_s, widen

_LARGEST_ZERO_SHARE = 0.1  # of the torque curve's range; more than this is a current, not an offset


class Traction(NamedTuple):
    source: str  # "current", "effort", "power", "drawbar" or "none"
    effort_kn: Floats
    current_a: Floats | None = None
    zero_a: float | None = None
    beyond: Bools | None = None
    curve: Ints | None = None  # the torque curve that serves each sample


def find_traction(run: Run, train: Train, speed_ms: Floats, standing: Bools, warnings: list[str]) -> Traction:
    """From the first of current, effort, power and drawbar that can be used."""
    measured = [column is not None for column in (run.effort_kn, run.power_kw, run.drawbar_kn)]
    by_current = run.current_a is not None and (train.drive is not None or not any(measured))
    if run.drawbar_kn is not None and by_current + sum(measured) > 1:
        warnings.append(f"{run.name}: the drawbar was not used. For the trailing load alone, log no other effort.")
    if run.current_a is None or not by_current:
        return _measured(run, train, speed_ms, standing)
    drive = train.need(train.drive, "[drive]", f"turn the current in {run.name} into effort")
    range_a = max(curve.current_a[-1] for curve in drive.curve)
    current = _mend(run.time_s, run.current_a, 0.1 * range_a)
    if run.notch is not None:  # a leap that comes and goes with the controller is no spike
        moved = np.diff(run.notch) != 0
        brief = np.append(False, moved) & np.append(moved, False) & np.isfinite(run.current_a)
        current = np.where(brief, run.current_a, current)
    step = quantum(current)
    scatter = 4 * noise(current, step) + min(step, 0.02 * range_a) + 1e-4 * range_a
    zero = _zero(run, current, standing, scatter, _LARGEST_ZERO_SHARE * range_a)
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
    elif len(drive.curve) > 1:
        warnings.append(f"{run.name}: no notch was logged, so the usual torque curve serves throughout.")
    effort_kn, beyond = effort_from_current(train, current, run.notch, run.notch_names)
    curves = curve_numbers(train, len(current), run.notch, run.notch_names)
    return Traction("current", effort_kn, current, zero, beyond, curves)


def _measured(run: Run, train: Train, speed_ms: Floats, standing: Bools) -> Traction:
    least_spike_kn = 0.005 * train.weight_kn
    if run.effort_kn is not None:
        return Traction("effort", _mend(run.time_s, run.effort_kn, least_spike_kn))
    if run.power_kw is not None:
        power_kw = _mend(run.time_s, run.power_kw, least_spike_kn * float(speed_ms.max()))
        return Traction("power", np.where(standing, 0.0, power_kw / np.maximum(speed_ms, 0.01)))
    if run.drawbar_kn is None:
        return Traction("none", np.zeros(len(run.time_s)))
    if train.trailing_t <= 0:
        raise RosseckError(f"{train.source}: mass_t leaves no load behind the locomotive for the drawbar to pull.")
    # As the effort that would give the whole train the load's force per tonne.
    return Traction("drawbar", _mend(run.time_s, run.drawbar_kn, least_spike_kn) * train.mass_t / train.trailing_t)


def _mend(time_s: Floats, values: Floats, least_spike: float) -> Floats:
    """Bridges spikes and brief empty stretches. Longer ones stay empty."""
    if usual_step_s(time_s) < 2:  # in a coarser log, one high sample is a real pull
        values = despike(time_s, values, least_spike)[0]
    brief = np.isnan(values)
    firsts, afters = stretches(brief)
    long = time_s[np.minimum(afters, len(time_s) - 1)] - time_s[np.maximum(firsts - 1, 0)] > 2.5
    for first, after in zip(firsts[long], afters[long], strict=True):
        brief[first:after] = False
    return bridge(time_s, values, brief)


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
