"""Keeps the timetable: finds the lowest time price that is on time, and from it when to hold a speed or coast."""

import struct

from .. import const
from ..braking.advisor import Advisor
from ..measure.motion import Motion
from ..position.locator import Locator
from ..protocol import BRAKE, MOST_TIME_PRICE, PACING_BLOCK, RATE_HZ, UNAVAILABLE
from .clock import seconds_until
from .forecast import ALONG, ARRIVAL, DEPARTURE, DWELL, WORTH_COASTING, Forecast, Rows, coasting_price
from .traction_estimate import TractionEstimate
from .working import ROWS, ROWS_AT, Working

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any, BinaryIO

    from .forecast import Row

_DECIDE_EVERY = const(4)  # ticks
_PAUSE_TICKS = 2 * RATE_HZ  # between two forecasts that were on time
_EARLY_S = const(2.0)  # it aims this far ahead of the timetable,
# It leaves the advice alone within these seconds, and this share of the time to go.
_SLACK_S = const(1.5)
_SLACK_SHARE = const(0.012)
# So near the brake point, `prepare` would hide the advice to end a pull. The train then coasts on if only so late.
_LAST_PULL_S = const(40.0)
_FORGIVEN_S = const(2.0)
_TRIES = const(7)
_FIRST_STEP = const(12.0)
_WORTH_A_CHANGE_S = const(0.5)
_GLANCES = const(8)  # between two full reviews
_SOON_S = const(25.0)  # a pull makes up so much within the time of a review
_WAITS_AT_MM = const(50_000)
_FURTHEST_S = const(16_000.0)


class PriceSearch:
    """Steps ever further until one time price was late and one early, and then interpolates between those two."""

    def __init__(self, time_price: float) -> None:
        self.time_price = time_price
        self._step = _FIRST_STEP
        self._slow = self._slow_miss_s = 0.0
        self._fast = self._fast_miss_s = 0.0

    def try_another(self, miss_s: float) -> bool:
        """`miss_s` is how late the last one was. False if there is none further that way."""
        late = miss_s > 0
        if late:
            self._slow, self._slow_miss_s = self.time_price, miss_s
        else:
            self._fast, self._fast_miss_s = self.time_price, miss_s
        if self._slow_miss_s and self._fast_miss_s:
            share = self._slow_miss_s / (self._slow_miss_s - self._fast_miss_s)
            self.time_price = self._slow + (self._fast - self._slow) * min(max(share, 0.15), 0.85)
        elif self.time_price == (MOST_TIME_PRICE if late else 0):
            return False
        else:
            self.time_price = min(max(self.time_price + (self._step if late else -self._step), 0.0), MOST_TIME_PRICE)
            self._step *= 3
        return True


class Pacer:
    def __init__(
        self,
        config: "dict[str, Any]",
        file: "BinaryIO",
        advisor: Advisor,
        motion: Motion,
        locator: Locator,
        working: Working,
    ) -> None:
        self.block = b""
        self._advisor = advisor
        self._motion = motion
        self._locator = locator
        self._traction = TractionEstimate(advisor.braking.forces, config["kn_to_ms2"])
        self._rows = Rows(file)
        self._forecast = Forecast(config, self._rows, advisor.braking.forces, self._traction)
        self._working = working
        self._reaction_s: float = config["reaction_s"]
        self._margin_m: float = config["margin_m"]
        self._time_price = float(MOST_TIME_PRICE)
        self._hold_kmh = 0
        self._ticks = self._pause = self._now_ms = self._glances = 0
        self._stood_s = self._wait_s = self._late_s = self._here = 0.0
        self._forecast_s = 0.0  # how long the last one took
        self._before: Row = ()
        self._ahead: Row = ()
        self.relocate()

    def relocate(self) -> None:
        self._index, self.block = 0, b""
        if self._advisor.paced:
            self._advisor.paced = False
        self._work: Iterator[None] | None = None
        self._found = self._coasting = False
        self._resumed = False  # it pulls again after a coast, which may be for seconds only

    def update(self, elapsed_s: float, now_ms: int, effort_kn: float, braked: bool, wait_s: float) -> None:
        """Call between two ticks. `now_ms` is the UTC time of day, and `wait_s` the time until the train may leave."""
        advisor, motion, locator = self._advisor, self._motion, self._locator
        if advisor.advice == UNAVAILABLE or not self._working.trip or advisor.itinerary.skipped_mm is not None:
            advisor.paced = False
            self.relocate()
            return
        along_mm = locator.position_mm * locator.heading
        if braked or motion.flags or not motion.speed_ms:
            self._traction.skip()
        else:
            self._traction.add(elapsed_s, effort_kn, motion.speed_ms, locator.heading, along_mm)
        self._stood_s = 0.0 if motion.speed_ms else self._stood_s + elapsed_s
        self._now_ms, self._wait_s = now_ms, wait_s
        self._ticks += 1
        if not self._ticks % _DECIDE_EVERY or not self._index:
            self._follow(max(along_mm, advisor.itinerary.done_mm))
            self._decide(along_mm)
        elif self._work:
            if next(self._work, True):
                self._work = None
        elif self._pause > 0:
            self._pause -= 1
        elif self._index < self._rows.count and advisor.advice != BRAKE:
            early = self._late_s < -_EARLY_S - 2 * _SLACK_S
            pulls_briefly = self._found and not self._coasting and (early or self._resumed)
            self._glances = (self._glances + 1) % _GLANCES if pulls_briefly and motion.speed_ms else 0
            self._work = self._glance(along_mm, effort_kn) if self._glances else self._review(along_mm)

    def _follow(self, along_mm: int) -> None:
        rows = self._rows
        if not self._index:
            rows.select(self._working.trip[ROWS_AT], self._working.trip[ROWS])
            self._index = rows.first_after(along_mm) - 1
            self._ahead = rows.read(self._index)
            self._pause = 0
            along_mm = max(along_mm, self._ahead[ALONG])
        while self._index < rows.count and along_mm >= self._ahead[ALONG]:
            self._before = self._ahead
            self._index += 1
            self._ahead = rows.read(min(self._index, rows.count - 1))
            if self._before[ARRIVAL] >= 0:  # what was being worked out is for a point that is past
                self._work, self._pause = None, 0
                self._found = self._found and self._before[DWELL] < 0
            self._coasting = self._coasting and self._before[DWELL] < 0

    def _decide(self, along_mm: int) -> None:
        advisor = self._advisor
        before = self._before
        ahead = self._ahead
        speed_ms = self._motion.speed_ms
        if not self._found or self._index == self._rows.count:
            self.block, advisor.paced = b"", False
            return
        reacted_mm = along_mm + int(1000 * speed_ms * self._reaction_s)
        share = (reacted_mm - before[ALONG]) / (ahead[ALONG] - before[ALONG] or 1)
        first = coasting_price(before, speed_ms)
        self._here = here = first + (coasting_price(ahead, speed_ms) - first) * min(share, 1.0)
        edge = self._time_price if self._coasting else self._time_price + WORTH_COASTING
        coasts = here > edge and share > 0 and speed_ms > 0
        if self._coasting and not coasts and speed_ms:  # the pull may be short, so no long review must stand in its way
            self._work = None
            self._pause = 0
            self._glances = 0
            self._resumed = True
        advisor.paced = self._coasting = coasts
        steps = 0xFFFF if advisor.advice == BRAKE else min(10 * self._hold_kmh, advisor.limits.steps)
        self.block = struct.pack(PACING_BLOCK, steps, round(2 * max(min(self._late_s, _FURTHEST_S), -_FURTHEST_S)))

    def _glance(self, along_mm: int, effort_kn: float) -> "Iterator[None]":
        """A short pull gains seconds faster than a review can follow, so this only asks whether to coast from here."""
        now_ms = self._now_ms
        time_price = self._here - WORTH_COASTING - 1
        if 0 <= time_price < self._time_price:
            # The pull goes on until the answer is there and the driver has shut off.
            gained_ms = self._traction.pulled_ms2(effort_kn) * (self._forecast_s + self._reaction_s)
            yield from self._forecast.drive(time_price, self._index, along_mm, self._motion.speed_ms + gained_ms, True)
            late_s = self._lateness_s(along_mm, now_ms)
            if late_s + _EARLY_S < _SLACK_S:
                self._settle(time_price, late_s)
                self._pause = _PAUSE_TICKS
            elif late_s < _SOON_S:
                self._glances = 0

    def _review(self, along_mm: int) -> "Iterator[None]":
        """Keeps the time price while it is on time, and otherwise closes in on a better one."""
        now_ms, index = self._now_ms, self._index
        wait_s, along_mm, speed_ms = self._start(along_mm)
        coasting = self._coasting and speed_ms > 0
        search = PriceSearch(self._time_price)
        best_price, best_miss_s = self._time_price, 0.0
        for number in range(_TRIES):
            began = self._ticks
            yield from self._forecast.drive(search.time_price, index, along_mm, speed_ms, coasting)
            self._forecast_s = (self._ticks - began) / RATE_HZ
            miss_s = wait_s + self._lateness_s(along_mm, now_ms) + _EARLY_S
            to_gain_s = _WORTH_A_CHANGE_S if self._found and best_price == self._time_price else 0
            if not number or abs(miss_s) < abs(best_miss_s) - to_gain_s:
                best_price, best_miss_s = search.time_price, miss_s
            slack_s = self._slack_s(miss_s, coasting)
            on_time = abs(miss_s) < (slack_s if self._found and not number else slack_s / 3)
            if on_time or not search.try_another(miss_s):
                break
            yield
        self._resumed = False
        self._pause = _PAUSE_TICKS if best_price == self._time_price and best_miss_s > -2 * _SLACK_S else 0
        self._settle(best_price, best_miss_s - _EARLY_S)

    def _slack_s(self, miss_s: float, coasting: bool) -> float:
        """By how much the last forecast may miss before the advice is changed."""
        if miss_s < 0:  # a pull makes up for lateness, but in the last coast nothing loses time
            return _SLACK_S + _SLACK_SHARE / 3 * self._forecast.seconds
        if coasting and self._advisor.brake_in_s < _LAST_PULL_S:
            return _EARLY_S + _FORGIVEN_S
        return _SLACK_S + _SLACK_SHARE * self._forecast.seconds

    def _settle(self, time_price: float, late_s: float) -> None:
        self._time_price = time_price
        self._late_s = late_s
        self._found = True
        self._hold_kmh = self._forecast.hold_kmh(time_price)

    def _lateness_s(self, along_mm: int, now_ms: int) -> float:
        """By the last forecast, which began at this place and time."""
        forecast = self._forecast
        return forecast.seconds - self._saved_s(along_mm) - seconds_until(forecast.end[ARRIVAL], now_ms)

    def _start(self, along_mm: int) -> "tuple[float, int, float]":
        """When, where and how fast the train goes on."""
        before, speed_ms, starting_s = self._before, self._motion.speed_ms, self._forecast.starting_s
        if before[DWELL] < 0 or along_mm > before[ALONG] + (0 if speed_ms else _WAITS_AT_MM):
            return 0.0 if speed_ms else self._wait_s + starting_s, along_mm, speed_ms
        wait_s = seconds_until(before[DEPARTURE], self._now_ms) if before[DEPARTURE] >= 0 else 0.0
        if speed_ms and wait_s <= 0:
            return 0.0, along_mm, speed_ms
        dwell_s = before[DWELL] - self._stood_s if self._index > 1 else 0.0
        return max(wait_s, dwell_s, 0.0) + starting_s, max(along_mm, before[ALONG] - _WAITS_AT_MM // 2), 0.0

    def _saved_s(self, along_mm: int) -> float:
        """The advice halts the train short by its doubt about the position, and so a little sooner."""
        forecast, locator = self._forecast, self._locator
        if forecast.end[DWELL] < 0:
            return 0.0
        way_m = (forecast.end[ALONG] - along_mm) * 0.001
        short_m = self._margin_m + locator.uncertainty_m + (0.0 if locator.nudged else locator.tolerance * way_m)
        return min(short_m / max(way_m, 1.0), 0.1) * forecast.seconds
