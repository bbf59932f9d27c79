"""The crew's one button: "at the stop" when pressed, "at the start" or "at the far end" when held."""

import struct

from .instrument import Instrument
from .protocol import RATE_HZ

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PRESS_TICKS = 2
START_TICKS = 3 * RATE_HZ
FAR_END_TICKS = 6 * RATE_HZ
_REACH_MM = 100_000
_REACH_UNKNOWN_MM = 500_000  # a restart at speed loses a few seconds of travel
_REACH_SHARE = 16  # and a sixteenth of the way since the last fix, for a worn wheel


class Button:
    def __init__(self, config: "dict[str, Any]", tables_path: str, instrument: Instrument) -> None:
        self.held = 0  # ticks
        self._config, self._path, self._instrument = config, tables_path, instrument
        self._fixed_mm = instrument.locator.position_mm

    def update(self, down: bool) -> "dict[str, Any] | None":
        """The event to record, when the button has just been let go."""
        if down:
            self.held += 1
            return None
        held, self.held = self.held, 0
        if held < _PRESS_TICKS:
            return None
        instrument, config = self._instrument, self._config
        locator = instrument.locator
        if instrument.motion.speed_ms or not instrument.advisor:
            return {"event": "mark"}
        before_mm = locator.position_mm
        if held >= START_TICKS:
            if held >= FAR_END_TICKS:
                instrument.place(config["far_end_mm"], -config["heading"])
            else:
                instrument.place(config["start_mm"], config["heading"])
            instrument.correct(locator.position_mm)
        else:
            stop_mm = self._only_stop_in_reach()
            if stop_mm is None:
                return {"event": "mark", "refused": "not near exactly one stop"}
            instrument.correct(stop_mm)
        self._fixed_mm = locator.position_mm
        return {
            "event": "stop",
            "position_mm": locator.position_mm,
            "moved_mm": locator.position_mm - before_mm,
            "pitch_m": instrument.motion.wheel.pitch_m,
        }

    def _only_stop_in_reach(self) -> "int | None":
        """The nearest stop, unless it is too far or the next is nearly as near: a wrong fix is worse than none."""
        locator = self._instrument.locator
        here = locator.position_mm
        reach = (_REACH_MM if locator.known else _REACH_UNKNOWN_MM) + abs(here - self._fixed_mm) // _REACH_SHARE
        reach += int(locator.uncertainty_m * 1000)
        offset, count = self._config["stops"]
        with open(self._path, "rb") as file:
            file.seek(offset)
            stops = struct.unpack("<%di" % count, file.read(4 * count))
        nearest: int = min(stops, key=lambda stop: abs(stop - here))
        miss = abs(nearest - here)
        rivals = [stop for stop in stops if stop != nearest and abs(stop - here) < 3 * miss]
        return None if miss > reach or rivals else nearest
