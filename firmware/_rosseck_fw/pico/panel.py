"""The lamps and the buzzer."""

from machine import Pin

from .. import protocol as p
from ..braking import CUE_TICKS
from ..button import FAR_END_TICKS, START_TICKS, STUCK_TICKS
from ..station import Station
from . import wiring

_BEEP_TICKS, _ALARM_TICKS = 3, 20
_SPOILS_THE_RUN = p.STORAGE_FAULT | p.CURRENT_REVERSED | p.PRESSURE_FAULT
_CUES = p.BRAKE_MORE | p.BRAKE_LESS | p.WILL_MISS


class Panel:
    def __init__(self) -> None:
        numbers = wiring.RUN_LAMP, wiring.PREPARE_LAMP, wiring.BRAKE_LAMP, wiring.FAULT_LAMP, wiring.BUZZER
        self._pins = [Pin(number, Pin.OUT, value=0) for number in numbers]
        self._advice = p.UNAVAILABLE
        self._beeping = self._cued = 0
        self._steady = -1  # the advice that the pins already show, if they show nothing else

    def light_all(self, on: bool) -> None:
        self._steady = -1
        for output in self._pins:
            output.value(on)

    def show_failure(self) -> None:
        self.light_all(False)
        self._pins[3].value(1)

    def show_advice(self, advice: int, station: Station, inputs: int) -> None:
        flags = station.instrument.flags
        faulty = flags & _SPOILS_THE_RUN or inputs & p.IN_CURRENT_OPEN
        urging = flags & _CUES or (advice == p.BRAKE and not inputs & p.IN_BRAKE)
        if faulty or urging or advice != self._steady or station.button.held or station.event:
            self._set_pins(advice, station, inputs, faulty != 0)
            if urging:
                self._steady = -1

    def _set_pins(self, advice: int, station: Station, inputs: int, faulty: bool) -> None:
        if advice != self._advice and advice != p.RUN:
            self._beeping = _ALARM_TICKS if advice == p.UNAVAILABLE else _BEEP_TICKS
        self._advice = advice
        if station.button.held in (START_TICKS, FAR_END_TICKS) or (station.event and station.event["event"] == "stop"):
            self._beeping = _BEEP_TICKS
        if station.event and "refused" in station.event:
            self._beeping = _ALARM_TICKS
        faulty = faulty or station.button.held >= STUCK_TICKS
        blinks = advice == p.COAST or advice == p.UNAVAILABLE
        self._steady = -1 if blinks or self._beeping or faulty else advice
        seq, flags = station.instrument.seq, station.instrument.flags
        blink, flicker = seq & 8, seq & 2
        run, prepare, brake, fault, buzzer = self._pins
        brake.value(advice == p.BRAKE and not (flags & (p.BRAKE_MORE | p.WILL_MISS) and flicker))
        prepare.value(advice == p.PREPARE or flags & p.BRAKE_LESS)
        run.value(advice == p.RUN or (advice == p.COAST and blink))
        fault.value(blink if advice == p.UNAVAILABLE else faulty)
        unheeded = advice == p.BRAKE and not inputs & p.IN_BRAKE and station.instrument.orders_brake()
        buzzer.value(unheeded or flags & p.WILL_MISS or self._cue(flags) or self._beeping & 3)
        if self._beeping:
            self._beeping -= 1

    def _cue(self, flags: int) -> bool:
        """For each step of the valve: two pips for more, and one longer tone for less."""
        if not flags & (p.BRAKE_MORE | p.BRAKE_LESS):
            self._cued = 0
            return False
        beat, self._cued = self._cued % CUE_TICKS, self._cued + 1
        return beat in (0, 3) if flags & p.BRAKE_MORE else beat < 6
