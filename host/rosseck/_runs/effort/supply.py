"""The effort from the electrical power at the pantograph, the DC link or the main generator.

    supply = auxiliaries + power at the rim / efficiency + no-load loss + copper loss

The effort is first worked out with no more than the efficiency. The two other losses are left to the fit.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rosseck._model.run import Run
from rosseck._model.train import Train
from rosseck._model.units import KMH_TO_MS, Bools, Floats
from rosseck._runs.signals import running_mean, widen

from .auxiliaries import find_idling
from .traction import SCALE, Error, Motion, Traction, mended

SUPPLY = "the supply power"
AUXILIARIES = "auxiliaries"
# Standard deviations, before the runs. The losses are shares of the highest power.
_EFFICIENCY, _REGENERATING = 0.04, 0.1
_NO_LOAD = 0.015
_LEAST_SWITCHING, _UNSEEN_AUXILIARIES = 0.002, 0.04
_COPPER = 0.05  # at the highest effort
_SLOWEST_SHARE, _SLOWEST_MS = 0.12, 8 * KMH_TO_MS  # below these, the losses outweigh the power at the rim
_MOST_ADHESION = 0.4
_SMOOTHED_S = 3.0
_BRAKING_MS2, _GAINING_MS2 = 0.3, 0.05
_CLEAR_PULL = 0.003  # of the weight


@dataclass(frozen=True, eq=False, kw_only=True)
class SupplyPower(Traction):
    suspect = "auxiliaries or losses that change with the speed, or braking into resistors, which the supply hides"

    kn_per_kw: Floats  # what a kilowatt more of loss takes off the effort
    auxiliaries_kw: Floats  # one reading for each halt and each coast
    most_kw: float
    most_kn: float

    def _own_errors(self, train: Train) -> Iterator[Error]:
        switching_kw = _UNSEEN_AUXILIARIES * self.most_kw
        if len(self.auxiliaries_kw):
            switching_kw = max(float(self.auxiliaries_kw.std()), _LEAST_SWITCHING * self.most_kw)
        copper_sigma = _COPPER * self.most_kw / self.most_kn**2
        copper_kn = -self.kn_per_kw * self.effort_kn**2
        yield Error(SUPPLY, SCALE, _EFFICIENCY, self.effort_kn)
        yield Error(SUPPLY, AUXILIARIES, switching_kw, -self.kn_per_kw)
        yield Error(SUPPLY, "no-load loss", _NO_LOAD * self.most_kw, -self.kn_per_kw)
        yield Error(SUPPLY, "copper loss", copper_sigma, copper_kn)
        # That loss goes with the true effort, which differs from this one by the efficiency's error and by itself.
        yield Error(SUPPLY, "copper loss in braking", copper_sigma / 3, copper_kn * (self.effort_kn < 0))
        yield Error(SUPPLY, "copper loss, second order", copper_sigma**2, copper_kn * self.kn_per_kw * self.effort_kn)

    def _braking_sigma(self, train: Train) -> float:
        return _REGENERATING


def from_supply(run: Run, train: Train, motion: Motion, warnings: list[str]) -> Traction | None:
    if run.supply_kw is None or np.isnan(run.supply_kw).all():
        return None
    most_kw = max(float(np.nanpercentile(np.abs(run.supply_kw), 99.5)), 1e-9)
    supply_kw = mended(run.time_s, run.supply_kw, 0.1 * most_kw)
    idling = find_idling(run, supply_kw, most_kw, motion, train.supply.auxiliary_kw)
    if not len(idling.readings_kw):
        warnings.append(f"{run.name}: the train neither stands nor coasts, so its auxiliaries could not be measured.")
    driving = ~idling.coasting & ~motion.standing
    net_kw = (supply_kw - idling.auxiliary_kw) * driving
    to_rim = np.where(net_kw < 0, 1 / train.supply.efficiency, train.supply.efficiency)
    kn_per_kw = driving * to_rim / np.maximum(motion.speed_ms, 0.5)
    grip_kn = _MOST_ADHESION * train.weight_kn
    effort_kn = np.clip(net_kw * kn_per_kw, -grip_kn, grip_kn)
    slow = motion.speed_ms < max(_SLOWEST_SHARE * float(motion.speed_ms.max()), _SLOWEST_MS)
    gain_ms2 = running_mean(run.time_s, np.gradient(motion.speed_ms, run.time_s), _SMOOTHED_S)[0]
    unseen = _braking_unseen(run, effort_kn, gain_ms2, train)
    if unseen.any() and np.nanmedian(effort_kn[unseen]) > _CLEAR_PULL * train.weight_kn:
        warnings.append(
            f"{run.name}: the supply's power has no sign, and regenerating reads as pulling. So only coasting and "
            "gaining speed were used. Log the sign, electric_brake_kn, or a brake column that shows electric braking."
        )
        unseen |= driving & (gain_ms2 < _GAINING_MS2) & ~widen(run.time_s, gain_ms2 > _GAINING_MS2, 6, 6)
    return SupplyPower(
        source="supply",
        effort_kn=effort_kn,
        coasting=idling.coasting,
        unusable={
            "too slow for the supply power": slow & driving,
            "braking that the supply does not show": widen(run.time_s, unseen, _SMOOTHED_S, _SMOOTHED_S),
            "too little power to tell the effort": idling.unclear,
        },
        from_power=True,
        kn_per_kw=kn_per_kw,
        auxiliaries_kw=idling.readings_kw,
        most_kw=most_kw,
        most_kn=float(np.nanmax(np.abs(effort_kn[~slow]), initial=0.01 * train.weight_kn)),
    )


def _braking_unseen(run: Run, effort_kn: Floats, gain_ms2: Floats, train: Train) -> Bools:
    """Braking that no column shows: that into resistors, or regenerating by a meter that has no sign."""
    shown_ms2 = running_mean(run.time_s, np.nan_to_num(effort_kn), _SMOOTHED_S)[0] / train.mass_t
    unseen = (gain_ms2 < -_BRAKING_MS2) & (shown_ms2 > gain_ms2 / 3)
    for column in (run.brake, run.electric_brake_kn):
        if column is not None:
            unseen &= ~widen(run.time_s, np.abs(column) > 0, _SMOOTHED_S, _SMOOTHED_S)
    return unseen
