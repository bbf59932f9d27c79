"""Finds the brake point: where the running curve, carried forward, meets the tightest braking curve."""

from math import sqrt

from .tables import Curve, Tables, Target

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NEVER_S = 60_000.0
_GAINING_MS2 = 0.02  # less than this is noise, and is not carried forward beyond the driver's reaction
_AT_LIMIT_MS = 0.02


class Lookahead:
    def __init__(self, config: "dict[str, Any]", tables: Tables) -> None:
        self.brake_in_m = self.brake_in_s = 0.0
        self._tables = tables
        self._reaction_s: float = config["reaction_s"]

    def most_pressing(self, head: int, along_mm: int, speed: float, gain: float, early_m: float) -> Target:
        """Sets the distance and time to the brake point, and returns its target.

        Braking curves never cross, so the first target that the train is too fast for is the one that matters.
        A gaining train may also become too fast for one before that.
        """
        tables = self._tables
        applied = speed + gain * self._reaction_s
        gaining = gain > _GAINING_MS2
        target = tables.target(head)
        sooner = None
        while target.limit_steps and applied <= target.speed_ms + (0.0 if gaining else _AT_LIMIT_MS):
            if gaining and sooner is None and target.speed_ms < max(target.line_ms, applied + gain):
                reach_m = (target.along_mm - along_mm) * 0.001
                if applied * applied + 2 * gain * reach_m > target.speed_ms * target.speed_ms:
                    sooner = target
            target = tables.target(target.slower)
        metres, seconds = self._meet(target, (target.along_mm - along_mm) * 0.001 - early_m, speed, gain)
        if sooner is not None:
            sooner_m, sooner_s = self._meet(sooner, (sooner.along_mm - along_mm) * 0.001 - early_m, speed, gain)
            until_s = (sooner.speed_ms - _AT_LIMIT_MS - applied) / gain  # until then it needs no braking at all
            if until_s > sooner_s:
                sooner_m, sooner_s = (speed + gain * until_s / 2) * until_s, until_s
            if sooner_m < metres:
                target, metres, seconds = sooner, sooner_m, sooner_s
        self.brake_in_m = metres
        self.brake_in_s = NEVER_S if seconds > NEVER_S else -NEVER_S if seconds < -NEVER_S else seconds
        return target

    def _meet(self, target: Target, room_m: float, speed: float, gain: float) -> "tuple[float, float]":
        curve = self._tables.curve(target)
        slack = room_m - self._needed_m(curve, speed, gain)
        if gain <= _GAINING_MS2 or slack <= 0:
            if speed < 0.01:
                return slack, NEVER_S if slack > 0 else 0.0
            return slack, slack / speed
        # Newton's method along v² = v0² + 2·gain·x. A near brake point needs only the first step.
        ahead = slack / self._closing(curve, speed, gain)
        top = max(target.line_ms, speed + 3 * gain)
        top_m = (top * top - speed * speed) / (2 * gain)
        gaining_m = ahead if ahead < top_m else top_m
        then = sqrt(speed * speed + 2 * gain * gaining_m)
        if ahead > speed:
            ahead = gaining_m
            slack = room_m - ahead - self._needed_m(curve, then, gain)
            if ahead == top_m and slack > 0:  # it reaches line speed first, and runs on at that
                return ahead + slack, (top - speed) / gain + slack / top
            ahead = max(ahead + slack / self._closing(curve, then, gain), 0.5 * speed)
            then = sqrt(speed * speed + 2 * gain * ahead)
        return ahead, 2 * ahead / (speed + then)

    def _needed_m(self, curve: Curve, speed: float, gain: float) -> float:
        applied = speed + gain * self._reaction_s
        if applied < 0:
            applied = 0.0
        return (speed + applied) * 0.5 * self._reaction_s + curve.distance_m(applied * applied)

    def _closing(self, curve: Curve, speed: float, gain: float) -> float:
        """Metres of slack lost for each metre run."""
        per_speed_s = self._reaction_s + 2 * (speed + gain * self._reaction_s) * curve.slope
        return 1 + gain * per_speed_s / (speed if speed > 0.5 else 0.5)
