"""USB serial that never waits for the host."""

import select
import sys
from time import ticks_diff, ticks_us

from machine import mem32

from .. import const
from ..protocol import END
from .registers import USB_FRAME_NUMBER

# A write blocks when it does not fit, and polling tells only that one byte would. So delimiters before the data
# make it up to whole USB packets, which divide the buffer: then room for one byte is room for a packet.
_CHUNK = const(64)
_MOST_READ = const(96)  # a flood from the host must not hold up the tick
_FRAME_MASK = const(0x7FF)
_JUDGED_US = const(1500)


class Usb:
    def __init__(self) -> None:
        self._in = sys.stdin.buffer
        self._out = sys.stdout.buffer
        self._readable = select.poll()
        self._writable = select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._writable.register(sys.stdout, select.POLLOUT)
        self._frame = mem32[USB_FRAME_NUMBER] & _FRAME_MASK
        self._frame_us = ticks_us()
        self._awake = False

    def wait(self, milliseconds: int) -> None:
        """Sleeps, but no longer than until the host sends something."""
        self._readable.poll(milliseconds)

    def read(self) -> bytes:
        data = b""
        while len(data) < _MOST_READ and self._readable.poll(0):
            data += self._in.read(1)
        return data

    def _host_is_awake(self) -> bool:
        """A pulled cable or a sleeping laptop is a suspend: the port looks ready, but each write spins for 500 ms.

        The bus suspends 3 ms after its last frame, so the frames must have kept up with the clock until just now.
        """
        now_us = ticks_us()
        elapsed_us = ticks_diff(now_us, self._frame_us)
        if not 0 <= elapsed_us < _JUDGED_US:
            frame = mem32[USB_FRAME_NUMBER] & _FRAME_MASK
            counted = (frame - self._frame) & _FRAME_MASK
            self._awake = counted > 0 and counted >= elapsed_us // 1000 - 1
            self._frame, self._frame_us = frame, now_us
        return self._awake

    def write(self, data: "bytes | memoryview") -> int:
        taken = 0
        while taken < len(data) and self._host_is_awake() and self._writable.poll(0):
            size = (len(data) - taken) % _CHUNK or _CHUNK
            self._out.write(END * (_CHUNK - size) + bytes(data[taken : taken + size]))
            taken += size
        return taken
