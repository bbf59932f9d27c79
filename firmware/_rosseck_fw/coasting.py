"""Says when the timetable's plan wants the power off."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Coasting:
    def __init__(self, config: "dict[str, Any]") -> None:
        self._spans: list[list[int]] = config["coasts"]  # from and to in mm along the heading, and a floor in cm/s
        self._heading: int = config["heading"]
        self._reaction_ms: float = 1000 * config["reaction_s"]
        self._next = 0

    def restart(self) -> None:
        self._next = 0

    def wanted(self, along_mm: int, heading: int, speed_ms: float) -> bool:
        spans = self._spans
        if self._next == len(spans) or heading != self._heading:
            return False
        along_mm += int(speed_ms * self._reaction_ms)
        while self._next < len(spans) and along_mm >= spans[self._next][0]:
            _, to_mm, floor = spans[self._next]
            if along_mm < to_mm and 100 * speed_ms > floor:
                return True
            self._next += 1  # over, or given up for good by a train that is slower than planned
        return False
