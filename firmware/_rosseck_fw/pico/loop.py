"""The board's main loop: a tick every 50 ms, and everything else in the time between."""

import gc
import os
from time import sleep_ms, ticks_add, ticks_diff, ticks_ms, ticks_us

import machine
import micropython
import rp2

from .. import protocol as p
from ..bench import run_bench
from ..commands import Commands
from ..journal import Journal
from ..link import Link
from ..station import Station, load_config
from . import heap
from .changes import compare_quickly
from .inputs import Inputs
from .panel import Panel
from .slip import frame_quickly
from .storage import CARD_LOGS, START_MS, journal_leaves, mount_card
from .sweeper import Sweeper
from .usb import Usb

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from _mpy_shed.time_mp import _TicksUs

    from ..reading import Reading

_STARTING_WATCHDOG_MS = 8000
_WATCHDOG_MS = 1900  # a board that hangs keeps its lamps as they were for this long
_CARD_MS = 1000  # what the card may take in one tick
_WATCHDOG_CLEAR, _WATCHDOG_ENABLE = 0x4005B000, 1 << 30
_LAMP_TEST_MS = 350  # also fills the ADC's window
_PRIMING_TICKS = 4
_TICK_S = 1 / p.RATE_HZ
_JOB_US = 15_000  # a piece of a long answer is begun only with this much time left
_BENCH_SILENCE_MS = 10_000
_MADE_FROM_THE_CONFIG = 14_000  # bytes
_MOST_ERRORS = 5  # after so many, each restart would only fill the flash with empty logs


def run(folder: str, flash_logs: str) -> None:
    """Returns to the REPL only when the host asks, or when the installation cannot be loaded."""
    heap.lay_chain(__name__)
    panel = Panel()
    board = None
    try:
        micropython.kbd_intr(-1)  # a frame may hold the byte for Ctrl-C
        board = Pico(folder, flash_logs, panel)
        board.serve(_cause(folder))
    finally:
        machine.mem32[_WATCHDOG_CLEAR] = _WATCHDOG_ENABLE
        micropython.kbd_intr(3)
        panel.show_failure()
        if board:
            board.close()


def _cause(folder: str) -> str:
    try:
        os.remove(folder + "/fresh")
        return "deploy"
    except OSError:
        return "watchdog" if machine.reset_cause() == machine.WDT_RESET else "power"


def _load_aside(folder: str) -> "dict[str, Any]":
    heap.leave_room(_MADE_FROM_THE_CONFIG)
    config = load_config(folder)
    heap.pack()
    return config


class Pico:
    def __init__(self, folder: str, flash_logs: str, panel: Panel) -> None:
        config = _load_aside(folder)
        self._inputs = Inputs(config)
        self._folder, self._panel, self._usb = folder, panel, Usb()
        self._link = Link(self._usb)
        panel.light_all(True)
        sleep_ms(_LAMP_TEST_MS)
        panel.show_failure()
        self._journal = Journal(flash_logs, rp2.Flash(), journal_leaves(config["flash_step"]))
        self._watchdog = machine.WDT(timeout=_STARTING_WATCHDOG_MS)
        self._card = card = mount_card(self._watchdog.feed)
        self._volumes = ([(CARD_LOGS, 1)] if card else []) + [(flash_logs, config["flash_step"])]
        self._card_missing = config["sd_card"] and not card
        self._heard_ms = ticks_ms()
        self._sweeper = Sweeper()

    def serve(self, cause: str) -> None:
        wish, errors = p.RESUME, 0
        while wish != p.LEAVE:
            self._take_time()
            gc.collect()
            bench = wish == p.ENTER_BENCH
            volumes = [] if bench or errors >= _MOST_ERRORS else self._volumes
            cause = "bench" if bench else cause
            station = Station(
                self._folder, self._link, volumes, cause, self._journal, frame_quickly, _load_aside, compare_quickly
            )
            station.storage_missing = not bench and (self._card_missing or not volumes)
            self._heard_ms, cause = ticks_ms(), "after bench"
            try:
                wish = (run_bench(station, self._bench_wait) or p.RESUME) if bench else self._measure(station)
            except Exception as error:  # a fault in our own code must cost a moment of the run, not all of it
                wish, cause, errors = p.RESUME, "error: %r" % error, errors + 1
            self._take_time()
            station.close()
            heap.end_chain_with(None)
            del station
        for _ in range(50):  # so that the host gets its reply
            self._link.drain()
            sleep_ms(2)

    def close(self) -> None:
        self._inputs.close()

    def _take_time(self) -> None:
        """Opening or closing a log may be slow, so no advice shows meanwhile."""
        self._panel.show_failure()
        self._watchdog = machine.WDT(timeout=_STARTING_WATCHDOG_MS)
        if self._card:
            self._card.allow(START_MS)

    def _measure(self, station: Station) -> int:
        commands = Commands(station)
        readings = self._from_the_pins(station, commands)
        heap.end_chain_with(readings)
        station.work_through(readings)
        return commands.wish

    def _from_the_pins(self, station: Station, commands: Commands) -> "Iterator[Reading]":
        """It goes on when the station has dealt with the reading."""
        link, panel, advisor = self._link, self._panel, station.instrument.advisor
        priming, shown = _PRIMING_TICKS, p.UNAVAILABLE
        card, sweeper = self._card, self._sweeper
        gc.threshold(-1)
        sweeper.begin()
        self._watchdog = machine.WDT(timeout=_WATCHDOG_MS)
        due = ticks_us()
        while not commands.wish:
            began = ticks_us()
            if card is not None:
                card.allow(_CARD_MS)
            reading = self._inputs.gather(p.IN_PRIMING if priming else 0)
            yield reading
            if priming:
                priming -= 1
            advice, lamp_at = p.UNAVAILABLE if advisor is None else advisor.advice, None
            if advice == p.BRAKE != shown and advisor and 0 < advisor.brake_in_s < _TICK_S:
                lamp_at = ticks_add(began, int(advisor.brake_in_s * 1e6))  # the point lies between two ticks
            else:
                shown = advice
                panel.show_advice(advice, station, reading.inputs)
            link.drain()
            station.keep_log()
            self._watchdog.feed()
            garbage_due = sweeper.is_due_after(ticks_diff(ticks_us(), began))
            collects = garbage_due and lamp_at is None
            if collects:
                heap.collect()  # now, and so not before the lamps of a later tick
            spent_us, late_us = ticks_diff(ticks_us(), began), ticks_diff(began, due)
            station.health.add_tick(spent_us + late_us if late_us > 0 else spent_us)
            if collects:
                sweeper.note_collection()
            if lamp_at is not None:
                self._idle(commands, lamp_at, True)
                shown = advice
                panel.show_advice(advice, station, reading.inputs)
            station.catch_up()
            self._watchdog.feed()
            if late_us > p.TICK_US // 2:  # after a stall, go on from this tick and do not catch up
                due = began
            due = ticks_add(due, p.TICK_US)
            self._idle(commands, due, not station.instrument.motion.wheel.standing)

    def _idle(self, commands: Commands, until: "_TicksUs", moving: bool) -> None:
        link = self._link
        while True:
            left_us = ticks_diff(until, ticks_us())
            if left_us < 1000:  # each sample carries its true time, so a little early does no harm
                return
            if left_us > _JOB_US:
                commands.receive()
                answered = commands.is_asked() and self._sweeper.has_room(moving) and commands.work()
                if answered:
                    self._sweeper.note_answer()
                if answered or link.queued:
                    link.drain()
                    if link.queued:
                        sleep_ms(1)
                else:
                    self._usb.wait((left_us - _JOB_US) // 1000 + 1)
            else:
                sleep_ms(left_us // 1000)

    def _bench_wait(self, busy: bool) -> bool:
        """A bench that has fallen silent must not leave the board without advice."""
        self._watchdog.feed()
        if busy:
            self._heard_ms = ticks_ms()
        else:
            self._usb.wait(1 if self._link.queued else 20)
        return ticks_diff(ticks_ms(), self._heard_ms) < _BENCH_SILENCE_MS
