"""Takes the crew's orders from the page's thread to the board, and tells what truly became of each."""

import time
from collections import deque
from concurrent.futures import Future
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from typing import Any

from _rosseck_fw import protocol as p
from rosseck._errors import RosseckError
from rosseck._link.board import Board
from rosseck._link.frames import Frame
from rosseck._recording.recorder import Recorder

_PATIENCE_S = 2.0
_STALE_S = 1.0
_VOID_AFTER = 3 * p.RATE_HZ  # samples; by then the board has carried an order out, or never will
NO_DATA = "There is no data from the board, so nothing was changed."


class UnconfirmedError(RosseckError):
    """The order needs the crew's second word."""


@dataclass(eq=False)
class _Order:
    words: str
    event: dict[str, Any]  # to record; or part of the one that the board records when it obeys
    command: tuple[int, int, int] | None = None
    refusal: str = "The board refuses that."
    answer: "Future[None]" = field(default_factory=Future)
    sent_at: Frame | None = None


class Orders:
    def __init__(self, recorder: Recorder) -> None:
        self.late_answer: dict[str, Any] | None = None  # to the last order that got none in time
        self._recorder = recorder
        self._heard_at = float("-inf")
        self._waiting: deque[_Order] = deque()
        self._unanswered: deque[_Order] = deque()
        recorder.listeners.append(self._hear)

    def fresh_sample(self) -> dict[str, Any]:
        latest = self._recorder.latest
        if not latest or time.monotonic() > self._heard_at + _STALE_S:
            raise RosseckError(NO_DATA)
        return latest.sample()

    def mark(self, note: str) -> None:
        self._give(_Order("Mark", {"event": "mark", "note": note, "utc": datetime.now(UTC).isoformat()}))

    def set_rail(self, rail: str) -> None:
        self._give(_Order(f"Rail {rail}", {"event": "rail", "rail": rail}, (p.SET_RAIL, p.RAILS.index(rail), 0)))

    def set_position(self, position_m: float, heading: int, confirmed: bool) -> None:
        sample, position_cm = self.fresh_sample(), round(position_m * 100)
        if not confirmed and not sample["flags"] & p.POSITION_UNKNOWN and sample["speed_kmh"]:
            shift_m = abs(position_m - sample["position_m"])
            raise UnconfirmedError(f"The train is moving. This shifts it by {shift_m:.0f} m, to {position_m:g} m.")
        event = {"event": "position", "position_mm": 10 * position_cm}
        self._give(_Order("Set position", event, (p.SET_POSITION, position_cm, heading)))

    def skip(self, position_m: float, skipped: bool) -> None:
        position_mm = round(position_m * 1000)
        event = {"event": "skip", "position_mm": position_mm, "skipped": skipped}
        words = "Skip" if skipped else "Undo"
        refusal = (
            "That is no longer the next stop, or it ends the trip." if skipped else "That stop is behind the train."
        )
        self._give(_Order(words, event, (p.SKIP, position_mm, skipped), refusal))

    def serve(self, board: Board | None) -> None:
        """In the recorder's thread."""
        recorder = self._recorder
        while self._waiting:
            order, silent_s = self._waiting.popleft(), time.monotonic() - self._heard_at
            if not order.answer.set_running_or_notify_cancel():
                continue  # a position that comes late is a wrong one
            if not order.command and recorder.latest:
                recorder.note(order.event, silent_s)  # the cable may be out
                recorder.writer.flush()
                order.answer.set_result(None)
            elif order.command and board and recorder.latest and silent_s < _STALE_S:
                order.sent_at = recorder.latest
                recorder.on_reply(board.command(*order.command, recorder.latest.seq + 1), partial(_settle, order))
            else:
                order.answer.set_exception(RosseckError(NO_DATA))
        if self._unanswered:
            self._follow_up(self._unanswered[0])

    def _give(self, order: _Order) -> None:
        self._waiting.append(order)
        try:
            order.answer.result(_PATIENCE_S)
        except TimeoutError:
            if order.answer.cancel():
                raise RosseckError(NO_DATA) from None
            self._unanswered.append(order)
            raise RosseckError("The board has not answered. When its data are back, this says what it did.") from None

    def _follow_up(self, order: _Order) -> None:
        """By the board's own events, once what the line lost has been fetched."""
        sent_at, latest = order.sent_at, self._recorder.latest
        assert sent_at
        assert latest
        restarted = latest.stream != sent_at.stream
        if not restarted and (latest.seq < sent_at.seq + _VOID_AFTER or self._recorder.is_fetching):
            return
        events = [] if restarted else self._recorder.events_since(sent_at.stream, sent_at.seq)
        done = any(order.event.items() <= event.items() for event in events)
        outcome = "the board did carry that out." if done else "that did not take effect."
        self.late_answer = {"id": time.monotonic(), "text": f"{order.words}: {outcome}"}
        self._unanswered.popleft()

    def _hear(self, _: Frame) -> None:
        self._heard_at = time.monotonic()


def _settle(order: _Order, status: int) -> None:
    if status == p.DONE:
        order.answer.set_result(None)
    else:
        late = "That reached the board too late, so nothing was changed."
        order.answer.set_exception(RosseckError(late if status == p.TOO_LATE else order.refusal))
