"""What passes between the recorder's thread and the page's. The recorder's side never waits."""

import threading
import time
from math import isfinite
from typing import Any

from _rosseck_fw import protocol as p
from rosseck._link.board import Board
from rosseck._link.frames import Frame, flag_names
from rosseck._link.status import status_of
from rosseck._recording.recorder import Recorder

from .loading import Loading
from .orders import Orders

_STATUS_LASTS = 3 * p.RATE_HZ  # samples


class Cab:
    def __init__(self, recorder: Recorder) -> None:
        self.recorder = recorder
        self.orders = Orders(recorder)
        self.loading: Loading | None = None  # the last that was begun
        self.depot = ""
        self.closed = False
        self._latest: tuple[Frame, float, dict[str, int]] | None = None
        self._changed = threading.Condition()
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
            "status": self._status(frame),
            "late_answer": self.orders.late_answer,
            "loading": self.loading and self.loading.state(),
            "arrived_ms": round(1000 * arrived, 1),
            "sent_ms": round(1000 * time.monotonic(), 1),
            "recording": counts | {"file": self.recorder.writer.path.name, "depot": self.depot},
        }

    def serve_orders(self, board: Board | None) -> bool:
        """In the recorder's thread. Says whether a day sheet is being loaded."""
        self.orders.serve(board)
        return self.loading is not None and self.loading.step(board)

    def _status(self, sample: Frame) -> dict[str, Any]:
        """With its clock carried on to this sample. A board of format 1 or 2 sends none."""
        frame = self.recorder.status
        if not frame or frame.stream != sample.stream or sample.seq - frame.seq > _STATUS_LASTS:
            return {}
        status = status_of(frame)
        if status["utc_s"] is not None:
            status["utc_s"] += (sample.seq - frame.seq) / p.RATE_HZ
        return status

    def _take(self, frame: Frame) -> None:
        with self._changed:
            self._latest = frame, time.monotonic(), self.recorder.counts()
            self._changed.notify_all()
