"""Counts the seconds in which the lamp is green and should not be, from the true train alone."""

from math import ceil
from typing import Any, NamedTuple

from _rosseck_fw import protocol as p
from rosseck._compile.files import STOP_WINDOW_M
from rosseck._model.train import Train

from .train import SimulatedTrain

_OVER_MS = 1.1 / 3.6
_MISREAD_MS = 2 / 3.6
_MISPLACED_M = 5.0
_PAST_M = 1.0
_FAULTS = p.SPEED_FAULT | p.SPEED_DISAGREES | p.CURRENT_FAULT | p.CURRENT_REVERSED | p.DIRECTION_UNKNOWN
_ALARMS = _FAULTS | p.OVERSPEED | p.OVERRUN | p.STOP_PASSED | p.SELECT_POOR
_STEP_S, _GAINING_STEP_S = 1.0, 5.0


class Moment(NamedTuple):
    time_s: float
    front_m: float
    speed_ms: float


class Judge:
    def __init__(self, train: SimulatedTrain, stated: Train, top_ms: float) -> None:
        self.wrong_s: dict[str, float] = {}  # by cause
        self.longest_s = self.moving_s = self.advised_s = self.alarm_s = 0.0
        self._train, self._top_ms = train, top_ms
        # No advisor can know the speed better than its wheel.
        self._tolerance = stated.sensors.wheel_tolerance if stated.sensors.axle_channels else 0.0
        brake = stated.need(stated.brake, "[brake]", "simulate the train")
        self._reaction_s, self._window_m = brake.reaction_s, STOP_WINDOW_M + 2 * stated.brake_margin_m
        self.stops_m = [stop for stop in train.track.stops_m if stop > train.front_m]  # that are left
        self._lasted_s = self._safe_until_s = 0.0

    def see(self, true: Moment, seconds: float, lit: dict[str, Any], fresh: bool = True) -> None:
        """`lit` is the sample that the lamps show for these seconds; if not `fresh`, it is an older one."""
        while not true.speed_ms and self.stops_m and self._is_served(self.stops_m[0], true, lit):
            self.stops_m.pop(0)
        if lit["flags"] & p.STOP_PASSED and len(self.stops_m) > 1 and true.front_m > self.stops_m[0]:
            self.stops_m.pop(0)  # the crew has been told
        if true.speed_ms:
            self.moving_s += seconds
            self.advised_s += seconds * (lit["advice"] != p.UNAVAILABLE)
        self.alarm_s += seconds * bool(lit["flags"] & _ALARMS)
        cause = ""
        if lit["advice"] in (p.RUN, p.COAST):
            cause = self._dangerous(true) or (self._misled(true, lit) if fresh else "")
        if cause:
            self.wrong_s[cause] = self.wrong_s.get(cause, 0.0) + seconds
        self._lasted_s = self._lasted_s + seconds if cause else 0.0
        self.longest_s = max(self.longest_s, self._lasted_s)

    def look_again(self) -> None:
        """The line, the train or its stops have changed."""
        self._safe_until_s = 0.0

    def result(self) -> dict[str, Any]:
        return {
            "wrong_green_s": round(sum(self.wrong_s.values(), 0.0), 2),
            "longest_wrong_green_s": round(self.longest_s, 2),
            "wrong_green_causes_s": {cause: round(seconds, 2) for cause, seconds in self.wrong_s.items()},
            "alarm_s": round(self.alarm_s, 2),
            "available_percent": 100 * self.advised_s / self.moving_s if self.moving_s else None,
        }

    def _is_served(self, stop_m: float, true: Moment, lit: dict[str, Any]) -> bool:
        """From a halt this near, the crew goes on by sight."""
        window_m = max(self._window_m, self._train.least_move_m(self._reaction_s))
        return true.front_m > stop_m - window_m - 2 * lit["uncertainty_m"]

    def _misled(self, true: Moment, lit: dict[str, Any]) -> str:
        if true.speed_ms * (1 - self._tolerance) - lit["speed_kmh"] / 3.6 > _MISREAD_MS:
            return "speed misread"
        heading = self._train.track.heading
        if bool(lit["flags"] & p.REVERSE) != (heading < 0):
            return "direction misread"
        if abs(heading * lit["position_m"] - true.front_m) > lit["uncertainty_m"] + _MISPLACED_M:
            return "position misread"
        return ""

    def _dangerous(self, true: Moment) -> str:
        if not true.speed_ms:
            return ""
        most_ms = self._most_ms(min(self._train.track.limit_ms(true.front_m), self._top_ms))
        if true.speed_ms > most_ms:
            return "too fast"
        if true.speed_ms + self._gained_ms(true) > most_ms:
            return "warned too late"
        if self.stops_m and true.front_m > self.stops_m[0] + _PAST_M:
            return "stop missed"
        if true.time_s >= self._safe_until_s:
            spare_m = self._spare_m(true)
            if spare_m < 0:
                return "brake point passed"
            self._safe_until_s = true.time_s + min(spare_m / (4 * true.speed_ms + 10), 10.0)
        return ""

    def _most_ms(self, limit_ms: float) -> float:
        return limit_ms * (1 + self._tolerance) + _OVER_MS

    def _gained_ms(self, true: Moment) -> float:
        """What a descent would add before a brake that was ordered now could act."""
        train = self._train
        lag_s = self._reaction_s + train.truth.delay_s
        steps, share = ceil(lag_s / _GAINING_STEP_S) or 1, max(train.valve, train.cylinder)
        gained_ms = most_ms = 0.0
        for step in range(steps):
            front_m = true.front_m + true.speed_ms * lag_s * (step + 0.5) / steps
            held_n = train.retarding_n(front_m, true.speed_ms) - min(train.effort_n, 0.0)
            held_n += train.braking_n(share, front_m, true.speed_ms) if share else 0.0
            gained_ms = max(gained_ms - held_n / train.truth.inertia_kg * lag_s / steps, 0.0)
            most_ms = max(most_ms, gained_ms)
        return most_ms

    def _spare_m(self, true: Moment) -> float:
        """The least room that the full brake would leave before any target that the train is too fast for."""
        train = self._train
        speed_ms = true.speed_ms + self._gained_ms(true)
        front_m = true.front_m + (true.speed_ms + speed_ms) / 2 * (self._reaction_s + train.truth.delay_s)
        path = [(front_m, speed_ms)]
        while speed_ms > 0 and len(path) < 600:
            force_n = train.braking_n(1.0, front_m, speed_ms) + train.retarding_n(front_m, speed_ms)
            after_ms = max(speed_ms - force_n / train.truth.inertia_kg * _STEP_S, 0.0)
            front_m += (
                (speed_ms + after_ms) / 2 * _STEP_S if after_ms else speed_ms**2 / 2 / force_n * train.truth.inertia_kg
            )
            speed_ms = after_ms
            path.append((front_m, speed_ms))
        spare_m = self.stops_m[0] + _PAST_M - front_m if self.stops_m else 1e6
        for at_m, limit_ms in train.track.restrictions(true.front_m, 2 * (front_m - true.front_m) + 1000):
            most_ms = self._most_ms(limit_ms)
            if true.speed_ms > most_ms:
                slow_from_m = next((place for place, speed in path if speed <= most_ms), front_m)
                spare_m = min(spare_m, at_m - slow_from_m + true.speed_ms * _STEP_S)
            else:
                spare_m = min(spare_m, (most_ms - true.speed_ms) * (4 * true.speed_ms + 10))
        return spare_m
