"""The effort as the drive or an instrument reports it: a force, a motor's torque, or the power at the rim."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rosseck._errors import RosseckError
from rosseck._model.effort import kn_per_nm, through_gears
from rosseck._model.run import Run
from rosseck._model.train import SIGMAS, Train
from rosseck._model.units import Floats

from .traction import SCALE, Error, Motion, Traction, coasting_by_effort, is_nothing, mended

_LEAST_SPIKE = 0.005  # of the weight
_LARGEST_ZERO = 0.005  # of the weight; more is an effort, and not an offset


@dataclass(frozen=True, eq=False, kw_only=True)
class LoggedEffort(Traction):
    suspect = "a logged effort that has an offset, or leaves out losses which grow with the speed"

    def _own_errors(self, train: Train) -> Iterator[Error]:
        """Small efforts may read differently from large ones, as on a tilted torque curve."""
        stated, size_kn = train.uncertainty, np.abs(self.effort_kn)
        most_kn = max(float(np.nanmax(size_kn, initial=0)), 0.01 * train.weight_kn)
        bend_sigma = stated.torque_shape_percent / 100 / SIGMAS / most_kn
        yield Error("the logged effort", SCALE, stated.torque_percent / 100 / SIGMAS, self.effort_kn)
        yield Error("the logged effort", "bend", bend_sigma, self.effort_kn * size_kn)


def from_effort(run: Run, train: Train, motion: Motion, warnings: list[str]) -> Traction | None:
    return None if run.effort_kn is None else _logged("effort", run.effort_kn, run, train, motion, warnings)


def from_torque(run: Run, train: Train, motion: Motion, warnings: list[str]) -> Traction | None:
    if run.torque_nm is None or not train.drive:
        return None
    force_kn = run.torque_nm * kn_per_nm(train.drive)
    if run.notch is not None:  # some drives report no sign
        force_kn = np.where(run.notch < 0, -np.abs(force_kn), force_kn)
    return _logged("torque", through_gears(train.drive, force_kn), run, train, motion, warnings)


def from_power(run: Run, train: Train, motion: Motion, warnings: list[str]) -> Traction | None:
    if run.power_kw is None:
        return None
    power_kw = mended(run.time_s, run.power_kw, _LEAST_SPIKE * train.weight_kn * float(motion.speed_ms.max()))
    effort_kn = np.where(motion.standing, 0.0, power_kw / np.maximum(motion.speed_ms, 0.01))
    coasting = coasting_by_effort(run, effort_kn, train)
    return LoggedEffort(source="power", effort_kn=effort_kn, coasting=coasting, from_power=True)


def from_drawbar(run: Run, train: Train, motion: Motion, warnings: list[str]) -> Traction | None:
    """As the effort that would give the whole train the load's force per tonne."""
    if run.drawbar_kn is None:
        return None
    if train.trailing_t <= 0:
        raise RosseckError(f"{train.source}: mass_t leaves no load behind the locomotive for the drawbar to pull.")
    effort_kn = mended(run.time_s, run.drawbar_kn, _LEAST_SPIKE * train.weight_kn) * train.mass_t / train.trailing_t
    # The notch says nothing here: a coasting locomotive still pulls or holds back its load.
    coasting = coasting_by_effort(replace(run, notch=None), effort_kn, train)
    return LoggedEffort(source="drawbar", effort_kn=effort_kn, coasting=coasting)


def _logged(source: str, effort_kn: Floats, run: Run, train: Train, motion: Motion, warnings: list[str]) -> Traction:
    effort_kn = mended(run.time_s, effort_kn, _LEAST_SPIKE * train.weight_kn)
    if zero_kn := _zero_kn(run.time_s, effort_kn, train, motion):
        warnings.append(f"{run.name}: the effort reads {zero_kn:.2g} kN at rest and in coasts; that was taken off.")
        effort_kn = effort_kn - zero_kn
    return LoggedEffort(source=source, effort_kn=effort_kn, coasting=coasting_by_effort(run, effort_kn, train))


def _zero_kn(time_s: Floats, effort_kn: Floats, train: Train, motion: Motion) -> float:
    """A drive may hold a torque at rest, so that reading counts only if the moving train dwells on it too."""
    at_rest = effort_kn[motion.standing & np.isfinite(effort_kn)]
    rest_kn = float(np.median(at_rest)) if len(at_rest) else 0.0
    if not 0 < abs(rest_kn) < _LARGEST_ZERO * train.weight_kn:
        return 0.0
    at_zero, as_at_rest = (is_nothing(time_s, effort_kn - kn, train)[~motion.standing] for kn in (0.0, rest_kn))
    return rest_kn if as_at_rest.sum() > 3 * at_zero.sum() + 0.03 * len(at_zero) else 0.0
