"""What the crew does at a stop: draw up to the mark, tell the board, and wait."""

from math import inf
from typing import Any

from _rosseck_fw import protocol as p
from rosseck._compile.files import STOP_WINDOW_M
from rosseck._errors import RosseckError

from .duty import Duty
from .train import SimulatedTrain

_PAUSE_S = 3.0
_PATIENCE_S = 60.0
_AT_THE_MARK_M = 2.0
_WORTH_A_FIX_M = 5.0  # of uncertainty
_PRESS_S, _PAGE_S, _NEXT_TRIP_S = (2.0, 2.4), 6.0, 8.0  # after halting
_HOLD_S = 3.5


class Halts:
    def __init__(self, train: SimulatedTrain, margin_m: float, reaction_s: float) -> None:
        self.dwell_s = 15.0
        self.duty: Duty | None = None
        self.gives_position = True
        self.finished = False
        self.goes_on = False  # another trip follows this one
        self.next_trip_at_s = inf
        self.drawing_up = False
        self.pressing = False
        self.places: list[float] = []  # positions that he has typed on the cab page, for the loop to pass on
        self.leave_at_s = 0.0 if train.speed_ms else _PAUSE_S
        self.errors_m: dict[tuple[int, float], float] = {}  # by trip and stop; positive is past the mark
        self.passed_m: list[float] = []  # the positions of stops that he has missed
        self._train, self._reaction_s = train, reaction_s
        self._window_m = STOP_WINDOW_M + 2 * margin_m
        self.stops_m = [stop for stop in train.track.stops_m if stop > train.front_m]  # that are left
        self._trip = 0
        self._holds_until_s = -inf
        self._moving = train.speed_ms > 0
        self._moved_at_s = 0.0
        self._fix_from_s = inf

    @property
    def next_stop_m(self) -> float:
        while len(self.stops_m) > 1 and self.stops_m[1] < self._train.front_m:
            self.stops_m.pop(0)
        return self.stops_m[0]

    def begin_trip(self, turned: bool, shown: dict[str, Any]) -> None:
        """The train is on the new trip's track."""
        train, halted_s = self._train, self.next_trip_at_s - _NEXT_TRIP_S
        self._trip += 1
        self.stops_m, self.next_trip_at_s = list(train.track.stops_m), inf
        self.leave_at_s = train.time_s + _HOLD_S + _PAUSE_S
        if self.duty:
            self.leave_at_s = max(self.leave_at_s, self.duty.leaves_s(train.track.start_m, halted_s))
        if shown["flags"] & p.POSITION_UNKNOWN:
            self.places += [train.front_m] * self.gives_position
        elif turned:
            self._holds_until_s = train.time_s + _HOLD_S

    def watch(self, shown: dict[str, Any], braked_for_m: float | None) -> None:
        """`braked_for_m` is the stop for which the lamp was last red."""
        train = self._train
        if train.speed_ms:
            self._moving, self._moved_at_s = True, train.time_s
            self._give_up_a_missed_stop(shown)
            return
        if self._moving:
            self._moving = False
            self._halt(shown, braked_for_m)
        since_s = train.time_s - self._fix_from_s
        self.pressing = _PRESS_S[0] <= since_s < _PRESS_S[1] and abs(self._off_mark_m()) < _AT_THE_MARK_M
        self.pressing = self.pressing or train.time_s < self._holds_until_s
        if since_s > _PAGE_S:
            self._fix_from_s = inf
            if shown["flags"] & p.POSITION_UNKNOWN:
                self.places.append(train.front_m)
        patience_s = _PATIENCE_S + 3 * train.truth.delay_s + 2 * (train.truth.recharge_s or 0)
        if not self.finished and train.time_s > max(self._moved_at_s, self.leave_at_s) + patience_s:
            cause = "the firmware gives no advice to go" if train.valve else "it cannot pull its load there"
            raise RosseckError(f"The simulated train stalls at {train.front_m * train.track.heading:.0f} m: {cause}.")

    def _give_up_a_missed_stop(self, shown: dict[str, Any]) -> None:
        if shown["flags"] & p.STOP_PASSED and len(self.stops_m) > 1 and self.stops_m[0] < self._train.front_m:
            self.passed_m.append(self._train.track.heading * self.stops_m.pop(0))
            self.drawing_up = False
            if self.duty:
                self.duty.errors_s.append(None)

    def _halt(self, shown: dict[str, Any], braked_for_m: float | None) -> None:
        train, stop_m = self._train, self.next_stop_m
        error_m, doubt_m = train.front_m - stop_m, shown["uncertainty_m"]
        self.leave_at_s = train.time_s + _PAUSE_S
        if braked_for_m == stop_m and not self.drawing_up:
            self.errors_m[self._trip, stop_m] = error_m
        least_m = train.least_move_m(self._reaction_s)
        if error_m < -max(self._window_m, least_m) - 2 * doubt_m * (braked_for_m == stop_m):
            return
        self.errors_m.setdefault((self._trip, stop_m), error_m)
        if self.duty and not self.drawing_up:
            self.duty.arrive(stop_m, train.time_s)
        wants_fix = self.gives_position and (doubt_m > _WORTH_A_FIX_M or shown["flags"] & p.POSITION_UNKNOWN)
        self.finished = stop_m == train.track.end_m and not self.goes_on
        self.drawing_up = not self.finished and error_m < -max(_AT_THE_MARK_M if wants_fix else self._window_m, least_m)
        if self.drawing_up or self.finished:
            return
        self._fix_from_s = train.time_s if wants_fix else inf
        if stop_m == train.track.end_m:
            self.leave_at_s, self.next_trip_at_s = inf, train.time_s + _NEXT_TRIP_S
        else:
            self.stops_m.pop(0)
            self.leave_at_s = self.duty.leaves_s(stop_m, train.time_s) if self.duty else train.time_s + self.dwell_s

    def _off_mark_m(self) -> float:
        front_m = self._train.front_m
        return min((front_m - stop for stop in self._train.track.stops_m), key=abs)
