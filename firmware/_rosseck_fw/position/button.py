"""The crew's one button: "at the stop" when pressed; "at the start", "at the far end" or "turned" when held."""

import struct

from .. import const
from ..instrument import Instrument
from ..protocol import RATE_HZ
from .locator import HINT, ROUGH

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, BinaryIO

_PRESS_TICKS = const(2)
START_TICKS = 3 * RATE_HZ
FAR_END_TICKS = 6 * RATE_HZ
STUCK_TICKS = 10 * RATE_HZ
_CONFIRM_TICKS = 30 * RATE_HZ
_NEAR_MM = const(100_000)  # a press this near a stop is meant for it,
_NEAR_SHARE = const(16)  # as is one within a sixteenth of the way since the last fix, for a worn wheel
_PARKED_MM = const(500_000)  # a log that ends this near an end of the route is of a finished trip


class Button:
    """Where crew and odometer disagree, neither is believed until the crew has said it twice."""

    def __init__(self, config: "dict[str, Any]", tables: "BinaryIO", instrument: Instrument) -> None:
        self.held = 0  # ticks
        self._tables, self._instrument = tables, instrument
        self._ends_mm: tuple[int, int] = config["start_mm"], config["far_end_mm"]
        self._heading: int = config["heading"]
        self._stops: list[int] = config["stops"]  # offset and count
        # A wheel that is stated as exact leaves no room for doubt, so the crew gets the benefit of it.
        self._window_mm: float = 1000 * config["stop_window_m"] if config["wheel_tolerance"] else _NEAR_MM
        self._ever_up = self._moved = False
        self._claim: tuple[int, int, int] | None = None  # what the crew said, and where the odometer stood
        self._claimed_at = 0

    def watch(self, down: bool) -> "dict[str, Any] | None":
        """The event to record, when the button has just been let go."""
        if down:
            self.held = self.held + 1 if self._ever_up else STUCK_TICKS
            self._moved = self._moved or bool(self._instrument.motion.speed_ms)
            return None
        return self._let_go() if self.held or not self._ever_up else None

    def _let_go(self) -> "dict[str, Any] | None":
        held, moved = self.held, self._moved
        self.held = 0
        self._moved = False
        self._ever_up = True
        if held < _PRESS_TICKS:
            return None
        if held >= STUCK_TICKS:
            return _refusal("the button was stuck")
        if moved or not self._instrument.advisor:
            return {"event": "mark"}
        halt = self._instrument.halt
        if halt and halt.turns and held >= START_TICKS:
            return self._instrument.begin_next_trip()
        before_mm = self._instrument.locator.position_mm
        refused = self._at_an_end(held >= FAR_END_TICKS) if held >= START_TICKS else self._at_a_stop()
        if refused:
            return _refusal(refused)
        position_mm = self._instrument.locator.position_mm
        pitch_m = self._instrument.motion.wheel.pitch_m
        return {"event": "stop", "position_mm": position_mm, "moved_mm": position_mm - before_mm, "pitch_m": pitch_m}

    def _at_an_end(self, far: bool) -> str:
        ends_mm, locator = self._ends_mm, self._instrument.locator
        end_mm = ends_mm[far]
        heading = -self._heading if far else self._heading
        if locator.clue == ROUGH:
            agrees = abs(end_mm - locator.position_mm) <= self._reach_mm()
        else:
            agrees = locator.clue != HINT or min(abs(end - locator.position_mm) for end in ends_mm) < _PARKED_MM
        if not agrees and not self._confirms(end_mm, heading):
            return "the train was last known elsewhere: hold again to confirm"
        self._instrument.place(end_mm, heading)
        return ""

    def _at_a_stop(self) -> str:
        locator = self._instrument.locator
        if locator.clue != ROUGH:
            return "nothing tells which stop this is: set the position on the cab page"
        offset, count = self._stops
        self._tables.seek(offset)
        stops = struct.unpack("<%di" % count, self._tables.read(4 * count))
        here_mm = locator.position_mm
        reach_mm = self._reach_mm()
        nearest: int = min(stops, key=lambda stop: abs(stop - here_mm))
        miss_mm = abs(nearest - here_mm)
        rivals = [stop for stop in stops if stop != nearest and abs(stop - here_mm) < 3 * miss_mm]
        if rivals or miss_mm > reach_mm + _NEAR_MM + locator.travelled_mm() // _NEAR_SHARE:
            return "not near exactly one stop"
        if miss_mm > reach_mm and not self._confirms(nearest, 0):
            return "the stop is further off than the wheel allows: press again to confirm"
        self._instrument.correct(nearest)
        return ""

    def _reach_mm(self) -> int:
        return int(self._window_mm + 1000 * self._instrument.locator.uncertainty_m)

    def _confirms(self, position_mm: int, heading: int) -> bool:
        instrument = self._instrument
        claim = position_mm, heading, instrument.locator.position_mm // 1000
        if claim == self._claim and instrument.seq - self._claimed_at < _CONFIRM_TICKS:
            return True
        self._claim, self._claimed_at = claim, instrument.seq
        instrument.locator.known = False
        return False


def _refusal(reason: str) -> "dict[str, Any]":
    return {"event": "mark", "refused": reason}
