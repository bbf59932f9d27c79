"""What passes between the recorder's thread and the page's. The recorder's side never waits."""

import threading
import time
from collections import deque
from concurrent.futures import Future
from datetime import UTC, datetime
from functools import partial
from math import isfinite
from typing import Any

from _rosseck_fw import protocol as p
from rosseck._errors import RosseckError
from rosseck._link.board import Board
from rosseck._link.frames import Frame, flag_names
from rosseck._recording.recorder import Recorder

Order = dict[str, Any] | tuple[int, ...]  # an event to record, or a command for the board
_PATIENCE_S = 2.0


class Cab:
    def __init__(self, recorder: Recorder) -> None:
        self.recorder = recorder
        self.depot = ""
        self.closed = False
        self._latest: tuple[Frame, float, dict[str, int]] | None = None
        self._changed = threading.Condition()
        self._orders: deque[tuple[Order, Future[None]]] = deque()
        recorder.listeners.append(self._take)

    def next_state(self, after: tuple[int, int] | None, seconds: float) -> dict[str, Any] | None:
        """The newest sample, if it is not the stream and seq `after`. A slow reader skips samples."""
        with self._changed:
            fresh = self._changed.wait_for(lambda: self._latest and self._latest[0][1:3] != after, seconds)
        if not fresh or not self._latest:
            return None
        frame, arrived, counts = self._latest
        sample = frame.sample()
        return {key: round(value, 2) if isfinite(value) else None for key, value in sample.items()} | {
            "advice": p.ADVICE[min(sample["advice"], p.BRAKE)],
            "flags": flag_names(sample["flags"]),
            "arrived_ms": round(1000 * arrived, 1),
            "sent_ms": round(1000 * time.monotonic(), 1),
            "recording": counts | {"file": self.recorder.writer.path.name, "depot": self.depot},
        }

    def mark(self, note: str) -> None:
        self._order({"event": "mark", "note": note, "utc": datetime.now(UTC).isoformat()})

    def set_rail(self, rail: str) -> None:
        self._order((p.SET_RAIL, p.RAILS.index(rail)))

    def set_position(self, position_m: float, heading: int) -> None:
        self._order((p.SET_POSITION, round(position_m * 100), heading))

    def serve_orders(self, board: Board | None) -> None:
        """In the recorder's thread."""
        while self._orders:
            order, answer = self._orders.popleft()
            if not answer.set_running_or_notify_cancel():
                continue  # a position that comes late is a wrong one
            if isinstance(order, dict) and self._latest:
                self.recorder.note(order, time.monotonic() - self._latest[1])  # the cable may be out
                self.recorder.writer.flush()
                answer.set_result(None)
            elif board and isinstance(order, tuple):
                self.recorder.on_reply(board.command(*order), partial(_settle, answer))
            else:
                answer.set_exception(RosseckError("The board is not connected, so nothing was changed."))

    def _order(self, order: Order) -> None:
        answer: Future[None] = Future()
        self._orders.append((order, answer))
        try:
            answer.result(_PATIENCE_S)
        except TimeoutError:
            answer.cancel()
            raise RosseckError("The board did not confirm that. Check the display, and try again.") from None

    def _take(self, frame: Frame) -> None:
        with self._changed:
            self._latest = frame, time.monotonic(), self.recorder.counts()
            self._changed.notify_all()


def _settle(answer: "Future[None]", status: int) -> None:
    if status == p.DONE:
        answer.set_result(None)
    else:
        answer.set_exception(RosseckError("The board refuses that."))
