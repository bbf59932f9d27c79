"""Finds the brake point: where the running curve, carried forward, meets the tightest braking curve."""

from math import sqrt

from .. import const
from .tables import Curve, Tables, Target

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NEVER_S = 60_000.0
_GAINING_MS2 = const(0.02)  # less than this is noise, and is not carried forward beyond the driver's reaction
_AT_LIMIT_MS = const(0.02)
_STANDING_MS = const(0.01)
_CRAWLING_MS = const(0.5)
_GAINS_ON_S = const(3.0)  # a train that is gaining at line speed is taken to go on for this long
_NEAR_S = const(1.0)
_DISTANCE_PER_SPEED = const(2.5)  # a wheel that reads 1 % slow hides up to 2.5 % of the braking distance


class Lookahead:
    def __init__(self, config: "dict[str, Any]", tables: Tables) -> None:
        self.brake_in_m = self.brake_in_s = 0.0
        self._tables = tables
        self._reaction_s: float = config["reaction_s"]
        self._stretch, self._later_s = 1.0, 0.0

    def allow_for(self, tolerance: float, stretch: float, later_s: float) -> None:
        """For a wheel that may read slow, and a brake that has proved weaker or later than stated."""
        self._stretch = stretch * (1 + _DISTANCE_PER_SPEED * tolerance)
        self._later_s = later_s

    def look(self, head: int, along_mm: int, speed_ms: float, gain_ms2: float, early_m: float) -> Target:
        """Sets the distance and time to the brake point, and returns its target.

        Braking curves never cross, so the first target that the train is too fast for is the one that matters.
        A gaining train may also become too fast for one before that.
        """
        tables = self._tables
        applied_ms = speed_ms + gain_ms2 * self._reaction_s  # when the driver has reacted
        gaining = gain_ms2 > _GAINING_MS2
        target = tables.target(head)
        sooner = None
        while target.limit_steps and applied_ms <= (target.speed_ms if gaining else target.speed_ms + _AT_LIMIT_MS):
            if gaining and sooner is None and target.will_be_outrun(along_mm, applied_ms, gain_ms2):
                sooner = target
            target = tables.target(target.slower)
        metres, seconds = self._meet(target, along_mm, early_m, speed_ms, applied_ms, gain_ms2)
        if sooner is not None:
            sooner_m, sooner_s = self._meet(sooner, along_mm, early_m, speed_ms, applied_ms, gain_ms2)
            slow_enough_s = (sooner.speed_ms - _AT_LIMIT_MS - applied_ms) / gain_ms2
            if slow_enough_s > sooner_s:  # until then it needs no braking at all
                sooner_s = slow_enough_s
                sooner_m = (speed_ms + gain_ms2 * sooner_s / 2) * sooner_s
            if sooner_m < metres:
                target, metres, seconds = sooner, sooner_m, sooner_s
        self.brake_in_m = metres
        self.brake_in_s = min(max(seconds, -NEVER_S), NEVER_S)
        return target

    def _meet(
        self, target: Target, along_mm: int, early_m: float, speed_ms: float, applied_ms: float, gain_ms2: float
    ) -> "tuple[float, float]":
        """Metres and seconds to this target's brake point."""
        curve = self._tables.curve(target)
        room_m = (target.along_mm - along_mm) * 0.001 - early_m
        needed_m = self._needed_m(curve, speed_ms, applied_ms)
        slack_m = room_m - needed_m
        if gain_ms2 <= _GAINING_MS2 or slack_m <= 0:
            if speed_ms < _STANDING_MS:
                return slack_m, NEVER_S if slack_m > 0 else 0.0
            return slack_m, slack_m / speed_ms
        return self._meet_gaining(target, curve, room_m, slack_m, speed_ms, gain_ms2)

    def _meet_gaining(
        self, target: Target, curve: Curve, room_m: float, slack_m: float, speed_ms: float, gain_ms2: float
    ) -> "tuple[float, float]":
        """Newton's method along v² = v0² + 2·gain·x. A near brake point needs only the first step."""
        ahead_m = slack_m / self._closing(curve, speed_ms, gain_ms2)
        top_ms = max(target.line_ms, speed_ms + _GAINS_ON_S * gain_ms2)
        square, twice_ms2 = speed_ms * speed_ms, 2 * gain_ms2
        to_top_m = (top_ms * top_ms - square) / twice_ms2
        gaining_m = min(ahead_m, to_top_m)
        then_ms = sqrt(square + twice_ms2 * gaining_m)
        if ahead_m > speed_ms * _NEAR_S:
            slack_m = room_m - gaining_m - self._needed_m(curve, then_ms, then_ms + gain_ms2 * self._reaction_s)
            if gaining_m == to_top_m and slack_m > 0:  # it reaches line speed first, and runs on at that
                return gaining_m + slack_m, (top_ms - speed_ms) / gain_ms2 + slack_m / top_ms
            ahead_m = gaining_m + slack_m / self._closing(curve, then_ms, gain_ms2)
            ahead_m = max(ahead_m, speed_ms * _NEAR_S / 2)
            then_ms = sqrt(square + twice_ms2 * ahead_m)
        return ahead_m, 2 * ahead_m / (speed_ms + then_ms)

    def _needed_m(self, curve: Curve, speed_ms: float, applied_ms: float) -> float:
        applied_ms = max(applied_ms, 0.0)
        reacting_m = (speed_ms + applied_ms) * self._reaction_s / 2
        braking_m = curve.before_m(applied_ms * applied_ms)
        return (reacting_m + braking_m) * self._stretch + applied_ms * self._later_s

    def _closing(self, curve: Curve, speed_ms: float, gain_ms2: float) -> float:
        """Metres of slack lost for each metre run."""
        applied_ms = speed_ms + gain_ms2 * self._reaction_s
        needed_m_per_ms = self._reaction_s + 2 * applied_ms * curve.slope
        gained_ms_per_m = gain_ms2 / max(speed_ms, _CRAWLING_MS)
        return 1 + needed_m_per_ms * gained_ms_per_m
