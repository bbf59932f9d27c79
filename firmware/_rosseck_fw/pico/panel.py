"""The lamps and the buzzer."""

from machine import Pin

from .. import protocol as p
from ..button import FAR_END_TICKS, START_TICKS
from ..station import Station
from . import wiring

_BEEP_TICKS = 3


class Panel:
    def __init__(self) -> None:
        numbers = wiring.RUN_LAMP, wiring.PREPARE_LAMP, wiring.BRAKE_LAMP, wiring.FAULT_LAMP, wiring.BUZZER
        self._pins = [Pin(number, Pin.OUT, value=0) for number in numbers]
        self._advice = p.UNAVAILABLE
        self._beeping = 0
        self._steady = False  # the pins already show `run` and nothing else

    def light_all(self, on: bool) -> None:
        self._steady = False
        for output in self._pins:
            output.value(on)

    def show_failure(self) -> None:
        self.light_all(False)
        self._pins[3].value(1)

    def show(self, advice: int, station: Station, braked: bool) -> None:
        if advice != self._advice and advice != p.RUN:
            self._beeping = 20 if advice == p.UNAVAILABLE else _BEEP_TICKS
        self._advice = advice
        if station.button.held in (START_TICKS, FAR_END_TICKS) or (station.event and station.event["event"] == "stop"):
            self._beeping = _BEEP_TICKS
        before, self._steady = self._steady, advice == p.RUN and not self._beeping and not station.storage_fault
        if before and self._steady:
            return
        blink = station.instrument.seq & 8
        run, prepare, brake, fault, buzzer = self._pins
        brake.value(advice == p.BRAKE)
        prepare.value(advice == p.PREPARE)
        run.value(advice == p.RUN or (advice == p.COAST and blink))
        fault.value(blink if advice == p.UNAVAILABLE else station.storage_fault)
        buzzer.value((advice == p.BRAKE and not braked) or self._beeping & 3)
        if self._beeping:
            self._beeping -= 1
