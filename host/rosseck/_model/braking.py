"""The braking physics that `brake`, `plan` and the board's tables share."""

from math import inf, sqrt
from typing import NamedTuple, TypeVar

import numpy as np

from rosseck._errors import RosseckError

from . import percentage
from .route import Line
from .train import Resistance, Train
from .units import GRAVITY_MS2, MS_TO_KMH, Floats

_Speed = TypeVar("_Speed", float, Floats)
FRICTION = {"wet": 0.25, "dry": 0.45, "poor": 0.25}  # on poor rail, adhesion caps the deceleration too
RAILS = tuple(FRICTION)
LEAST_DECELERATION_MS2 = 0.02  # with less, a brake does not hold the train in any useful sense
_LONGEST_BRAKING_M = 50_000.0
_THROUGH_THE_DELAY = np.linspace(0.05, 0.95, 10)[:, None]
_DOWN_TO_REST = np.linspace(1, 0, 12)
_EVENLY = np.full(len(_THROUGH_THE_DELAY), 1 / len(_THROUGH_THE_DELAY))


def wichert(speed_kmh: _Speed) -> _Speed:
    """Block friction as a share of that at rest: μ = β·(1 + 0.0112·V)/(1 + 0.06·V), so 0.078 on wet rail at 90 km/h."""
    return (1.0 + 0.0112 * speed_kmh) / (1.0 + 0.06 * speed_kmh)


def _at_speed(steps: list[tuple[float, float]], speed_kmh: float) -> float:
    for top_kmh, deceleration_ms2 in steps:
        if speed_kmh <= top_kmh:
            return deceleration_ms2
    return steps[-1][1]


class BrakingCurve(NamedTuple):
    """From the target backward: where and how fast the brake acts, and where and how fast it is applied."""

    acting_m: Floats
    acting_ms: Floats
    applied_m: Floats
    applied_ms: Floats

    @property
    def from_m(self) -> float:
        """The earliest place at which it is applied."""
        return float(self.applied_m[self.applied_m.argmin()])


class Brakes:
    """The full service brake, or that `share` of what it adds to resistance and gradient."""

    def __init__(self, train: Train, rail: str, share: float = 1.0, emergency: bool = False) -> None:
        if rail not in FRICTION:
            raise RosseckError(f"The rail is wet, dry or poor, not {rail!r}.")
        self.settings = train.need(train.brake, "[brake]", "work out braking")
        self.rail = rail
        self.share = share
        self.delay_s = train.brake_delay_s(emergency)
        self._slowing_delay_s = train.brake_delay_s(emergency, to_a_stop=False)
        stated = self.settings.percentage
        if emergency and not stated:
            raise RosseckError(f"{train.source}: --emergency needs percentage and regime under [brake].")
        self._steps = (
            percentage.steps(stated if emergency else min(stated, percentage.MOST_IN_SERVICE)) if stated else []
        )
        self.permille_to_ms2 = train.permille_to_ms2
        self._resistance = train.resistance or Resistance(a=0.0, b=0.0)
        self._terms = self._resistance.a, self._resistance.linear, self._resistance.b
        self._block_permille = 1000 * (self.settings.block_force_ratio or 0) * FRICTION[rail]
        self._force_permille = self.settings.force_n_per_kn or 0.0
        self._bands = self.settings.bands
        self._grip_ms2 = self.settings.poor_adhesion * GRAVITY_MS2 if rail == "poor" else None

    def deceleration_ms2(self, speed_ms: float, drag_permille: float, tunnel_share: float = 0.0) -> float:
        kmh = speed_ms * MS_TO_KMH
        a, linear, b = self._terms  # a model's fields are slow to read, and this runs at every step
        unbraked = a + (linear + b * kmh) * kmh + drag_permille
        if tunnel_share:
            unbraked += tunnel_share * self._resistance.more_in_tunnel(kmh)
        unbraked *= self.permille_to_ms2
        if self._bands:
            full = _at_speed(self._bands, kmh)
        elif self._steps:
            full = _at_speed(self._steps, kmh) + drag_permille * self.permille_to_ms2
        else:
            full = unbraked + (self._force_permille + self._block_permille * wichert(kmh)) * self.permille_to_ms2
        if self._grip_ms2:
            full = min(full, self._grip_ms2 + drag_permille * self.permille_to_ms2)
        return full if self.share == 1.0 else unbraked + self.share * (full - unbraked)

    def alone_ms2(self, speed_ms: float) -> float:
        """What the brake adds to the resistance, on the level."""
        return self.deceleration_ms2(speed_ms, 0.0) - self._resistance.at(speed_ms * MS_TO_KMH) * self.permille_to_ms2

    def _check_speed(self, speed_ms: float) -> None:
        if self._steps and speed_ms * MS_TO_KMH > percentage.FASTEST_KMH + 1e-6:
            raise RosseckError(
                f"A brake percentage holds from 0 to {percentage.FASTEST_KMH:g} km/h, "
                f"not at {speed_ms * MS_TO_KMH:.0f} km/h."
            )

    def push_ms2(self, speed_ms: Floats, drag_permille: Floats, tunnel_share: Floats | float = 0.0) -> Floats:
        """During the delay the speed is held, or rises where the gradient outweighs the resistance."""
        kmh = speed_ms * MS_TO_KMH
        resistance = self._resistance.at(kmh)
        if self._resistance.tunnel_factor != 1:
            resistance = resistance + tunnel_share * self._resistance.more_in_tunnel(kmh)
        return np.maximum((resistance + drag_permille) * -self.permille_to_ms2, 0.0)

    def slow(self, from_ms: float, to_ms: float, gradient_permille: float) -> tuple[float, float]:
        """Distance and time of one braking on an even gradient, the delay included."""
        if from_ms <= to_ms:
            return 0.0, 0.0
        self._check_speed(from_ms)
        delay_s = self._slowing_delay_s if to_ms else self.delay_s
        gradient = np.array(gradient_permille)
        halfway_ms = from_ms + self.push_ms2(np.array(from_ms), gradient) * delay_s / 2
        acting_ms = from_ms + float(self.push_ms2(halfway_ms, gradient)) * delay_s
        edges = np.linspace(to_ms, acting_ms, 1001)
        speeds = (edges[1:] + edges[:-1]) / 2
        decelerations = np.array([self.deceleration_ms2(speed, gradient_permille) for speed in speeds.tolist()])
        if decelerations.min() < LEAST_DECELERATION_MS2:
            raise RosseckError(
                f"On {self.rail} rail the brakes cannot hold the train on {gradient_permille:g} ‰ "
                f"at {speeds[decelerations.argmin()] * MS_TO_KMH:.0f} km/h."
            )
        times = np.diff(edges) / decelerations
        return float(times @ speeds) + (from_ms + acting_ms) / 2 * delay_s, float(times.sum()) + delay_s

    def curve(self, line: Line, target_m: float, target_ms: float, top_ms: float) -> BrakingCurve:
        """Drawn backward from a target until it passes `top_ms` (Rosseck, figure 12)."""
        along, speed = target_m, target_ms
        delay_s = self._slowing_delay_s if target_ms else self.delay_s
        places, speeds = [along], [speed]
        top_ms += delay_s * 0.5 + 0.1  # room for what a descent adds during the delay
        from_m, deceleration_ms2 = inf, self.deceleration_ms2
        while speed < top_ms and target_m - along < _LONGEST_BRAKING_M:
            if along - 1e-7 < from_m:
                from_m, drag, drag_per_m, tunnel, tunnel_per_m = line.behind(along)
            into_m = along - from_m
            first = deceleration_ms2(speed, drag + drag_per_m * into_m, tunnel + tunnel_per_m * into_m)
            rise_ms = 0.1 + 0.02 * speed
            step = (speed + 0.5 * rise_ms) * rise_ms / (first if first > 0.05 else 0.05)
            if step > 25.0 or step > into_m:
                step = 25.0 if into_m > 25.0 else into_m
            square, middle_m = speed * speed + first * step, into_m - 0.5 * step
            halfway = sqrt(square) if square > 0.0 else 0.0
            then = deceleration_ms2(halfway, drag + drag_per_m * middle_m, tunnel + tunnel_per_m * middle_m)
            square = speed * speed + 2.0 * step * then
            if square <= 0.0:
                raise self._cannot_hold(line, along, drag + drag_per_m * into_m, speed)
            along, speed = along - step, sqrt(square)
            places.append(along)
            speeds.append(speed)
        acting_m, acting_ms = np.array(places), np.array(speeds)
        # The push is averaged over the stretch that the delay covers.
        passed_m = acting_m - _THROUGH_THE_DELAY * (acting_ms * delay_s)
        pushes_ms2 = self.push_ms2(acting_ms, line.drag(passed_m), line.tunnel_share(passed_m))
        gained_ms = _EVENLY @ pushes_ms2 * delay_s
        applied_m = acting_m - (acting_ms - 0.5 * gained_ms) * delay_s
        return BrakingCurve(acting_m, acting_ms, applied_m, acting_ms - gained_ms)

    def check_descents(self, line: Line, top_ms: float) -> None:
        """Refuses a line on which the train, at the speed it is allowed, could run away."""
        self._check_speed(top_ms)
        knots = line.knots_m[line.knots_m <= line.end_m]
        along = np.concatenate([knots[:-1] + 1e-4, knots[1:] - 1e-4])
        drags, limits = line.drag(along), np.minimum(line.limits_ms(along), top_ms)
        for limit in sorted(set(limits.tolist())):
            worst = np.where(limits == limit, drags, np.inf).argmin()
            drag = float(drags[worst])
            for speed in (limit * _DOWN_TO_REST).tolist():
                if self.deceleration_ms2(speed, drag) < LEAST_DECELERATION_MS2:
                    raise self._cannot_hold(line, float(along[worst]), drag, speed)

    def _cannot_hold(self, line: Line, along_m: float, drag_permille: float, speed_ms: float) -> RosseckError:
        brakes = "the brakes" if self.share == 1 else f"{self.share:g} of the brakes (service_share)"
        return RosseckError(
            f"On {self.rail} rail {brakes} cannot hold the train at {speed_ms * MS_TO_KMH:.0f} km/h on the descent "
            f"of {-drag_permille:.1f} ‰ at {line.heading * along_m:.0f} m, running towards "
            f"{'rising' if line.heading > 0 else 'falling'} position. Lower the limit there, or check [brake]."
        )
