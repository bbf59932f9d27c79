"""The simulated train: Newton's law in newtons, stepped through time."""

import random
from bisect import bisect_right
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, inf, sqrt

from rosseck._model import percentage
from rosseck._model.train import Train

from .track import Track

_G = 9.80665
_STANDARD_KGM3 = 1.225
_FILLING = 0.25  # of the delay is the cylinder filling, and the rest the order on its way down the pipe
_RELEASED = 0.02
_POWER_FADES_S = 4.0
_STICKS_MS, _STICKS_MS2 = 0.05, 0.005  # brake blocks grip better at rest
_SPENT = 0.5  # of a direct-release brake's air, by a full application


@dataclass(frozen=True)
class Truth:
    """What the train really is. It starts from the train file, and a test may change any of it."""

    mass_kg: float
    inertia_kg: float
    a: float
    linear: float
    b: float
    speeds_ms: list[float]
    efforts_n: list[float]
    block_force_n: float
    deceleration_ms2: float
    delay_s: float
    friction: float
    tunnel_factor: float = 1.0
    air_kgm3: float = _STANDARD_KGM3
    wind_kmh: float = 0.0  # against rising position
    gust_permille: float = 0.0
    gust_s: float = 20.0
    level_steps: Sequence[tuple[float, float]] = ()  # from a brake percentage: up to each km/h, the m/s² on the level
    coasts_in_delay: bool = False  # by default the power that was on fades so that the speed holds for a moment
    bands: Sequence[tuple[float, float]] = ()  # up to each km/h, the m/s² in place of `deceleration_ms2`
    grip_ms2: float = inf  # the most deceleration that the rail allows, on the level
    recharge_s: float | None = None  # of a brake with direct release
    steady_brake_n: float = 0.0

    @classmethod
    def of(cls, train: Train, rail: str = "wet") -> "Truth":
        mass_kg, resistance, brake, traction = train.mass_t * 1000, train.resistance, train.brake, train.traction
        grip_n = train.locomotive.adhesion * train.locomotive.adhesive_mass_t * 1000 * _G if train.locomotive else inf
        stated = brake.percentage if brake else None
        bands = brake.bands if brake else []
        return cls(
            mass_kg,
            mass_kg * train.rotating_mass_factor,
            *((resistance.a, resistance.linear, resistance.b) if resistance else (0.0, 0.0, 0.0)),
            [speed / 3.6 for speed in traction.speed_kmh] if traction else [0.0, 1.0],
            [min(effort * 1000, grip_n) for effort in traction.effort_kn] if traction else [0.0, 0.0],
            (brake.block_force_ratio or 0) * mass_kg * _G if brake else 0.0,
            bands[0][1] if bands else 0.0,
            train.brake_delay_s(),
            0.45 if rail == "dry" else 0.25,
            resistance.tunnel_factor if resistance else 1.0,
            level_steps=percentage.steps(min(stated, percentage.MOST_IN_SERVICE)) if stated else (),
            bands=bands if len(bands) > 1 else (),
            grip_ms2=brake.poor_adhesion * _G if brake and rail == "poor" else inf,
            recharge_s=brake.recharge_s if brake and brake.release == "direct" else None,
            steady_brake_n=(brake.force_n_per_kn or 0) * mass_kg * _G / 1000 if brake else 0.0,
        )


def look_up(x: float, xs: list[float], ys: list[float]) -> float:
    at = bisect_right(xs, x, 1, len(xs) - 1)
    share = (x - xs[at - 1]) / ((xs[at] - xs[at - 1]) or 1)
    if share >= 1:
        return ys[at]
    return ys[at - 1] + share * (ys[at] - ys[at - 1]) if share > 0 else ys[at - 1]


class SimulatedTrain:
    def __init__(self, truth: Truth, track: Track, seed: int = 0) -> None:
        self.truth, self.track = truth, track
        self.time_s = self.speed_ms = self.acceleration_ms2 = 0.0
        self.front_m = track.start_m
        self.effort_n = 0.0  # negative in electric braking
        self.held = False  # at a standstill, by the locomotive's own brake
        self.valve = 0.0  # the share of the full brake that the driver has set
        self.cylinder = 0.0  # and that acts
        self.charge = 1.0  # the share of its air that the brake has
        self._spent = 0.0  # what it lacked at the last release
        self._applied_at_s = -inf
        self._fading_n = self._pulled_n = 0.0  # the power at the application, and as it was last on
        self._pulled_at_s = -inf
        self._settings: deque[tuple[float, float]] = deque()  # of the valve, each with its time
        self._on_their_way: deque[tuple[float, float]] = deque()  # down the pipe
        self._arrived = 0.0
        self.work_j = 0.0
        self._random = random.Random(f"gusts {seed}")
        self._gust_permille = self._random.gauss(0, truth.gust_permille)

    @property
    def braked(self) -> bool:
        return self.valve > 0 or self.cylinder > _RELEASED

    @property
    def released(self) -> bool:
        return not (self.braked or self._on_their_way or self._arrived)

    def set_valve(self, share: float, at_s: float | None = None) -> None:
        """Now, or within the next step."""
        if at_s is None or at_s <= self.time_s:
            self._move_valve(share)
        else:
            self._settings.append((at_s, share))

    def full_brake_n(self, front_m: float, speed_ms: float) -> float:
        """What the full brake adds to resistance and gradient."""
        truth = self.truth
        if truth.deceleration_ms2:
            stated_ms2 = next((ms2 for top_kmh, ms2 in truth.bands if 3.6 * speed_ms <= top_kmh), None)
            return (stated_ms2 or truth.deceleration_ms2) * truth.inertia_kg - self.retarding_n(front_m, speed_ms)
        if truth.level_steps:
            level_ms2 = next(ms2 for top_kmh, ms2 in truth.level_steps if 3.6 * speed_ms <= top_kmh)
            slope_n = self.track.slope_permille(front_m) * truth.mass_kg * (_G / 1000)
            return level_ms2 * truth.inertia_kg + slope_n - self.retarding_n(front_m, speed_ms)
        blocks_n = truth.block_force_n * truth.friction * (1 + 0.04032 * speed_ms) / (1 + 0.216 * speed_ms)
        return blocks_n + truth.steady_brake_n

    def braking_n(self, share: float, front_m: float, speed_ms: float) -> float:
        """What this share of it gives, with wheel-slide protection that wastes no grip."""
        force_n = share * self.full_brake_n(front_m, speed_ms)
        if self.truth.grip_ms2 == inf:
            return force_n
        slope_n = self.track.slope_permille(front_m) * self.truth.mass_kg * (_G / 1000)
        grip_n = self.truth.grip_ms2 * self.truth.inertia_kg + slope_n - self.retarding_n(front_m, speed_ms)
        return min(force_n, grip_n + min(self.effort_n, 0.0))

    def least_move_m(self, reaction_s: float) -> float:
        """With a good reserve, how far it would roll from a standstill here if the brake were applied again at once."""
        lag_s = reaction_s + self.truth.delay_s
        descent_ms2 = -min(self.track.steepest_descent_permille(self.front_m, 100.0), 0.0) * _G / 1000
        return 4 * descent_ms2 * lag_s**2 / 2

    def most_effort_n(self) -> float:
        return look_up(self.speed_ms, self.truth.speeds_ms, self.truth.efforts_n)

    def retarding_n(self, front_m: float, speed_ms: float) -> float:
        truth = self.truth
        air_kmh = speed_ms * 3.6 + truth.wind_kmh * self.track.heading
        square = air_kmh * abs(air_kmh)
        if inside := self.track.tunnel_share(front_m):
            square += inside * (truth.tunnel_factor * (speed_ms * 3.6) ** 2 - square)
        air = truth.b * square * truth.air_kgm3 / _STANDARD_KGM3
        running = truth.a + truth.linear * speed_ms * 3.6 + air + self._gust_permille
        return (running + self.track.slope_permille(front_m)) * truth.mass_kg * (_G / 1000)

    def advance(self, seconds: float) -> None:
        truth, until_s = self.truth, self.time_s + seconds
        if self.effort_n > 0:
            self._pulled_n, self._pulled_at_s = self.effort_n, self.time_s
        if truth.recharge_s is not None and not self.valve:
            self.charge = min(self.charge + self._spent * seconds / (truth.recharge_s or seconds), 1.0)
        while self.time_s < until_s:
            while self._settings and self._settings[0][0] <= self.time_s:
                self._move_valve(self._settings.popleft()[1])
            while self._on_their_way and self._on_their_way[0][0] <= self.time_s:
                self._arrived = self._on_their_way.popleft()[1]
            held_until_s = self._applied_at_s + min(truth.delay_s, _POWER_FADES_S)
            next_s = held_until_s if self.time_s < held_until_s < until_s else until_s
            for queue in (self._settings, self._on_their_way):
                if queue and queue[0][0] < next_s:
                    next_s = queue[0][0]
            self._step(next_s)
        if truth.gust_permille:
            kept = exp(-seconds / truth.gust_s)
            self._gust_permille = kept * self._gust_permille + self._random.gauss(
                0, truth.gust_permille * sqrt(1 - kept**2)
            )

    def _move_valve(self, share: float) -> None:
        direct = self.truth.recharge_s is not None
        if share == self.valve or (direct and 0 < share < self.valve):
            return
        if not self.valve and self.cylinder <= _RELEASED:
            self._applied_at_s = self.time_s
            self._fading_n = self._pulled_n if self.time_s < self._pulled_at_s + 0.3 else 0.0
        if direct and not share:
            self.charge *= 1 - _SPENT * self.valve
            self._spent = 1 - self.charge
        self.valve = share
        self._on_their_way.append((self.time_s + (1 - _FILLING) * self.truth.delay_s, share * self.charge))

    def _step(self, until_s: float) -> None:
        seconds, speed = until_s - self.time_s, self.speed_ms
        share = self._fill(seconds)
        halfway = max(speed + self._acceleration(self.front_m, speed, share) * seconds / 2, 0.0)
        acceleration = self._acceleration(self.front_m + speed * seconds / 2, halfway, share)
        if not speed and (acceleration < 0 or self.valve or self.held):
            acceleration = 0.0  # it does not roll back
        if speed + acceleration * seconds < 0:
            seconds = -speed / acceleration
        travel_m = (speed + acceleration * seconds / 2) * seconds
        self.front_m += travel_m
        self.work_j += 0.0 if self.valve else max(self.effort_n, 0.0) * travel_m
        self.speed_ms = speed + acceleration * seconds
        if self.speed_ms < (_STICKS_MS if self.valve and acceleration < _STICKS_MS2 and self.cylinder else 1e-9):
            self.speed_ms = 0.0
        self.acceleration_ms2, self.time_s = acceleration, until_s

    def _fill(self, seconds: float) -> float:
        """Lets the cylinder follow the pipe, and returns its mean over that time."""
        lag_s, gap = _FILLING * self.truth.delay_s, self._arrived - self.cylinder
        if not lag_s or abs(gap) < 1e-4:
            self.cylinder = self._arrived
            return self.cylinder
        closed = 1 - exp(-seconds / lag_s)
        self.cylinder += gap * closed
        return self._arrived - gap * closed * lag_s / seconds

    def _acceleration(self, front_m: float, speed_ms: float, share: float) -> float:
        truth = self.truth
        retarding_n = self.retarding_n(front_m, speed_ms)
        braking_n = self.braking_n(share, front_m, speed_ms) if share else 0.0
        if not self.valve:
            return (self.effort_n - braking_n - retarding_n) / truth.inertia_kg
        if self.time_s < self._applied_at_s + min(truth.delay_s, _POWER_FADES_S) and not truth.coasts_in_delay:
            retarding_n -= min(max(retarding_n, 0.0), self._fading_n)
        return (min(self.effort_n, 0.0) - braking_n - retarding_n) / truth.inertia_kg
