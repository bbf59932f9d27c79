"""The host's end of the line to a board."""

import random
import struct
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol

from _rosseck_fw import protocol as p
from rosseck._errors import RosseckError

from .frames import Decoder, Document, Frame, parse_object
from .ports import find_pico, open_port


class Port(Protocol):
    @property
    def in_waiting(self) -> int: ...
    def read(self, size: int, /) -> bytes: ...
    def write(self, data: bytes, /) -> int | None: ...
    def close(self) -> None: ...


class LinkLostError(RosseckError):
    pass


class Board:
    def __init__(self, port: Port, name: str) -> None:
        self.port, self.name = port, name
        self.decoder = Decoder()
        self.has_spoken = False  # until then it may still be loading, and would take the byte 0x03 for Ctrl-C
        self._ticket = random.getrandbits(28)  # so that a reply to an earlier program is not taken for ours

    def poll(self) -> list[Frame]:
        """What has arrived, after a short wait if nothing has."""
        try:
            data = self.port.read(1)
            while data and len(data) < 65_536 and (waiting := self.port.in_waiting):
                data += self.port.read(waiting)
        except OSError as error:
            raise LinkLostError(f"{self.name}: the connection was lost ({error}).") from None
        frames = [Frame.of(sealed) for sealed in self.decoder.feed(data)]
        self.has_spoken = self.has_spoken or bool(frames)
        return frames

    def send(self, data: bytes) -> None:
        try:
            self.port.write(data)
        except OSError as error:
            raise LinkLostError(f"{self.name}: the connection was lost ({error}).") from None

    def listen(self, wanted: Callable[[Frame], bool], seconds: float) -> bool:
        """Says whether a wanted frame came in time."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            if any([wanted(frame) for frame in self.poll()]):  # noqa: C419  every frame must be seen
                return True
        return False

    def is_running(self, patience_s: float = 3) -> bool:
        """Only listens, since a bare REPL would take a command's bytes for keystrokes."""
        return self.listen(lambda frame: True, patience_s)

    def command(self, operation: int, first: int = 0, second: int = 0, third: int = 0, *, data: bytes = b"") -> int:
        """Returns the ticket that the reply will carry."""
        self._ticket += 1
        arguments = struct.pack(p.COMMAND_LAYOUT, operation, first, second, third)
        self.send(p.encode(p.COMMAND, 0, self._ticket, arguments + data))
        return self._ticket

    def ask(
        self, operation: int, *arguments: int, seen: Callable[[Frame], object] | None = None, patience_s: float = 10
    ) -> tuple[int, bytes]:
        """Asks until the board answers: its status, and its data. Other frames go to `seen`."""
        tickets, deadline = [], time.monotonic() + patience_s
        while time.monotonic() < deadline:
            tickets.append(self.command(operation, *arguments))
            again = min(time.monotonic() + max(patience_s / 5, 0.5), deadline)
            while time.monotonic() < again:
                reply = None
                for frame in self.poll():
                    if frame.kind == p.REPLY and frame.seq in tickets and frame.payload:
                        reply = frame.payload[0], frame.payload[1:]
                    elif seen:
                        seen(frame)
                if reply:
                    return reply
        raise RosseckError(f"{self.name}: the board does not answer. Has it had `rosseck deploy`?")

    def describe(self, with_setup: bool = False, patience_s: float = 10) -> tuple[int, dict[str, Any], bytes | None]:
        """The running stream's number, its header, and the set-up if that is wanted."""
        headers: dict[int, Document] = {}
        setup = Document()

        def gather(frame: Frame) -> None:
            if frame.kind == p.HEADER:
                headers.setdefault(frame.stream, Document()).add(frame)
            elif frame.kind == p.SETUP:
                setup.add(frame)

        self.ask(p.DESCRIBE, int(with_setup), seen=gather, patience_s=patience_s)
        stream, header = list(headers.items())[-1] if headers else (0, Document())
        return stream, parse_object(header.data), setup.data


@contextmanager
def connect(port: str | None, patience_s: float = 12) -> Iterator[Board]:
    """The board on this port, or the only Pico, once its firmware is heard. A deserted bench takes 10 s to speak."""
    name = port or find_pico()
    with open_port(name) as opened:
        board = Board(opened, name)
        if not board.is_running(patience_s):
            raise RosseckError(f"{name}: no firmware is running there. Run `rosseck deploy`.")
        yield board
