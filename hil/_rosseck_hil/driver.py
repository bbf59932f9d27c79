"""A driver who does what lamps and page say, and drives by sight where they say nothing.

He has a controller and a brake valve. While there is advice, he moves the valve only as he is told.
"""

import random
from collections import deque
from math import inf, isnan, nan
from typing import Any

from _rosseck_fw import protocol as p

from .controller import Controller
from .halts import Halts
from .motors import Inverter, Motors
from .sight import Sight
from .train import SimulatedTrain

_APPROACH_S = 4.0  # how gently he comes up to a limit
_LOOKS_EVERY_S = 0.5  # at the speed and the line, to set the controller
_STEADY_S = 2.5  # before the brake point
_BELOW_LIMIT_MS = 0.02
_LONG_S = 60.0
_HOLDS_UNDER_MS = 2 / 3.6
_DRAWING_UP_MS = 25 / 3.6
_RECKLESS = 1.1  # of the top speed
_COMPARED_SAMPLES = 40  # over which he notices that the page shows more speed than his own speedometer
DARK: dict[str, Any] = {
    "advice": p.UNAVAILABLE,
    "flags": p.POSITION_UNKNOWN,
    "uncertainty_m": 0.0,
    "limit_kmh": nan,
    "speed_kmh": 0.0,
}


class Driver:
    def __init__(
        self,
        train: SimulatedTrain,
        motors: Motors | Inverter,
        top_ms: float,
        reaction_s: float,
        margin_m: float,
        seed: int,
    ) -> None:
        self.reaction_s = reaction_s
        self.unevenness = 0.0  # each reaction is up to this share quicker or slower
        self.as_in_the_tables = False  # as they assume, he gains evenly up to the brake point, and brakes by air alone
        self.movements: list[int] = []  # of the valve, in each braking for a stop
        self._random = random.Random(f"reactions {seed}")
        self._moved = 0
        self.halts = Halts(train, margin_m, reaction_s)
        self.ignoring = False
        self.running_through = False  # he brakes for no stop but the last
        self.controller = Controller(train, motors)
        self.overspeed_ms = -inf
        self.running_s = 0.0  # without the time spent standing
        self._train, self._top_ms = train, top_ms
        self._sight = Sight(train, self.controller)
        self._by_sight = inf, 0.0  # the most that he would gain, and his own setting of the valve
        self._looks_at_s = 0.0
        self._shown: dict[str, Any] = DARK
        self._seen = self._order = p.RUN, 0.0  # advice, and the share of the brake
        self._orders: deque[tuple[float, tuple[int, float]]] = deque()  # what he has seen, and when he acts on it
        self._coasting = False
        self._countdown_s = inf
        self._wanted_ms2 = inf
        self._shown_per_true = 1.0
        self._advised_ms = inf
        self._slowing_for = self._slowed_for = (-inf, inf)  # a limit that he has braked for: its place and speed
        self._braked_for_m: float | None = None

    @property
    def finished(self) -> bool:
        return self.halts.finished

    @property
    def doubt_m(self) -> float:
        """About the position, as the page shows it."""
        return float(self._shown["uncertainty_m"])

    @property
    def stop_errors_m(self) -> list[float]:
        """Where the advice made him halt, before any drawing up. Positive is past the mark."""
        return list(self.halts.errors_m.values())

    def see(self, time_s: float, sample: dict[str, Any], true_ms: float) -> None:
        """A sample that was taken at `time_s`, which is less than his reaction ago."""
        self._shown, advice, track = sample, sample["advice"], self._train.track
        if true_ms > 5 and advice != p.UNAVAILABLE and not sample["flags"] & (p.SLIP | p.SLIDE):
            self._shown_per_true += (sample["speed_kmh"] / 3.6 / true_ms - self._shown_per_true) / _COMPARED_SAMPLES
        self._countdown_s = inf if advice == p.UNAVAILABLE else sample["brake_in_s"] - (self._train.time_s - time_s)
        if advice == p.BRAKE and sample["brake_in_s"] < 1:  # the lamp stays lit for a moment after its target is met
            target_m = sample["target_m"] * track.heading
            if sample["target_kmh"]:
                self._slowing_for = target_m, sample["target_kmh"] / 3.6
            else:
                self._braked_for_m = min(track.stops_m, key=lambda stop: abs(stop - target_m))
        if advice != p.BRAKE:
            advised_kmh = sample.get("advised_kmh", nan)
            self._advised_ms = advised_kmh / 3.6 if advised_kmh < sample["limit_kmh"] - 0.2 else inf
        ordered = sample.get("brake_order", nan)  # the released firmware has only the lamp
        if self.running_through and not sample.get("target_kmh") and self.halts.next_stop_m < track.end_m:
            ordered = 0.0
        seen = advice, 0.0 if advice != p.BRAKE else 1.0 if isnan(ordered) else ordered
        if seen != self._seen:
            lit = advice == p.BRAKE != self._seen[0] and sample["brake_in_s"] < 1
            lit_s = time_s + (max(sample["brake_in_s"], 0.0) if lit else 0.0)  # between two ticks
            self._seen = seen
            acts_s = lit_s + self.reaction_s * (1 + self.unevenness * self._random.uniform(-1, 1))
            self._orders.append((max(acts_s, self._orders[-1][0]) if self._orders else acts_s, seen))

    def begin_trip(self, turned: bool) -> None:
        self._slowing_for = self._slowed_for = -inf, inf
        self._braked_for_m = None
        self.halts.begin_trip(turned, self._shown)

    def drive(self, seconds: float) -> None:
        """Sets the controls for the next step."""
        train, halts = self._train, self.halts
        acts_at_s = self._take_orders(seconds)
        self._coasting = self._coasting and train.speed_ms > 0
        self.running_s += seconds if train.speed_ms else 0.0
        halts.watch(self._shown, self._braked_for_m)
        if len(halts.errors_m) > len(self.movements):
            self.movements.append(self._moved)
        limit_ms = min(train.track.limit_ms(train.front_m), self._top_ms)
        self.overspeed_ms = max(self.overspeed_ms, train.speed_ms - limit_ms)
        limit_ms = self._speed_to_keep_ms(limit_ms)
        looks = train.time_s >= self._looks_at_s or self._is_steady()
        if looks:
            self._looks_at_s = train.time_s + _LOOKS_EVERY_S - seconds / 2
            by_sight = self._order[0] == p.UNAVAILABLE or halts.drawing_up
            self._by_sight = self._sight.choose(halts.next_stop_m, limit_ms) if by_sight else (inf, 0.0)
        ignoring = self.ignoring and train.front_m < train.track.end_m
        waiting = halts.finished or train.time_s < halts.leave_at_s
        if waiting:
            ready_s = 2 * train.truth.delay_s + (train.truth.recharge_s or 0.0)  # he releases in time to leave
            train.set_valve(
                1.0 if train.valve and (halts.finished or train.time_s < halts.leave_at_s - ready_s) else 0.0
            )
        else:
            train.set_valve(0.0 if ignoring else max(self._order[1], self._by_sight[1]), acts_at_s)
        self._sight.note_valve()
        train.held = not train.speed_ms and (waiting or not train.released or train.charge < 1 or self._is_warned())
        if train.held or train.valve or self._releasing():
            self._leave_it_to_the_brake()
        elif looks and ignoring:
            self._set_controller((_RECKLESS * self._top_ms - train.speed_ms) / _APPROACH_S, False)
        elif looks:
            self._pull(limit_ms)
        under_way = not train.time_s and train.speed_ms  # a scene that begins at speed has the controller set
        self.controller.follow(_LONG_S if under_way or self._is_steady() else seconds)

    def _take_orders(self, seconds: float) -> float:
        """Those that he acts on in this step. Returns when."""
        train = self._train
        acts_at_s = train.time_s
        while self._orders and self._orders[0][0] <= train.time_s + seconds:
            before = self._order
            acts_at_s, self._order = self._orders.popleft()
            self._moved = (self._moved if before[1] else 0) + (self._order[1] != before[1] and train.speed_ms > 0)
            if self._order[0] != p.PREPARE and self._order[0] != p.BRAKE:  # these do not put the power back on
                self._coasting = self._order[0] == p.COAST
            if self._order[0] != before[0]:
                self._looks_at_s = train.time_s
        return acts_at_s

    def _releasing(self) -> bool:
        """He does not pull against the brake."""
        return self._train.cylinder > 0.1 and self._train.acceleration_ms2 < 0

    def _leave_it_to_the_brake(self) -> None:
        """The electric brake stays as it is. Only under a limit does he ease it, so that the air can stay on."""
        train, controller = self._train, self.controller
        self._wanted_ms2, self._slowed_for = inf, self._slowing_for
        spare_ms = self._shown.get("target_kmh", 0.0) / 3.6 - _HOLDS_UNDER_MS - train.speed_ms
        settled = abs(train.cylinder - train.valve) < 0.03
        if train.effort_n >= 0 or self.as_in_the_tables:
            controller.cut()
        elif self._shown.get("target_kmh") and spare_ms > -2 * _HOLDS_UNDER_MS and settled:
            lacking_ms2 = spare_ms / (_APPROACH_S + 2 * train.truth.delay_s) - train.acceleration_ms2
            controller.set_n = min(train.effort_n + train.truth.inertia_kg * lacking_ms2, -1.0)

    def _speed_to_keep_ms(self, limit_ms: float) -> float:
        if self._train.front_m < self._slowed_for[0]:
            limit_ms = min(limit_ms, self._slowed_for[1])
        if self._shown["limit_kmh"] < 3.6 * limit_ms - 0.2:
            limit_ms = self._shown["limit_kmh"] / 3.6
        limit_ms /= max(self._shown_per_true, 1.0)
        return min(limit_ms, _DRAWING_UP_MS) if self.halts.drawing_up else limit_ms

    def _pull(self, limit_ms: float) -> None:
        train = self._train
        rolling_ms2 = -train.retarding_n(train.front_m, train.speed_ms) / train.truth.inertia_kg
        if not self._is_steady() or self._wanted_ms2 == inf or train.speed_ms > limit_ms:
            if self._countdown_s < 30 and self.as_in_the_tables:  # on a descent the speed rises until the brake acts
                ahead_m = (max(self._countdown_s, 0.0) + 9) * train.speed_ms
                descent = train.track.steepest_descent_permille(train.front_m, ahead_m)
                limit_ms += min(descent, 0.0) * 0.0098 * train.truth.delay_s
            self._wanted_ms2 = self._gain_towards_ms2(limit_ms - _BELOW_LIMIT_MS, rolling_ms2)
        wanted_ms2 = min(self._wanted_ms2, self._by_sight[0])
        if self._order[0] == p.BRAKE:  # red with no order: he gains no speed, and comes down to the limit shown
            wanted_ms2, self._slowed_for = min(wanted_ms2, 0.0), self._slowing_for
        if self._advised_ms < inf:  # he takes the power off for it, but does not brake
            holding_ms2 = (self._advised_ms / self._shown_per_true - train.speed_ms) / _APPROACH_S
            wanted_ms2 = min(wanted_ms2, max(holding_ms2, rolling_ms2))
        self._set_controller(wanted_ms2, self._is_warned() or (self._coasting and not self.halts.drawing_up))

    def _is_steady(self) -> bool:
        return self.as_in_the_tables and self._countdown_s <= _STEADY_S

    def _is_warned(self) -> bool:
        """That the brake will be wanted before it has recharged."""
        return self._order[0] == p.PREPARE and bool(self._shown["flags"] & p.RECHARGING)

    def _gain_towards_ms2(self, limit_ms: float, rolling_ms2: float) -> float:
        """On a descent, he leaves himself twice the time that the air brake would need."""
        spare_ms, gentle_s = limit_ms - self._train.speed_ms, _APPROACH_S + 2 * self._train.truth.delay_s
        if rolling_ms2 <= 0 or spare_ms <= 0:
            return spare_ms / _APPROACH_S
        return max(spare_ms / gentle_s, rolling_ms2 + (spare_ms - rolling_ms2 * gentle_s) / _APPROACH_S)

    def _set_controller(self, wanted_ms2: float, coasting: bool) -> None:
        """He knows where the line falls, and eases off just before."""
        train = self._train
        places_m = train.front_m, train.front_m + 2 * _LOOKS_EVERY_S * train.speed_ms * (not self._is_steady())
        retarding_n = min(train.retarding_n(place_m, train.speed_ms) for place_m in places_m)
        force_n = train.truth.inertia_kg * wanted_ms2 + retarding_n
        self.controller.set_n = min(force_n, 0.0) if coasting else force_n
