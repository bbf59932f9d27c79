"""Takes every unit's messages from a broker, and tells each unit what did not arrive."""

import hashlib
import socket
import threading
from collections import Counter, defaultdict
from collections.abc import Callable
from contextvars import copy_context
from pathlib import Path
from typing import Any

from rosseck._errors import RosseckError
from rosseck._link.frames import Frame
from rosseck._progress import tell

from . import messages
from .broker import Broker, Connection
from .trips import Trips, file_name

_READERS: dict[str, Callable[[object], Frame]] = {"samples": messages.load_sample, "records": messages.load_record}
_MOST_WARNINGS = 50


class Collector:
    def __init__(self, broker: Broker, folder: Path, warnings: list[str]) -> None:
        self.written: Counter[Path] = Counter()
        self.missing: dict[Path, int] = {}
        self.malformed = 0
        self.subscribed = False
        self.failure: RosseckError | None = None
        self._trips, self._warnings, self._lock = Trips(folder), warnings, threading.Lock()
        self._closed = False
        context = copy_context()  # paho's thread has one of its own
        self._tell: Callable[[str], None] = lambda text: context.run(tell, text)
        session = hashlib.sha256(f"{socket.gethostname()} {folder.resolve()}".encode(errors="replace")).hexdigest()
        self.connection = Connection(broker, self._subscribe, f"rosseck{session[:16]}")
        client = self.connection.client
        client.on_message, client.on_subscribe = self._on_message, self._on_subscribe
        client.manual_ack_set(True)  # a message that could not be written stays with the broker
        self.connection.open()

    def close(self) -> None:
        with self._lock:
            self._closed = True
        self.connection.close()
        self._trips.close()

    def _subscribe(self) -> None:
        self.connection.client.subscribe([(f"rosseck/+/{kind}", 1) for kind in (*_READERS, "status")])

    def _on_subscribe(self, _client: Any, _data: Any, _number: int, reasons: list[Any], _properties: Any) -> None:
        if reasons[0].is_failure:
            self.failure = RosseckError(f"{self.connection.broker.url}: this user may not read rosseck/+/samples.")
        else:
            self.subscribed = True
            self._tell(f"Collecting from {self.connection.broker.url}.")

    def _on_message(self, client: Any, _data: Any, message: Any) -> None:
        with self._lock:
            if self._closed or self.failure:
                return
            name = "a topic that is not UTF-8"
            try:
                name = ascii(message.topic[:120])
                _, level, kind = message.topic.split("/")
                if file_name(level) != level:
                    self._warn(f"The unit in {name.rpartition('/')[0]}' is filed as {file_name(level)}.")
                if kind in _READERS:
                    self._store(level, _READERS[kind], messages.load(message.payload, list))
                elif message.payload:
                    self._answer(level, messages.load(message.payload, dict))
            except ValueError as error:
                self.malformed += 1
                self._warn(f"A message on {name} is malformed: {error}.")
            except (RosseckError, OSError) as error:
                self.failure = RosseckError(str(error))
                return
            client.ack(message.mid, message.qos)

    def _store(self, level: str, read: Callable[[object], Frame], items: list[object]) -> None:
        """Keeps the good part of a bad message."""
        by_stream, fault = defaultdict(list), None
        for item in items:
            try:
                frame = read(item)
                by_stream[frame.stream].append(frame)
            except ValueError as error:
                fault = error
        for stream, frames in by_stream.items():
            trip = self._trips.trip(level, stream)
            if added := trip.add(frames):
                self.written[trip.path] += added
        if fault:
            raise fault

    def _answer(self, level: str, status: dict[str, Any]) -> None:
        if type(status.get("number")) is not int:
            return
        spans: list[list[int]] = []
        short: Counter[Path] = Counter()
        for stream, first, last, count in messages.number_rows(status.get("sent"), 4):
            trip = self._trips.trip(level, stream)
            lacking, where = trip.lacking(first, last, count)
            short[trip.path] += lacking
            spans += [[stream, span.start, span.stop - 1] for span in where]
        self.missing.update(short)
        answer = messages.dump({"number": status["number"], "missing": spans[:2000]})
        self.connection.client.publish(f"rosseck/{level}/missing", answer)

    def _warn(self, warning: str) -> None:
        if warning not in self._warnings and len(self._warnings) < _MOST_WARNINGS:
            self._warnings.append(warning)
            self._tell(warning)
