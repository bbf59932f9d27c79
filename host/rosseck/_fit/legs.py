"""What the fit keeps of a run, besides its windows, once the samples are gone."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rosseck._model.train import Train
from rosseck._model.units import MS_TO_KMH, Floats
from rosseck._runs.air import density_kgm3
from rosseck._runs.effort.current import MotorCurrent
from rosseck._runs.effort.supply import SupplyPower
from rosseck._runs.signals import cover, stretches, usual_step_s
from rosseck._runs.track import Track
from rosseck._runs.windows import Windows


@dataclass(eq=False)
class Leg:
    """One run, in one direction."""

    name: str
    date: str | None
    start_s: float
    end_s: float
    day: int  # 0 until it is known
    group: str
    heading: int
    mass_t: float  # as stated, on average over the distance
    wagons: int | None
    is_weighed: bool
    effort_from: str
    suspect: str  # the likely fault of that effort
    has_brake: bool
    has_notch: bool
    was_led: bool  # through a test programme
    speed_is_unchecked: bool
    air_density_kgm3: float | None
    auxiliaries_kw: Floats
    facts: dict[str, Any]  # only for the result
    left_out: dict[str, Floats]  # by reason, a row of first and last second for each stretch
    track: Track | None  # only of those that a report draws
    is_set_aside: bool = False  # in favour of a programme's coasts

    @classmethod
    def of(cls, track: Track, train: Train, day: int, group: str, keep_samples: bool) -> "Leg":
        run, traction = track.run, track.traction
        density = density_kgm3(run)
        facts = {
            "duration_s": float(run.time_s[-1] - run.time_s[0]),
            "from_m": float(track.position_m[0]),
            "to_m": float(track.position_m[-1]),
            "top_speed_kmh": float(track.speed_ms.max()) * MS_TO_KMH,
            "placed_by": track.placed_by,
            "speed_scale": track.speed_scale,
            "current_zero_a": traction.zero_a if isinstance(traction, MotorCurrent) else None,
            "energy_kwh": float(track.work_kwh(1)[-1]),
            "electric_braking_kwh": float(track.work_kwh(-1)[-1]),
        }
        return cls(
            name=run.name,
            date=run.date,
            start_s=float(run.time_s[0]),
            end_s=float(run.time_s[-1]),
            day=day,
            group=group,
            heading=track.heading,
            mass_t=train.mass_t if run.mass_t is None else float(np.average(run.mass_t, weights=track.speed_ms + 1e-9)),
            wagons=train.wagons.count if train.wagons else None,
            is_weighed=run.is_weighed,
            effort_from=traction.source,
            suspect=traction.suspect,
            has_brake=run.brake is not None,
            has_notch=run.notch is not None,
            was_led=run.coasted is not None,
            speed_is_unchecked=run.by_wheel and track.placed_by == "speed",
            air_density_kgm3=None if density is None else float(density.mean()),
            auxiliaries_kw=traction.auxiliaries_kw if isinstance(traction, SupplyPower) else np.empty(0),
            facts=facts,
            left_out=_left_out(track),
            track=track if keep_samples else None,
        )

    @property
    def reasons(self) -> list[str]:
        """For which running was left out."""
        return [reason for reason in self.left_out if reason not in ("speed spike", "gap")]

    def seconds_left_out(self, reason: str) -> float:
        return float(np.diff(self.left_out[reason]).sum()) if reason in self.left_out else 0.0

    def leave_out(self, reason: str, windows: Windows) -> None:
        """Notes that these of its windows are not used."""
        opens = ~windows.shares_bin
        closes = np.append(opens[1:], True)
        firsts_s, lasts_s = windows.time_s - windows.span_s, windows.time_s + windows.span_s
        self.left_out[reason] = np.column_stack([firsts_s[opens], lasts_s[closes]]).clip(self.start_s, self.end_s)
        if self.track:
            self.track.exclude(reason, cover(len(self.track.speed_ms), windows.first, windows.after))


def _left_out(track: Track) -> dict[str, Floats]:
    time_s = track.run.time_s
    step_s = usual_step_s(time_s)
    spans = {}
    for reason, marked in (track.excluded | {"speed spike": track.spikes}).items():
        firsts, afters = stretches(marked)
        spans[reason] = np.stack([time_s[firsts], time_s[afters - 1] + step_s], axis=1)
    gaps = np.flatnonzero(track.gap_before)
    spans["gap"] = np.stack([time_s[gaps - 1], time_s[gaps]], axis=1)
    return {reason: times for reason, times in spans.items() if len(times)}
