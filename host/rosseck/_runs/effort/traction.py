"""What every source of effort gives, and the tools that they share."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from rosseck._model.run import Run
from rosseck._model.train import SIGMAS, Train
from rosseck._model.units import Bools, Floats
from rosseck._runs.signals import bridge_brief, despike, noise, running_mean, usual_step_s, widen

SCALE, TILT = "scale", "tilt"
BRAKING = "electric braking"
_SMOOTHED_S = 5.0
_NO_EFFORT = 3e-5  # of the weight: a hundredth of a usual resistance
_MOST_IDLE_EFFORT = 0.005  # of the weight; with more, the motors pull whatever the notch says


class Motion(NamedTuple):
    speed_ms: Floats
    noise_ms: float
    standing: Bools


class Error(NamedTuple):
    """One way in which the effort may be wrong. The fit finds how many times `effort_kn` has to be added."""

    source: str
    kind: str
    sigma: float  # the standard deviation of that number, before the runs
    effort_kn: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Traction:
    """As it stands, that of a log with no effort. Each source derives from it."""

    suspect: ClassVar[str] = ""  # the likely fault, where the coasting disagrees with the rest

    source: str = "none"
    effort_kn: Floats
    coasting: Bools
    unusable: dict[str, Bools] = field(default_factory=dict)  # by reason
    braked_apart: Bools | None = None  # where the effort is from the electric brake's own column
    from_power: bool = False  # it was divided by the speed

    def errors(self, train: Train) -> Iterator[Error]:
        """The source's own, and a further scale while braking."""
        for error in self._own_errors(train):
            if self.braked_apart is not None:
                error = error._replace(effort_kn=np.where(self.braked_apart, 0.0, error.effort_kn))
            yield error
        yield Error(BRAKING, SCALE, self._braking_sigma(train), np.minimum(self.effort_kn, 0))

    def _own_errors(self, train: Train) -> Iterator[Error]:
        return iter(())

    def _braking_sigma(self, train: Train) -> float:
        """Braking may be as wrong as pulling, and the other way."""
        return 2**0.5 * train.uncertainty.torque_percent / 100 / SIGMAS


def mended(time_s: Floats, values: Floats, least_spike: float) -> Floats:
    """Bridges spikes and brief empty stretches. Longer ones stay empty."""
    if usual_step_s(time_s) < 2:  # in a coarser log, one high sample is a real pull
        values = despike(time_s, values, least_spike)[0]
    return bridge_brief(time_s, values)


def is_nothing(time_s: Floats, effort_kn: Floats, train: Train) -> Bools:
    """Where the mean of a few seconds is zero, within what noise leaves in such a mean."""
    mean_kn, count = running_mean(time_s, np.nan_to_num(effort_kn), _SMOOTHED_S)
    return np.abs(mean_kn) <= 4 * noise(effort_kn, 0.0) / count**0.5 + _NO_EFFORT * train.weight_kn


def notch_is_off(run: Run) -> Bools | None:
    """None where no notch was logged, or it never moved, as one that is not wired."""
    if run.notch is None or not run.notch.any():
        return None
    return ~widen(run.time_s, run.notch != 0, 1, 2)


def coasting_by_effort(run: Run, effort_kn: Floats, train: Train) -> Bools:
    """The notch counts where there is one, so that an effort which reads a little while coasting is found out."""
    off = notch_is_off(run)
    if off is None:
        return is_nothing(run.time_s, effort_kn, train)
    return off & (np.abs(effort_kn) < _MOST_IDLE_EFFORT * train.weight_kn)
