"""The time of day, from the receiver or else from the host."""

from ..protocol import DAY_MS


class Clock:
    def __init__(self) -> None:
        self.known = self.by_receiver = False
        self._offset_ms = 0

    def set(self, utc_ms: int, board_ms: int, by_receiver: bool) -> None:
        if by_receiver or not self.by_receiver:
            self._offset_ms = (utc_ms - board_ms) % DAY_MS
            self.known = True
            self.by_receiver = by_receiver

    def utc_ms(self, board_ms: int) -> int:
        return (board_ms % DAY_MS + self._offset_ms) % DAY_MS


def seconds_until(utc_s: int, now_ms: int) -> float:
    """Within twelve hours either way, so that midnight is no matter."""
    return ((1000 * utc_s - now_ms + DAY_MS // 2) % DAY_MS - DAY_MS // 2) * 0.001
