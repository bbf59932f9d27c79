"""USB serial that never waits for the host."""

import select
import sys

from ..protocol import END

# A write blocks when it does not fit, and polling tells only that one byte would. So every write is padded
# with delimiters to one USB packet, which divides the buffer: then room for one byte is room for all.
_CHUNK = 64
_MOST_READ = 96  # a flood from the host must not hold up the tick


class Usb:
    def __init__(self) -> None:
        self._in, self._out = sys.stdin.buffer, sys.stdout.buffer
        self._readable, self._writable = select.poll(), select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._writable.register(sys.stdout, select.POLLOUT)

    def wait(self, milliseconds: int) -> None:
        """Sleeps, but no longer than until the host sends something."""
        self._readable.poll(milliseconds)

    def read(self) -> bytes:
        data = b""
        while len(data) < _MOST_READ and self._readable.poll(0):
            data += self._in.read(1)
        return data

    def write(self, data: bytes) -> int:
        taken = 0
        while taken < len(data) and self._writable.poll(0):
            chunk = data[taken : taken + _CHUNK]
            taken += len(chunk)
            self._out.write(chunk if len(chunk) == _CHUNK else chunk + END * (_CHUNK - len(chunk)))
        return taken
