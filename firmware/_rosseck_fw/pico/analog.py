"""Current, voltage and brake pressure. The ADC samples each about a thousand times a second into a ring, by DMA."""

from math import sqrt

import rp2
from machine import ADC, Pin, mem32
from uctypes import addressof

from .. import const
from ..protocol import CODE_STEPS, IN_CURRENT_CLIPPED, IN_CURRENT_OPEN, IN_PRESSURE_FAULT, TICKS_MASK
from . import wiring
from .registers import ADC_CS, ADC_DIV, ADC_FCS, ADC_FIFO
from .sums import HALF_SQUARES, LEAST, MOST, NOTHING, SUMMED_TO, add_up, new_ledger

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_ENABLE = const(1)
_START_MANY = const(1 << 3)
_READY = const(1 << 8)
_ROUND_ROBIN = const(16)  # the first of its bits
_FIFO_TO_DMA = const(1 | 1 << 3 | 1 << 24)
_FIFO_EMPTY = const(1 << 8)
_ADC_REQUEST = const(36)
# 512 or 64 samples of each input.
_RMS_RING_BITS = const(9)
_MEAN_RING_BITS = const(6)
# 300 ms hold whole cycles of 16⅔, 50 and 60 Hz. With a prime number of samples in them, the ripple of a chopper
# at a round frequency cannot fold down to a steady error.
_RMS_SAMPLES = const(359)
_TO_MEAN, _TO_MEAN_SQUARE = CODE_STEPS / _RMS_SAMPLES, 2 * CODE_STEPS * CODE_STEPS / _RMS_SAMPLES
_ROUND_CYCLES = const(48_000_000 * 0.3 / _RMS_SAMPLES)
_SUMS_KEEP_US = const(300_000)  # the ring comes round in 427 ms
_MEAN_SAMPLES = const(60)  # one tick
_BOTTOM_CODE = const(20)
_TOP_CODE = const(4090)
_OPEN_CODE = const(160)  # a pin may leak 1 µA, which lifts an open wire to code 124 across 100 kΩ
_LEAST_LIVE_CODE = const(120)
_OPEN = IN_CURRENT_OPEN, IN_CURRENT_OPEN << 2, IN_PRESSURE_FAULT
_CLIPPED = IN_CURRENT_CLIPPED, IN_CURRENT_CLIPPED << 2, IN_PRESSURE_FAULT


class Analog:
    def __init__(self, config: "dict[str, Any]") -> None:
        self.faults = 0
        self._alternating: list[bool] = config["alternating"] + [False]
        self._inputs = inputs = 4 if config["pressure"] else 2  # the ring must hold whole rounds, so not three
        # A transducer whose zero is near 0 V looks like an open wire whenever it is at rest.
        zeros = [config["current"][0] / CODE_STEPS, config["voltage"][0] / CODE_STEPS, (config["pressure"] or [0])[0]]
        zeros = [2048 if rms else zero for rms, zero in zip(self._alternating, zeros)]
        self._open_codes = [min(_OPEN_CODE, int(zero) // 2) if zero > _LEAST_LIVE_CODE else 0 for zero in zeros]
        sample_bits = _RMS_RING_BITS if any(self._alternating) else _MEAN_RING_BITS
        ring_bits = sample_bits + 1 + inputs // 2
        ring_bytes = 1 << ring_bits
        self._ledgers = [new_ledger(inputs, 1 << sample_bits) for _ in range(min(inputs, 3))]
        self._read_at_us = 0
        self._memory = bytearray(2 * ring_bytes)
        self._ring = addressof(self._memory) + ring_bytes - 1 & -ring_bytes  # DMA wraps only on such a boundary
        ADC(Pin(wiring.CURRENT))
        ADC(Pin(wiring.VOLTAGE))
        if config["pressure"]:
            ADC(Pin(wiring.BRAKE_PRESSURE))
        _halt()
        mem32[ADC_FCS] = _FIFO_TO_DMA
        mem32[ADC_DIV] = round(256 * (_ROUND_CYCLES / inputs - 1))
        copier: Any = rp2.DMA()  # the stubs lack its registers
        self._copier = copier
        control = copier.pack_ctrl(size=1, inc_read=False, ring_sel=True, ring_size=ring_bits, treq_sel=_ADC_REQUEST)
        copier.config(read=ADC_FIFO, write=self._ring, count=0xFFFFFFFF, ctrl=control, trigger=True)  # for ten days
        mem32[ADC_CS] = _ENABLE | (1 << inputs) - 1 << _ROUND_ROBIN | _START_MANY

    def codes(self, now_us: int) -> "tuple[int, int, int]":
        """The readings, in sixteenths of a code. It also sets `faults`."""
        inputs = self._inputs
        newest = ((self._copier.write - self._ring) // (2 * inputs) - 1) * inputs  # the last whole round; it may wrap
        self.faults = 0 if self._copier.active() else _OPEN[0] | _OPEN[1] | _OPEN[2]
        stalled = (now_us - self._read_at_us) & TICKS_MASK > _SUMS_KEEP_US
        self._read_at_us = now_us
        current = self._channel(0, newest, stalled)
        voltage = self._channel(1, newest + 1, stalled)
        pressure = self._channel(2, newest + 2, stalled) if inputs > 2 else 0
        return current, voltage, pressure

    def close(self) -> None:
        _halt()
        mem32[ADC_FCS] = 0
        self._copier.close()

    def _channel(self, index: int, newest: int, stalled: bool) -> int:
        alternating = self._alternating[index]
        ledger = self._ledgers[index]
        if stalled or not alternating:
            ledger[SUMMED_TO] = NOTHING
        count = _RMS_SAMPLES if alternating else _MEAN_SAMPLES
        total = add_up(self._ring, newest, count, ledger)
        least, most = ledger[LEAST], ledger[MOST]
        if most < self._open_codes[index]:
            self.faults |= _OPEN[index]
        elif most >= _TOP_CODE or (self._open_codes[index] and least <= _BOTTOM_CODE):
            self.faults |= _CLIPPED[index]
        if not alternating:
            steps = ((total + 2048 * count) * CODE_STEPS + count // 2) // count
            return min(max(steps, 0), 0xFFFF)
        mean = total * _TO_MEAN  # taking it off leaves no zero to calibrate
        variance = ledger[HALF_SQUARES] * _TO_MEAN_SQUARE - mean * mean
        return int(sqrt(variance) + 0.5) if variance > 0 else 0


def _halt() -> None:
    """Stops the ADC on input 0 with an empty FIFO, so that the current's samples begin each round."""
    mem32[ADC_CS] = _ENABLE
    while not mem32[ADC_CS] & _READY:
        pass
    mem32[ADC_CS] = _ENABLE
    while not mem32[ADC_FCS] & _FIFO_EMPTY:
        mem32[ADC_FIFO]
