"""The lamps and the buzzer."""

from machine import Pin

from .. import const
from .. import protocol as p
from ..braking.steering import CUE_TICKS
from ..position.button import FAR_END_TICKS, START_TICKS, STUCK_TICKS
from ..station import Station
from . import wiring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_RED = const(1)  # a bit for each pin; red is set first
_YELLOW = const(2)
_GREEN = const(4)
_FAULT = const(8)
_BUZZER = const(16)
_ALL = const(31)
_FLICKER = const(2)  # a bit of a sample's number
_BLINK = const(8)  # likewise
_BEEP_TICKS = const(3)
_ALARM_TICKS = const(20)
_NEEDS_THE_CREW = p.STORAGE_FAULT | p.CURRENT_REVERSED | p.PRESSURE_FAULT | p.SELECT_POOR


class Panel:
    def __init__(self) -> None:
        numbers = wiring.BRAKE_LAMP, wiring.PREPARE_LAMP, wiring.RUN_LAMP, wiring.FAULT_LAMP, wiring.BUZZER
        self._pins = [Pin(number, Pin.OUT, value=0) for number in numbers]
        self.advice = p.UNAVAILABLE  # that it shows
        self._beeping = self._cued = 0

    def light_all(self, on: bool) -> None:
        self._light(_ALL if on else 0)

    def show_failure(self) -> None:
        self._light(_FAULT)

    def show_advice(self, station: Station, inputs: int) -> None:
        instrument, held = station.instrument, station.button.held
        advice, flags = instrument.advice, instrument.flags
        lit = _lamps(advice, flags, instrument.seq)
        faulty = flags & _NEEDS_THE_CREW or inputs & p.IN_CURRENT_OPEN or held >= STUCK_TICKS
        if faulty and advice != p.UNAVAILABLE:
            lit |= _FAULT
        beeps = self._beeps(advice, held, station.event)
        unheeded = advice == p.BRAKE and not instrument.braked and instrument.orders_brake()
        if unheeded or flags & p.WILL_MISS or self._cue(flags) or beeps & 3:
            lit |= _BUZZER
        self._light(lit)

    def _light(self, lit: int) -> None:
        for output in self._pins:
            output.value(lit & 1)
            lit >>= 1

    def _beeps(self, advice: int, held: int, event: "dict[str, Any] | None") -> int:
        beeps = self._beeping
        if advice != self.advice and advice != p.RUN:
            beeps = _ALARM_TICKS if advice == p.UNAVAILABLE else _BEEP_TICKS
        if held in (START_TICKS, FAR_END_TICKS) or (event and event["event"] == "stop"):
            beeps = _BEEP_TICKS
        if event and "refused" in event:
            beeps = _ALARM_TICKS
        self.advice = advice
        self._beeping = max(beeps - 1, 0)
        return beeps

    def _cue(self, flags: int) -> bool:
        """For each step of the valve: two pips for more, and one longer tone for less."""
        if not flags & (p.BRAKE_MORE | p.BRAKE_LESS):
            self._cued = 0
            return False
        beat = self._cued % CUE_TICKS
        self._cued += 1
        return beat in (0, 3) if flags & p.BRAKE_MORE else beat < 6


def _lamps(advice: int, flags: int, seq: int) -> int:
    if advice == p.BRAKE:
        lit = 0 if flags & (p.BRAKE_MORE | p.WILL_MISS) and seq & _FLICKER else _RED
    elif advice == p.PREPARE:
        lit = _YELLOW
    elif advice == p.UNAVAILABLE:
        lit = _FAULT if seq & _BLINK else 0
    else:
        lit = _GREEN if advice == p.RUN or seq & _BLINK else 0
    return lit | _YELLOW if flags & p.BRAKE_LESS else lit
