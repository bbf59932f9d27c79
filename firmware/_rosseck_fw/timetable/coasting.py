"""Says when the timetable's plan wants the power off."""

from array import array

from .. import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SPAN = const(6)  # values


class Coasting:
    def __init__(self, config: "dict[str, Any]") -> None:
        # From, begin by, and to, in mm along the heading; the planned speeds at the first two, and a floor, in cm/s.
        # In one array: a list of many lists would cost the collector a second pass.
        self._spans = array("i", [value for span in config["coasts"] for value in span])
        self._heading: int = config["heading"]
        self._reaction_s: float = config["reaction_s"]
        self._next = 0
        self._begun = False

    def restart(self) -> None:
        self._next, self._begun = 0, False

    def is_wanted(self, along_mm: int, heading: int, speed_ms: float, gain_ms2: float) -> bool:
        if heading != self._heading:
            return False
        along_mm += int(1000 * speed_ms * self._reaction_s)
        spans = self._spans
        while self._next < len(spans) and along_mm >= spans[self._next]:
            from_mm, by_mm, to_mm, first, later, floor = spans[self._next : self._next + _SPAN]
            if along_mm >= to_mm or (along_mm >= by_mm or self._begun) and 100 * speed_ms <= floor:
                self._next, self._begun = self._next + _SPAN, False  # over, or given up by a train far too slow
                continue
            if not self._begun:  # a train that is a little slow pulls on until it meets the planned curve
                planned = first + (later - first) * ((along_mm - from_mm) / (by_mm - from_mm))
                self._begun = along_mm >= by_mm or 100 * (speed_ms + gain_ms2 * self._reaction_s) >= planned - 3
            return self._begun
        return False
