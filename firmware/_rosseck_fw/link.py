"""The serial line, which never waits: what the host does not take in time is dropped."""

from . import const
from .protocol import END, unseal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    class Port(Protocol):
        def read(self) -> bytes:
            """Whatever has arrived."""

        def write(self, data: "bytes | memoryview") -> int:
            """Takes as much as fits at once, and says how much that was."""


_MOST_QUEUED = const(4096)
_LONGEST_COMMAND = const(532)  # one that loads a piece of a file, with every byte escaped


class Link:
    def __init__(self, port: "Port") -> None:
        self.queued = 0  # bytes
        self._port = port
        self._queue: list[bytes | memoryview] = []
        self._begun = b""

    def queue_up(self, frame: "bytes | memoryview") -> None:
        queued = self.queued + len(frame)
        if queued <= _MOST_QUEUED:
            self._queue.append(frame)
            self.queued = queued

    def drain(self, most_frames: int = _MOST_QUEUED) -> None:
        queue = self._queue
        for _ in range(min(len(queue), most_frames)):
            taken = self._port.write(queue[0])
            self.queued -= taken
            if taken < len(queue[0]):
                if taken:
                    queue[0] = memoryview(queue[0])[taken:]  # copies of a long answer would fill the heap
                break
            queue.pop(0)

    def receive(self) -> "list[bytes]":
        """The intact frames that have arrived, each with its CRC."""
        data = self._port.read()
        if not data:
            return []
        pieces = (self._begun + data).split(END)
        self._begun = pieces.pop()[: _LONGEST_COMMAND + 1]
        frames = [unseal(piece) for piece in pieces if 0 < len(piece) <= _LONGEST_COMMAND]
        return [frame for frame in frames if frame]
