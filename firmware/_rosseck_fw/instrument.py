"""One tick: raw readings in, a sample out. It touches no pin, clock or port, so it runs anywhere."""

from . import const
from . import protocol as p
from .braking.advisor import Advisor
from .measure.cylinder import Cylinder
from .measure.drive import Drive
from .measure.motion import Motion
from .position.locator import Locator
from .position.navigator import Navigator
from .position.nmea import USUAL_DELAY_MS, Fix, Receiver
from .position.profile import Profile
from .position.speed_check import SpeedCheck
from .reading import Reading
from .sample import pack_sample
from .timetable.clock import Clock
from .timetable.halt import Halt
from .timetable.pacer import Pacer
from .timetable.working import FIRST_MM, HEADING, LAST_MM, Working

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, BinaryIO

    from .measure.doppler import Doppler
    from .timetable.leader import Leader

_NEARLY_STOPPED_MS = const(8.0)
_LATEST_FIX_MS = const(300)
_RAIL_FLAGS = {p.RAIL_WET: 0, p.RAIL_DRY: p.DRY, p.RAIL_POOR: p.POOR}
_LATE_US = p.TICK_US * 3 // 2


class Instrument:
    def __init__(self, config: "dict[str, Any]", tables: "BinaryIO", stream: int) -> None:
        self.stream = stream
        self.seq = -1  # of the last sample
        self.flags = 0  # likewise
        self.advice = p.UNAVAILABLE  # likewise
        self.time_ms = 0
        self.rail: int = config["rail"]
        self.braked = False
        self.doppler = None if config["axle_channels"] else _new_doppler(config)
        self.motion = motion = self.doppler or Motion(config)
        self.locator = locator = Locator(config, motion, Profile(tables, config))
        self.drive = _new_supply_drive(config) if config["measures"] == "supply" else Drive(config)
        self.cylinder = Cylinder(config) if config["pressure"] else None
        self.receiver = Receiver()
        self.speed_check = SpeedCheck(motion, config["wheel_tolerance"])
        self.navigator = Navigator(config, tables, motion, locator) if config["course"] else None
        self.clock = Clock()
        self.advisor = advisor = Advisor(config, tables, motion, locator) if config["lists"] else None
        self.working = working = Working(tables, config) if config["trips"] and advisor else None
        self.pacer: Pacer | None = None
        self.leader: Leader | None = None
        if advisor and working and config["pacing"]:
            self.pacer = Pacer(config, tables, advisor, motion, locator, working)
        elif advisor and working:
            self.leader = _new_leader(config, tables, advisor, motion, locator, working)
        self.halt = Halt(config, advisor.itinerary, motion, locator, working) if advisor else None
        self._length_mm: int = config["length_mm"]
        self._window_m: float = config["stop_window_m"]
        self._ticks_us = -1
        self._elapsed_us = 0  # between the last two ticks
        self._uncounted_us = 0  # of a millisecond

    def sample(self, reading: Reading, flags: int, log_step: int = 1) -> "bytes | None":
        """The sample without its CRC, or None for a priming reading. A log keeps every `log_step`th."""
        self.braked = braked = bool(reading.inputs & p.IN_BRAKE or (self.doppler and self.doppler.seems_braked()))
        self._measure_motion(reading, braked)
        if reading.inputs & p.IN_PRIMING:
            return None
        self._count_the_tick()
        fix = self._find_position(reading.heard)
        self._measure_forces(reading)
        rail = self.rail or (p.RAIL_DRY if reading.inputs & p.IN_DRY else p.RAIL_WET)
        self._advise(rail, braked)
        self.flags = flags | self._gather_flags(rail)
        return pack_sample(self, reading, self._fix_block(fix, log_step))

    def keep_timetable(self) -> "dict[str, Any] | None":
        """Call once after each sample. The next has the timetable's or the programme's advice. Returns any event."""
        halt, now_ms, braked = self.halt, self.utc_ms(), self.braked
        if not self.advisor or not halt:
            return None
        itinerary, along_mm = self.advisor.itinerary, self.locator.position_mm * self.locator.heading
        if itinerary.skipped_mm is not None and along_mm > itinerary.skipped_mm:
            itinerary.skipped_mm = None
        if self.leader:  # on a steep climb a coast seems braked, so that is left to the leader's own check
            return self.leader.update(self.seq, self.drive, braked and not self.doppler)
        if self.pacer and now_ms is not None:
            if self.working and self.working.guessed and self.locator.known:
                self._relocate()
            self.pacer.update(self._elapsed_us * 1e-6, now_ms, self.drive.effort_kn, braked, halt.wait_s)
        return self.begin_next_trip() if halt.ends_trip and not halt.turns else None

    def begin_next_trip(self) -> "dict[str, Any]":
        """The train stands at the end of a trip. It begins another lap, or has turned. Returns the event."""
        locator, working, halt = self.locator, self.working, self.halt
        assert working
        assert halt
        heading, first_mm = working.following[HEADING], working.following[FIRST_MM]
        along_mm, draws_up = locator.position_mm * locator.heading, halt.drawing_up and not halt.turns
        if halt.turns:  # the rear becomes the front, wherever the locomotive has been meanwhile
            doubt_m = halt.stood_doubt_m + min(abs(along_mm - halt.stood_mm) * 0.001, self._window_m)
            along_mm, forward = self._length_mm - halt.stood_mm, 0
        else:
            along_mm += first_mm - working.trip[LAST_MM]
            doubt_m, forward = locator.uncertainty_m, locator.direction.forward
        working.begin(working.number + 1)
        self.carry(along_mm * heading, heading, doubt_m, forward)
        if draws_up:
            halt.draw_up_to(first_mm)
        return self.placed_event() | {"trip": working.number + 1}

    def placed_event(self) -> "dict[str, Any]":
        position_mm, heading, pitch_m = self.locator.position_mm, self.locator.heading, self.motion.wheel.pitch_m
        return {"event": "position", "position_mm": position_mm, "heading": heading, "pitch_m": pitch_m}

    def skip(self, position_mm: int, skipped: bool) -> bool:
        """A trip's last stop cannot be skipped."""
        stop_mm, trip = position_mm * self.locator.heading, self.working.trip if self.working else ()
        if not self.advisor or (skipped and trip and stop_mm == trip[LAST_MM]):
            return False
        return self.advisor.skip(stop_mm, skipped)

    def utc_ms(self) -> "int | None":
        return self.clock.utc_ms(self.time_ms) if self.clock.known else None

    def orders_brake(self) -> bool:
        return self.advisor is not None and self.advisor.braking.valve.order > 0

    def place(self, position_mm: int, heading: int) -> None:
        self.locator.place(position_mm, heading)
        self._relocate()

    def carry(self, position_mm: int, heading: int, uncertainty_m: float, forward: int) -> None:
        self.locator.carry(position_mm, heading, uncertainty_m, forward)
        self._relocate()

    def correct(self, position_mm: int) -> None:
        self.locator.correct(position_mm)
        self._relocate()

    def set_clock(self, utc_ms: int) -> None:
        self.clock.set(utc_ms, self.time_ms, False)

    def _measure_motion(self, reading: Reading, braked: bool) -> None:
        ticks_us = reading.ticks_us & p.TICKS_MASK
        self._elapsed_us = p.TICK_US if self._ticks_us < 0 else (ticks_us - self._ticks_us) & p.TICKS_MASK
        self._ticks_us = ticks_us
        push_permille, locator = self.drive.pull_permille, self.locator
        if push_permille and self.motion.wheel.standing and locator.known:  # a descent helps a start
            along_mm = locator.position_mm * locator.heading
            push_permille -= min(locator.profile.drag_permille(locator.heading, along_mm), 0.0)
        self.motion.measure(reading, self._elapsed_us, push_permille, braked)

    def _count_the_tick(self) -> None:
        """Time and distance count from the first sample."""
        if self.seq < 0:
            self.motion.step_m = 0.0
        else:
            whole_ms, self._uncounted_us = divmod(self._uncounted_us + self._elapsed_us, 1000)
            self.time_ms = (self.time_ms + whole_ms) & p.TICKS_MASK
        self.seq += 1

    def _find_position(self, heard: bytes) -> "Fix | None":
        """By the axle, and then by the receiver. Returns a fix that has just come."""
        self.locator.move_on(self.drive.pull_permille)
        fix = self.receiver.hear(heard, self.time_ms) if heard else None
        if fix:
            self.clock.set(fix.clock_ms + USUAL_DELAY_MS, fix.taken_ms, True)
        if fix and self.doppler:
            self.doppler.take_fix(fix, self.time_ms)
        elif fix:
            self.locator.uncertainty_m += self.speed_check.compare(fix, self.time_ms)
        navigator = self.navigator
        if navigator and fix:
            navigator.take(fix, self.time_ms)
            navigator.steady = self.orders_brake() and self.motion.speed_ms < _NEARLY_STOPPED_MS
        if navigator and navigator.work_on():
            self._relocate()
        return fix

    def _measure_forces(self, reading: Reading) -> None:
        self.drive.find_effort(reading.current_code, reading.voltage_code, reading.inputs, self.motion.speed_ms)
        if self.cylinder:
            self.cylinder.find_share(reading.brake_code, reading.inputs)

    def _advise(self, rail: int, braked: bool) -> None:
        advisor, halt = self.advisor, self.halt
        if not advisor or not halt:
            return
        share = self.cylinder.share if self.cylinder else None
        may_pull = self.drive.is_blind() and not (braked or advisor.braking.valve.order or advisor.advice == p.COAST)
        electric_ms2 = None if may_pull else self.drive.electric_ms2
        advisor.braking.response.feel(self._elapsed_us * 1e-6, braked, share, electric_ms2)
        advisor.advise(rail, braked, bool(self.speed_check.flags))
        self.advice = advisor.advice
        if halt.state or not self.motion.speed_ms:
            halt.update(self.utc_ms())
            if halt.state and self.advice in (p.RUN, p.COAST):
                self.advice = p.PREPARE

    def _gather_flags(self, rail: int) -> int:
        flags = _RAIL_FLAGS[rail] | self.speed_check.flags
        for part in (self.motion, self.locator, self.navigator, self.drive, self.cylinder, self.advisor):
            if part:
                flags |= part.flags
        if self._elapsed_us > _LATE_US:
            flags |= p.LATE_TICK
        if self.motion.sign < 0:
            flags |= p.WHEEL_BACKWARD
        if self.pacer and not self.clock.known:
            flags |= p.NO_CLOCK
        return flags

    def _fix_block(self, fix: "Fix | None", log_step: int) -> bytes:
        """For a new fix, or for the last one again if a thinned log would otherwise have none."""
        latest = self.receiver.latest
        if not fix and latest and log_step > 1 and not self.seq % log_step:
            age_ms = (self.time_ms - latest.taken_ms) & p.TICKS_MASK
            fix = latest if age_ms <= log_step * p.TICK_US // 1000 + _LATEST_FIX_MS else None
        if not fix:
            return b""
        delay_ms = int(1000 * self.navigator.fusion.delay_s) if self.navigator else USUAL_DELAY_MS
        return fix.block(self.time_ms, delay_ms)

    def _relocate(self) -> None:
        locator, working = self.locator, self.working
        if working:
            working.find(locator.heading, locator.position_mm * locator.heading, self.utc_ms())
        if self.advisor and self.halt:
            self.advisor.relocate(working.passed_mm() if working else [])
            self.halt.relocate()
        if self.pacer:
            self.pacer.relocate()
        if self.leader:
            self.leader.relocate()


# Few boards need these three, so they take heap only where they are used.


def _new_doppler(config: "dict[str, Any]") -> "Doppler":
    from .measure.doppler import Doppler

    return Doppler(config)


def _new_supply_drive(config: "dict[str, Any]") -> Drive:
    from .measure.supply import SupplyDrive

    return SupplyDrive(config)


def _new_leader(*parts: "Any") -> "Leader":
    from .timetable.leader import Leader

    return Leader(*parts)
