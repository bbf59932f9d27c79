"""The axle's pulse count and the time of its last pulse, kept by PIO and DMA with no help from the CPU."""

from array import array

import rp2
from machine import Pin

from .. import const
from ..protocol import PULSES_MASK, TICKS_MASK
from . import wiring
from .axle_program import one_channel, two_channels
from .registers import PIO_RX_FIFO, TIMER_LOW

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PIO_HZ = const(6_250_000)  # 32 cycles are 5 µs; at 10,000 pulses a second the edges are 25 µs apart
_RX_REQUEST = const(4)


class Axle:
    def __init__(self, channels: int) -> None:
        a = Pin(wiring.AXLE_A, Pin.IN, Pin.PULL_UP)
        b = Pin(wiring.AXLE_B, Pin.IN, Pin.PULL_UP)
        program, second = (two_channels, b) if channels == 2 else (one_channel, a)
        self._machine = rp2.StateMachine(0, program, freq=_PIO_HZ, in_base=a, jmp_pin=second)
        self._machine.exec("set(x, 0)")
        # In halves, because a whole word need not fit a small integer, and would be put on the heap.
        self._count = array("H", [0, 0])
        self._time = array("H", [0, 0])
        # Two channels start each other for ever: one takes the count, and the other notes the time.
        self._copiers: list[Any] = [rp2.DMA(), rp2.DMA()]  # the stubs lack their registers
        counter, stamper = self._copiers
        stamp = stamper.pack_ctrl(inc_read=False, inc_write=False, chain_to=counter.channel)
        stamper.config(read=TIMER_LOW, write=self._time, count=1, ctrl=stamp)
        count = counter.pack_ctrl(inc_read=False, inc_write=False, treq_sel=_RX_REQUEST, chain_to=stamper.channel)
        counter.config(read=PIO_RX_FIFO, write=self._count, count=1, ctrl=count, trigger=True)
        self._machine.active(1)

    def last_pulse(self) -> "tuple[int, int]":
        """The count, and the ticks at which it was reached."""
        count, time = self._count, self._time
        for _ in range(8):  # again, if a pulse came in between
            low = count[0]
            high = count[1]
            early = time[0]
            late = time[1]
            if count[0] == low:
                break
        return (high & PULSES_MASK >> 16) << 16 | low, (late & TICKS_MASK >> 16) << 16 | early

    def close(self) -> None:
        self._machine.active(0)
        for copier in self._copiers:
            copier.ctrl = 0  # disabled first, so that aborting one cannot start the other
        for copier in self._copiers:
            copier.close()
