"""The board's main loop: a tick every 50 ms, and everything else in the time between."""

import io
import os
import sys
from time import sleep_ms, ticks_add, ticks_diff, ticks_ms, ticks_us

import machine
import rp2

from .. import const
from .. import protocol as p
from ..bench import run_bench
from ..commands import Commands
from ..link import Link
from ..station import Station, load_config
from ..storage.journal import Journal
from . import heap
from .inputs import Inputs
from .panel import Panel
from .registers import WATCHDOG_CLEAR
from .storage import CARD_LOGS, START_MS, journal_leaves, mount_card
from .usb import Usb

TYPE_CHECKING = False
if TYPE_CHECKING:
    from _mpy_shed.time_mp import _TicksUs

_STARTING_WATCHDOG_MS = const(8000)
_WATCHDOG_MS = const(1900)  # a board that hangs keeps its lamps as they were for this long
_CARD_MS = const(1000)  # what the card may take in one tick
_WATCHDOG_ENABLE = const(1 << 30)
_LAMP_TEST_MS = const(350)  # also fills the ADC's window
_PRIMING_TICKS = const(4)
_TICK_S = 1 / p.RATE_HZ
_JOB_US = const(15_000)  # a piece of a long answer is begun only with this much time left
_FRAMES_AT_ONCE = const(8)  # sending a whole backlog, as when a laptop wakes, would hold up the next tick
_BENCH_SILENCE_MS = const(10_000)
_MOST_ERRORS = const(5)  # after so many, each restart would only fill the flash with empty logs
_TRACEBACK_LINES = const(4)


def run(folder: str, flash_logs: str) -> None:
    """Returns to the REPL only when the host asks, or when the installation cannot be loaded."""
    panel = Panel()
    board = None
    try:
        board = Pico(folder, flash_logs, panel)
        board.serve(_cause(folder))
    finally:
        machine.mem32[WATCHDOG_CLEAR] = _WATCHDOG_ENABLE
        panel.show_failure()
        if board:
            board.close()


def _cause(folder: str) -> str:
    try:
        os.remove(folder + "/fresh")
        return "deploy"
    except OSError:
        return "watchdog" if machine.reset_cause() == machine.WDT_RESET else "power"


def _traceback(error: Exception) -> str:
    """The innermost calls, each with its file and line, and the error."""
    text = io.StringIO()
    sys.print_exception(error, text)
    return "; ".join([line.strip() for line in text.getvalue().splitlines()[-_TRACEBACK_LINES:]])


class Pico:
    def __init__(self, folder: str, flash_logs: str, panel: Panel) -> None:
        config = load_config(folder)
        self._folder = folder
        self._panel = panel
        self._inputs = Inputs(config)
        self._usb = Usb()
        self._link = Link(self._usb)
        panel.light_all(True)
        sleep_ms(_LAMP_TEST_MS)
        panel.show_failure()
        self._journal = Journal(flash_logs, rp2.Flash(), journal_leaves(config["flash_step"]))
        self._watchdog = machine.WDT(timeout=_STARTING_WATCHDOG_MS)
        self._card = mount_card(self._watchdog.feed)
        self._volumes = ([(CARD_LOGS, 1)] if self._card else []) + [(flash_logs, config["flash_step"])]
        self._card_missing = config["sd_card"] and not self._card
        self._heard_ms = ticks_ms()
        self._collection_us = 0  # how long the last one took
        self._littered = False  # the last tick left its garbage

    def serve(self, cause: str) -> None:
        wish, errors = p.RESUME, 0
        bench, handover = False, None
        while wish != p.LEAVE:
            self._take_time()
            heap.collect()
            bench = wish == p.ENTER_BENCH or (wish == p.RELOAD and bench)
            volumes = [] if bench or errors >= _MOST_ERRORS else self._volumes
            station = Station(self._folder, self._link, volumes, "bench" if bench else cause, self._journal, handover)
            station.storage_missing = not bench and (self._card_missing or not volumes)
            self._heard_ms = ticks_ms()
            cause = "after bench"
            try:
                wish = (run_bench(station, self._bench_wait) or p.RESUME) if bench else self._measure(station)
            except Exception as error:  # a fault in our own code must cost a moment of the run, not all of it
                wish = p.RESUME
                cause = "error: " + _traceback(error)
                errors += 1
            handover = None
            if wish == p.RELOAD:
                cause, handover = "day sheet", station.hand_over()
                self._drain()  # the new stream's header needs the room
            self._take_time()
            station.close()
            del station
        self._drain()  # so that the host gets its reply

    def close(self) -> None:
        self._inputs.close()

    def _drain(self) -> None:
        for _ in range(50):
            self._link.drain()
            sleep_ms(2)

    def _take_time(self) -> None:
        """Opening or closing a log may be slow, so no advice shows meanwhile."""
        self._panel.show_failure()
        self._watchdog = machine.WDT(timeout=_STARTING_WATCHDOG_MS)
        if self._card:
            self._card.allow(START_MS)

    def _measure(self, station: Station) -> int:
        """Ticks until the host asks for something else, which it returns."""
        commands = Commands(station)
        priming = _PRIMING_TICKS
        self._collect()
        self._watchdog = machine.WDT(timeout=_WATCHDOG_MS)
        due = ticks_us()
        while not commands.wish:
            began = ticks_us()
            late_us = max(ticks_diff(began, due), 0)
            self._tick(station, commands, began, late_us, priming > 0)
            priming = max(priming - 1, 0)
            station.catch_up()
            commands.receive()  # even where the ticks leave no idle time
            commands.work()
            self._watchdog.feed()
            if late_us > p.TICK_US // 2:  # after a stall, go on from this tick and do not catch up
                due = began
            due = ticks_add(due, p.TICK_US)
            self._idle(commands, due)
        return commands.wish

    def _tick(self, station: Station, commands: Commands, began: "_TicksUs", late_us: int, priming: bool) -> None:
        if self._card:
            self._card.allow(_CARD_MS)
        reading = self._inputs.gather(p.IN_PRIMING if priming else 0)
        station.tick(reading)
        red_in_us = self._until_red_us(station)
        if not red_in_us:
            self._panel.show_advice(station, reading.inputs)
        self._link.drain(_FRAMES_AT_ONCE)
        station.keep_log()
        self._watchdog.feed()
        # A long tick leaves the garbage to the next. The collector is the yardstick, so this suits any board's speed.
        # The heap has no room for the garbage of a third tick.
        is_short = late_us + ticks_diff(ticks_us(), began) < self._collection_us
        collects = not red_in_us and (is_short or self._littered)
        if collects:
            self._collect()
        self._littered = not collects
        station.health.add_tick(late_us + ticks_diff(ticks_us(), began))
        if red_in_us:
            self._idle(commands, ticks_add(began, red_in_us))
            self._panel.show_advice(station, reading.inputs)

    def _collect(self) -> None:
        began = ticks_us()
        heap.collect()
        self._collection_us = ticks_diff(ticks_us(), began)

    def _until_red_us(self, station: Station) -> int:
        """Where the brake point lies between this tick and the next, red waits for it. Otherwise 0."""
        advisor = station.instrument.advisor
        if not advisor or advisor.advice != p.BRAKE or self._panel.advice == p.BRAKE:
            return 0
        return int(advisor.brake_in_s * 1e6) if 0 < advisor.brake_in_s < _TICK_S else 0

    def _idle(self, commands: Commands, until: "_TicksUs") -> None:
        link = self._link
        while True:
            left_us = ticks_diff(until, ticks_us())
            if left_us < 1000:  # each sample carries its true time, so a little early does no harm
                return
            if left_us <= _JOB_US:
                sleep_ms(left_us // 1000)
                continue
            commands.receive()
            if commands.work() or link.queued:
                link.drain(_FRAMES_AT_ONCE)
                if link.queued:
                    sleep_ms(1)
            else:
                self._usb.wait((left_us - _JOB_US) // 1000 + 1)

    def _bench_wait(self, busy: bool) -> bool:
        """A bench that has fallen silent must not leave the board without advice."""
        self._watchdog.feed()
        if busy:
            self._heard_ms = ticks_ms()
        else:
            self._usb.wait(1 if self._link.queued else 20)
        return ticks_diff(ticks_ms(), self._heard_ms) < _BENCH_SILENCE_MS
