"""Sends recordings to a broker from a thread of its own, and sends again what a collector says it lacks."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from _rosseck_fw import protocol as p
from rosseck._link.frames import Frame

from . import messages
from .broker import Broker, Connection
from .outbox import Outbox

_IN_FLIGHT = 16  # batches; all that is ever held in memory
_BATCH_S, _STATUS_S = 0.5, 2.0
_LISTEN_S = 1.0  # how long to wait at the end for a collector that has never spoken
_RETURN_S = 3.0  # and after a connection, for one that is itself reconnecting


class Publisher:
    def __init__(self, run: Path, broker: Broker, unit: str, with_neighbours: bool) -> None:
        self.published = 0
        self.confirmed = False  # a collector has all that was sent
        self._topics = {kind: messages.topic(unit, kind) for kind in ("samples", "records", "status", "missing")}
        own = Outbox(run, {"url": broker.url, "unit": unit, "ca_file": broker.ca_file})
        self.outboxes = [own, *(own.unfinished_neighbours() if with_neighbours else ())]
        self._flying: deque[tuple[list[int], Callable[[], object]]] = deque()
        self._acknowledged: set[int] = set()
        self._resending: Iterator[list[Frame]] | None = None
        self._header_parts: set[tuple[int, int]] = set()
        self._answers: deque[dict[str, Any]] = deque(maxlen=8)
        self._status_number = self._current_from = self._quiet_from = time.time_ns() // 1000
        self._status_at = self._connected_at = self._moved_at = time.monotonic()
        self._collector_seen, self.connections = False, 0
        self._wake, self._ending = threading.Event(), threading.Event()
        self.connection = Connection(broker, self._on_connected)
        client = self.connection.client
        client.will_set(self._topics["status"], messages.dump({"state": "offline", "lost": True}), 1, retain=True)
        client.on_publish, client.on_message = self._on_publish, self._on_message
        self._thread = threading.Thread(target=self._follow, daemon=True)
        self.connection.open()
        self._thread.start()

    def finish(
        self, seconds: float, idle_s: float, stop: threading.Event, progress: Callable[[float], object] = float
    ) -> dict[Path, int]:
        """Drains for `seconds`, or until `idle_s` pass with no headway. Returns the samples left in each file."""
        self._ending.set()
        self._wake.set()
        self._thread.join()
        self._moved_at = began = time.monotonic()
        self._quiet_from = self._status_number + 1
        self.confirmed = False
        while (now := time.monotonic()) < min(began + seconds, self._moved_at + idle_s) and not stop.is_set():
            self._pump(_BATCH_S if self._status_number >= self._quiet_from else 0)
            progress(self.outboxes[0].offset)
            waited = now > self._moved_at + _LISTEN_S
            waited &= self.connections == 1 or now > self._connected_at + _RETURN_S
            unwatched = self.connection.online and not self._busy() and not self._collector_seen and waited
            if self.confirmed or unwatched or self.connection.refused:
                break
            self._pause(0.05)
        if self.connection.online:
            with suppress(RuntimeError):
                self._send_status("offline").wait_for_publish(1)
        self.connection.close()
        for outbox in self.outboxes:
            outbox.collected |= self.confirmed
            outbox.save()
        return {outbox.path: outbox.count_unsent() for outbox in self.outboxes}

    def _follow(self) -> None:
        while not self._ending.is_set():
            backlog = self._pump(_STATUS_S)
            for outbox in self.outboxes:
                outbox.save()
            if backlog:
                self._pause(_BATCH_S)
            else:
                self._ending.wait(_BATCH_S)

    def _pause(self, seconds: float) -> None:
        self._wake.wait(seconds)
        self._wake.clear()

    def _busy(self) -> bool:
        return bool(self._flying or self._resending)

    def _pump(self, status_s: float) -> bool:
        """Says whether more is waiting than may be in flight."""
        while self._flying and self._acknowledged.issuperset(self._flying[0][0]):
            numbers, done = self._flying.popleft()
            self._acknowledged.difference_update(numbers)
            done()
        while self._answers:
            self._take_answer(self._answers.popleft())
        if not self.connection.online:
            return False
        if time.monotonic() >= self._status_at + status_s and len(self._flying) <= _IN_FLIGHT:
            self._flying.append(([self._send_status("online").mid], lambda: None))
        for outbox in self.outboxes:
            while len(self._flying) < _IN_FLIGHT and (batch := outbox.read(outbox.read_to))[1] > outbox.read_to:
                outbox.read_to = batch[1]
                self._send(batch[0], partial(outbox.mark_sent, *batch))
        while self._resending and len(self._flying) < _IN_FLIGHT:
            if (frames := next(self._resending, None)) is None:
                self._resending, self._current_from = None, self._status_number + 1
            else:
                self._send(frames, lambda: None)
        return len(self._flying) >= _IN_FLIGHT

    def _send(self, frames: list[Frame], sent: Callable[[], object]) -> None:
        samples = [frame for frame in frames if frame.is_sample]
        records = [frame for frame in frames if frame.kind == p.EVENT or self._is_new_header(frame)]
        numbers = [
            self.connection.client.publish(self._topics[kind], dump(part), 1).mid
            for kind, dump, part in (
                ("samples", messages.dump_samples, samples),
                ("records", messages.dump_records, records),
            )
            if part
        ]

        def done() -> None:
            sent()
            self.published += len(samples)
            self._moved_at, self._quiet_from = time.monotonic(), self._status_number + 1

        self._flying.append((numbers, done))

    def _is_new_header(self, frame: Frame) -> bool:
        """The file repeats its header every ten seconds, and once is enough here."""
        if frame.kind != p.HEADER or (frame.stream, frame.seq) in self._header_parts:
            return False
        self._header_parts.add((frame.stream, frame.seq))
        return True

    def _send_status(self, state: str) -> Any:
        self._status_number, self._status_at = self._status_number + 1, time.monotonic()
        sent = [row for outbox in self.outboxes for row in outbox.sent.values()]
        status = {"state": state, "number": self._status_number, "sent": sent}
        return self.connection.client.publish(self._topics["status"], messages.dump(status), 1, retain=True)

    def _take_answer(self, answer: dict[str, Any]) -> None:
        self._collector_seen = True
        if self._resending or not self._current_from <= answer["number"] <= self._status_number:
            return  # it is about the time before the last resending
        if answer["missing"]:
            self._header_parts.clear()
            self._resending = self._find(answer["missing"])
        elif answer["number"] >= self._quiet_from:
            self.confirmed = all(outbox.is_sent() for outbox in self.outboxes)

    def _find(self, missing: list[list[int]]) -> Iterator[list[Frame]]:
        for outbox in self.outboxes:
            spans = [row for row in missing if row[0] in outbox.sent]
            offset, end = 0, outbox.offset if spans else 0
            while offset < end and (batch := outbox.read(offset))[1] > offset:
                frames, offset = batch
                wanted = [
                    frame
                    for frame in frames
                    if frame.kind == p.EVENT
                    or (frame.kind == p.HEADER and (frame.stream, frame.seq) not in self._header_parts)
                    or (
                        frame.is_sample
                        and any(frame.stream == s and low <= frame.seq <= high for s, low, high in spans)
                    )
                ]
                if wanted:
                    yield wanted

    def _on_connected(self) -> None:
        self.connection.client.subscribe(self._topics["missing"], 1)
        self.connections, self._connected_at = self.connections + 1, time.monotonic()
        self._status_at = 0.0  # the broker may have published our last will

    def _on_publish(self, _client: Any, _data: Any, number: int, *_: Any) -> None:
        self._acknowledged.add(number)
        self._wake.set()

    def _on_message(self, _client: Any, _data: Any, message: Any) -> None:
        with suppress(ValueError):
            answer = messages.load(message.payload, dict)
            if type(answer.get("number")) is int and len(messages.number_rows(answer.get("missing"), 3)) <= 2000:
                self._answers.append(answer)
                self._wake.set()
