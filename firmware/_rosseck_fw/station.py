"""Ties the instrument to the line and the log, in order of priority: advice, stream, log, requests."""

import json
import os
import struct
import sys

from . import VERSION, const
from . import protocol as p
from .braking import brake_store
from .handover import Handover
from .health import Health
from .instrument import Instrument
from .link import Link
from .position.button import Button
from .position.locator import HINT, ROUGH
from .sample import pack_status
from .storage.loader import Loader, finish_loading
from .storage.logbook import Logbook
from .storage.recent import Recent

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .reading import Reading
    from .storage.journal import Journal
    from .storage.logbook import Volume

_HEADER_EVERY = 10 * p.RATE_HZ
_STATUS_EVERY = const(10)  # ticks
_RECENT_EVENTS = const(8)
_QUIET_S = const(1.2)  # no storage access begins this close to a brake point
_LAST_CHANCE_S = const(1.45)
_LONGEST_WAIT = 3 * p.RATE_HZ // 2
_BRIEF_CAUSES = ("watchdog", "error", "bench")
_UNSEEN_S = const(4.0)  # between the last logged sample and the first after such a restart, give or take as much


def load_config(folder: str) -> "dict[str, Any]":
    finish_loading(folder)
    with open(folder + "/config.json") as file:
        config: dict[str, Any] = json.load(file)
    return config


class Station:
    """One stream of samples, from a start of the board to its next."""

    def __init__(
        self,
        folder: str,
        link: Link,
        volumes: "list[Volume]",
        cause: str,
        journal: "Journal | None" = None,
        handover: "Handover | None" = None,
    ) -> None:
        # First, so that after a restart it still finds its room in one piece.
        self._recent = Recent()
        config = load_config(folder)
        self.link = link
        self._brake_id: str = config["brake_id"]
        self.setup_path = folder + "/setup.run"
        self.stream: int = struct.unpack("<I", os.urandom(4))[0] >> 2 or 1
        self.storage_missing = False  # set by a board that did not find the card it should have
        self.simulated = cause == "bench"
        self.event: dict[str, Any] | None = None  # what the button did on this tick
        self.events: list[bytes] = []  # the latest, for a host that missed them
        self._tables = open(folder + "/tables.bin", "rb")
        self.instrument = Instrument(config, self._tables, self.stream)
        self.logbook = Logbook(volumes, config["setup"]["id"], journal)
        self.header = p.encode_parts(p.HEADER, self.stream, _describe(config, cause))
        self.health = Health()
        self.loader = Loader(folder)
        self._handover = handover
        self._stated_rail: int = config["rail"]
        self._reading: Reading | None = None  # of the last sample
        self._told_halt = p.RUNNING
        self._caught_up = -1  # the number of a sample
        self._resume(cause)
        self._brake_path = volumes[-1][0] + "/brake.json" if volumes else ""
        if volumes and self.instrument.advisor:
            brake_store.load(self._brake_path, config["brake_id"], self.instrument.advisor.braking.learner)
        self._progress_path = folder + ("/rehearsed.bin" if self.simulated else "/programme.bin")
        if self.instrument.leader:
            self.instrument.leader.load(self._progress_path)
        if not self.simulated and "rehearsed.bin" in os.listdir(folder):
            os.remove(folder + "/rehearsed.bin")
        self.button = Button(config, self._tables, self.instrument)
        if volumes:
            self.logbook.begin_file(self.stream, self.header, self.setup_path)
        for part in self.header:
            link.queue_up(part)
        self.note({"event": "boot", "cause": cause})

    def tick(self, reading: "Reading") -> None:
        instrument, logbook = self.instrument, self.logbook
        flags = p.STORAGE_FAULT if logbook.degraded or self.storage_missing else 0
        if self._handover and not reading.inputs & p.IN_PRIMING:
            self._take_over(self._handover, reading)
        body = instrument.sample(reading, flags, logbook.step)
        if not body:
            return
        frame = p.frame_body(body)
        self.link.queue_up(frame)
        self._recent.keep(instrument.seq, body)
        advisor = instrument.advisor
        last_chance = advisor is not None and _QUIET_S <= advisor.brake_in_s < _LAST_CHANCE_S
        logbook.add_sample(instrument.seq, frame, last_chance)
        self._reading = reading
        self.event = self.button.watch(bool(reading.inputs & p.IN_BUTTON))
        if self.event:
            self.note(self.event)

    def catch_up(self) -> None:
        """Call after each tick. It does what neither a lamp nor the sample should wait for."""
        seq = self.instrument.seq
        if seq == self._caught_up:
            return
        self._caught_up = seq
        event = self.instrument.keep_timetable()
        if event:
            self.note(event)
        halt = self.instrument.halt
        if seq % _STATUS_EVERY == 1 or (halt and halt.state != self._told_halt):
            self.tell_status()
        part = seq % _HEADER_EVERY - (_HEADER_EVERY - len(self.header))
        if part >= 0:
            self.link.queue_up(self.header[part])
        self._tidy_flash()

    def keep_log(self) -> None:
        """Writes the log if it is due and may stall the board now."""
        logbook = self.logbook
        due = logbook.is_due()
        # A driver who is already braking can hover just short of the brake point for longer than the log can wait.
        if due and (self.may_stall() or (self.instrument.braked and logbook.waiting > _LONGEST_WAIT)):
            logbook.write()

    def may_stall(self) -> bool:
        advisor = self.instrument.advisor
        if not advisor:
            return True
        past_s = 0 if advisor.advice == p.BRAKE else _QUIET_S
        return not -past_s < advisor.brake_in_s < _QUIET_S

    def note(self, event: "dict[str, Any]") -> None:
        frame = p.encode(p.EVENT, self.stream, max(self.instrument.seq, 0), json.dumps(event).encode())
        self.link.queue_up(frame)
        self.logbook.add(frame)
        self.events = self.events[1 - _RECENT_EVENTS :] + [frame]

    def tell_status(self) -> None:
        instrument = self.instrument
        self._told_halt = instrument.halt.state if instrument.halt else p.RUNNING
        self.link.queue_up(p.encode(p.STATUS, self.stream, max(instrument.seq, 0), pack_status(instrument)))

    def hand_over(self) -> "Handover | None":
        return Handover(self.instrument, self._reading, self._stated_rail) if self._reading else self._handover

    def recent(self, seq: int) -> "bytes | None":
        return self._recent.frame_of(self.stream, seq)

    def close(self) -> None:
        self.loader.give_up()
        self.logbook.close()
        self._tables.close()

    def _take_over(self, handover: Handover, reading: "Reading") -> None:
        self._handover = None
        handover.give_to(self.instrument, reading)
        if self.instrument.locator.known:
            self.note(self.instrument.placed_event())
        now_ms = self.instrument.utc_ms()
        if now_ms is not None:
            self.note({"event": "clock", "utc_ms": now_ms})

    def _tidy_flash(self) -> None:
        """One step that may erase a block, and so only while no lamp is about to change."""
        advisor, leader = self.instrument.advisor, self.instrument.leader
        untidy = self.logbook.is_untidy()
        unsaved = advisor is not None and advisor.braking.learner.unsaved
        if untidy and (advisor is None or advisor.is_steady(_QUIET_S)):
            self.logbook.tidy()
        elif unsaved and advisor and self._brake_path and advisor.is_steady(_QUIET_S):
            brake_store.save(self._brake_path, self._brake_id, advisor.braking.learner)
        elif leader and leader.unsaved and advisor and advisor.is_steady(_QUIET_S):
            leader.save(self._progress_path)

    def _resume(self, cause: str) -> None:
        """The last logged position is no fix. It tells the button which stop is meant, if the board was not off."""
        last = self.logbook.last_sample()
        brief = cause.split(":")[0] in _BRIEF_CAUSES
        if last and brief and last["flags"] & p.POOR:  # no switch would say so again
            self.instrument.rail = p.RAIL_POOR
        if not last or last["flags"] & p.POSITION_UNKNOWN:
            return
        heading = -1 if last["flags"] & p.REVERSE else 1
        unseen_m = last["speed_kmh"] / 360 * _UNSEEN_S
        position_mm = last["position_m"] * 10 + int(1000 * unseen_m) * heading
        clue = ROUGH if brief else HINT
        self.instrument.locator.remember(position_mm, heading, last["uncertainty_m"] + unseen_m, clue)


def _describe(config: "dict[str, Any]", cause: str) -> bytes:
    header = {
        "format": p.FORMAT,
        "firmware": VERSION,
        "interpreter": sys.implementation.name,
        "platform": sys.platform,
        "cause": cause,
        "rate_hz": p.RATE_HZ,
        "fields": ["%s %s %g" % field for field in p.FIELDS],  # a 32-bit float would print 0.001 with a tail
        "flags": p.FLAGS,
        "advice": p.ADVICE,
        "setup": config["setup"],
    }
    return json.dumps(header, separators=(",", ":")).encode()
