"""A prepared run: cleaned, placed on the route, and marked where it cannot be used."""

from dataclasses import dataclass, field

import numpy as np

from rosseck._model.route import Line
from rosseck._model.run import Run
from rosseck._model.train import Resistance
from rosseck._model.units import J_TO_KWH, MS_TO_KMH, Bools, Floats

from .effort.traction import Traction
from .signals import integrate


@dataclass(eq=False)
class Track:
    run: Run
    traction: Traction
    speed_ms: Floats
    speed_noise_ms: float
    spikes: Bools
    standing: Bools
    gap_before: Bools
    position_m: Floats = field(default_factory=lambda: np.empty(0))
    drag_permille: Floats = field(default_factory=lambda: np.empty(0))
    line: Line | None = None
    heading: int = 1
    speed_scale: float = 1.0  # true over logged
    placed_by: str = ""
    excluded: dict[str, Bools] = field(default_factory=dict)  # no sample has two reasons

    @property
    def usable(self) -> Bools:
        usable = np.ones(len(self.speed_ms), dtype=bool)
        for marked in self.excluded.values():
            usable &= ~marked
        return usable

    @property
    def has_gradients(self) -> bool:
        return self.line is not None or self.run.gradient_permille is not None

    @property
    def tunnel_share(self) -> Floats:
        return self.line.tunnel_share(self.heading * self.position_m) if self.line else np.zeros(len(self.speed_ms))

    def resistance(self, law: Resistance) -> Floats:
        """In N/kN at each sample, in still, standard air."""
        kmh = self.speed_ms * MS_TO_KMH
        return law.at(kmh) + self.tunnel_share * law.more_in_tunnel(kmh)

    def work_kwh(self, sign: int = 1) -> Floats:
        """At the rim, summed from the start: in traction, or with -1 in electric braking."""
        power_w = self.traction.effort_kn * 1000 * self.speed_ms
        return integrate(self.run.time_s, np.maximum(sign * power_w, 0)) * J_TO_KWH

    def exclude(self, reason: str, marked: Bools) -> None:
        fresh = marked & self.usable
        if fresh.any():
            self.excluded[reason] = fresh | self.excluded.get(reason, False)
