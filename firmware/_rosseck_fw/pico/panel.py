"""The lamps and the buzzer."""

from machine import Pin

from .. import protocol as p
from ..braking import CUE_TICKS
from ..button import FAR_END_TICKS, START_TICKS, STUCK_TICKS
from ..station import Station
from . import wiring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_RED, _YELLOW, _GREEN, _FAULT, _BUZZER, _ALL = 1, 2, 4, 8, 16, 31  # red is set first
_FLICKER, _BLINK = 2, 8  # bits of a sample's number
_FAULTY, _UNHEEDED = 16, 32  # a look is the advice, with these and the blink's bit
_BEEP_TICKS, _ALARM_TICKS = 3, 20
_SPOILS_THE_RUN = p.STORAGE_FAULT | p.CURRENT_REVERSED | p.PRESSURE_FAULT
_CUES = p.BRAKE_MORE | p.BRAKE_LESS | p.WILL_MISS


class Panel:
    def __init__(self) -> None:
        numbers = wiring.BRAKE_LAMP, wiring.PREPARE_LAMP, wiring.RUN_LAMP, wiring.FAULT_LAMP, wiring.BUZZER
        self._pins = [Pin(number, Pin.OUT, value=0) for number in numbers]
        self._advice = p.UNAVAILABLE
        self._beeping = self._cued = 0
        self._lit = 0  # a bit for each pin
        self._steady = -1  # the look that the pins already have, if nothing but a change of look will alter them

    def light_all(self, on: bool) -> None:
        self._steady = -1
        self._light(_ALL if on else 0)

    def show_failure(self) -> None:
        self._steady = -1
        self._light(_FAULT)

    def show_advice(self, advice: int, station: Station, inputs: int) -> None:
        instrument = station.instrument
        flags, look = instrument.flags, advice
        if advice == p.COAST or advice == p.UNAVAILABLE:
            look |= instrument.seq & _BLINK
        if flags & _SPOILS_THE_RUN or inputs & p.IN_CURRENT_OPEN:
            look |= _FAULTY
        if advice == p.BRAKE and not inputs & p.IN_BRAKE and instrument.orders_brake():
            look |= _UNHEEDED
        busy = flags & _CUES or station.button.held or station.event
        if busy or look != self._steady:
            beeps = self._set_pins(advice, look, station)
            self._steady = -1 if busy or beeps else look

    def _set_pins(self, advice: int, look: int, station: Station) -> int:
        """Returns the ticks of a beep that were left."""
        instrument, held = station.instrument, station.button.held
        flags = instrument.flags
        beeps = self._beeps(advice, held, station.event)
        if advice == p.BRAKE:
            lit = 0 if flags & (p.BRAKE_MORE | p.WILL_MISS) and instrument.seq & _FLICKER else _RED
        elif advice == p.PREPARE:
            lit = _YELLOW
        elif advice == p.UNAVAILABLE:
            lit = _FAULT if look & _BLINK else 0
        else:
            lit = _GREEN if advice == p.RUN or look & _BLINK else 0
        if flags & p.BRAKE_LESS:
            lit |= _YELLOW
        if advice != p.UNAVAILABLE and (look & _FAULTY or held >= STUCK_TICKS):
            lit |= _FAULT
        if look & _UNHEEDED or flags & p.WILL_MISS or self._cue(flags) or beeps & 3:
            lit |= _BUZZER
        if lit != self._lit:
            self._light(lit)
        return beeps

    def _light(self, lit: int) -> None:
        self._lit = lit
        for output in self._pins:
            output.value(lit & 1)
            lit >>= 1

    def _beeps(self, advice: int, held: int, event: "dict[str, Any] | None") -> int:
        beeps = self._beeping
        if advice != self._advice and advice != p.RUN:
            beeps = _ALARM_TICKS if advice == p.UNAVAILABLE else _BEEP_TICKS
        if held in (START_TICKS, FAR_END_TICKS) or (event and event["event"] == "stop"):
            beeps = _BEEP_TICKS
        if event and "refused" in event:
            beeps = _ALARM_TICKS
        self._advice, self._beeping = advice, beeps - 1 if beeps else 0
        return beeps

    def _cue(self, flags: int) -> bool:
        """For each step of the valve: two pips for more, and one longer tone for less."""
        if not flags & (p.BRAKE_MORE | p.BRAKE_LESS):
            self._cued = 0
            return False
        beat, self._cued = self._cued % CUE_TICKS, self._cued + 1
        return beat in (0, 3) if flags & p.BRAKE_MORE else beat < 6
