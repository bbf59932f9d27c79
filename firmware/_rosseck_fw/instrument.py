"""One tick: raw readings in, a sample out. It touches no pin, clock or port, so it runs anywhere."""

import struct
from math import frexp

from . import protocol as p
from .advisor import Advisor
from .clock import Clock
from .cylinder import Cylinder
from .drive import Drive
from .locator import Locator
from .motion import Motion
from .nmea import Receiver
from .profile import Profile

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, BinaryIO

    from .navigator import Navigator
    from .pacer import Pacer
    from .reading import Reading

_NAN = float("nan")
_NO_ADVICE = (_NAN, _NAN, 0, 0, p.UNAVAILABLE, 0xFFFF)
_TOUCHING = 0.05
_NEARLY_STOPPED_MS = 8.0
_USUAL_DELAY_MS, _LATEST_FIX_MS = 180, 300
_LATE_US = p.TICK_US * 3 // 2
_TO_THE_PRESSURE = p.HEAD_LAYOUT + "%ds" % len(p.NO_BRAKING) + p.PRESSURE_BLOCK[1:]
_HEAD_BYTES = struct.calcsize(p.HEAD_LAYOUT)
_FURTHEST_CM = (1 << 30) - 1


class Instrument:
    def __init__(self, config: "dict[str, Any]", tables: "BinaryIO", stream: int) -> None:
        self.stream = stream
        self.seq = -1  # of the last sample
        self.rail = p.RAIL_SWITCH
        self.flags = 0  # of the last sample
        self.motion = Motion(config)
        self.locator = Locator(config, self.motion, Profile(tables, config))
        self.drive = Drive(config)
        self.cylinder = Cylinder(config) if config["pressure"] else None
        self.advisor = Advisor(config, tables, self.motion, self.locator) if config["lists"] else None
        self.receiver = Receiver()
        self.navigator: Navigator | None = None
        if config["course"]:
            from . import navigator  # only now, to spare the heap

            self.navigator = navigator.Navigator(config, tables, self.motion, self.locator)
        self.clock = Clock()
        self._pacer: Pacer | None = None
        if config["pacing"] and self.advisor:
            from . import pacer

            self._pacer = pacer.Pacer(config, tables, self.advisor, self.motion, self.locator)
        self._elapsed_s = 0.0  # of the last tick, for the pacer
        self._ticks_us = -1
        self._time_ms = self._rest_us = 0

    def orders_brake(self) -> bool:
        return self.advisor is not None and self.advisor.braking.order > 0

    def place(self, position_mm: int, heading: int) -> None:
        self.locator.place(position_mm, heading)
        self._relocate()

    def correct(self, position_mm: int) -> None:
        self.locator.correct(position_mm)
        self._relocate()

    def set_clock(self, utc_ms: int) -> None:
        self.clock.set(utc_ms, self._time_ms, False)

    def keep_timetable(self, braked: bool) -> None:
        """Call once after each sample. The next has the timetable's advice."""
        if self._pacer is not None and self.clock.known:
            self._pacer.update(self._elapsed_s, self.clock.utc_ms(self._time_ms), self.drive.effort_kn, braked)

    def sample(self, reading: "Reading", flags: int, log_step: int = 1) -> "bytes | None":
        """The sample without its CRC, or None for a priming reading. A log keeps every `log_step`th."""
        ticks_us, pulses, age_us, current_code, voltage_code, inputs, brake_code, heard = reading
        elapsed_us = p.TICK_US if self._ticks_us < 0 else (ticks_us - self._ticks_us) & p.TICKS_MASK
        self._ticks_us = ticks_us & p.TICKS_MASK
        motion, locator, drive, advisor = self.motion, self.locator, self.drive, self.advisor
        braked, elapsed_s = inputs & p.IN_BRAKE != 0, elapsed_us * 1e-6
        motion.wheel.take_pulses(self._ticks_us, elapsed_us, pulses & p.PULSES_MASK, age_us)
        motion.follow_wheel(elapsed_s, drive.pull_permille, braked)
        if inputs & p.IN_PRIMING:
            return None
        if self.seq >= 0:
            uncounted_us = self._rest_us + elapsed_us
            self._time_ms = (self._time_ms + uncounted_us // 1000) & p.TICKS_MASK
            self._rest_us = uncounted_us % 1000
        else:
            motion.step_m = 0.0
        self.seq += 1
        locator.move_on(drive.pull_permille)
        fix_block, navigator = b"", self.navigator
        weighing = navigator is not None and navigator.work is not None
        if heard or weighing or (log_step > 1 and not self.seq % log_step):
            fix_block = self._listen(heard, log_step)
        if navigator is not None:
            flags |= navigator.flags
        drive.find_effort(current_code, voltage_code, inputs, motion.speed_ms)
        dry = inputs & p.IN_DRY != 0 if self.rail == p.RAIL_SWITCH else self.rail == p.RAIL_DRY
        flags |= motion.flags | locator.flags | drive.flags | (p.DRY if dry else 0)
        flags |= (p.LATE_TICK if elapsed_us > _LATE_US else 0) | (p.WHEEL_BACKWARD if motion.sign < 0 else 0)
        in_m, in_s, target_mm, target_steps, advice, limit_steps = _NO_ADVICE
        factor_steps, braking_block, share, cylinder = 0xFFFF, b"", None, self.cylinder
        tail, millibar, pressure_code = b"", p.NO_MILLIBAR, 0xFFFF
        if self._pacer is not None:
            if self.clock.known:
                self._elapsed_s, tail = elapsed_s, self._pacer.block
            else:
                flags |= p.NO_CLOCK
        if cylinder is not None:
            cylinder.find_share(brake_code, inputs)
            flags, share = flags | cylinder.flags, cylinder.share
            millibar, pressure_code = cylinder.millibar, brake_code
        if advisor is not None:
            braking = advisor.braking
            if braked or braking.applied or braking.steering or (share and share > _TOUCHING):
                braking.feel(elapsed_s, braked, share, drive.idle)
            advisor.advise(dry, braked)
            factor_steps, braking_block = braking.learner.steps, braking.block
            flags |= advisor.flags
            in_m, in_s, advice = advisor.brake_in_m, advisor.brake_in_s, advisor.advice
            target_mm, target_steps = advisor.target_mm, advisor.target_steps
            limit_steps = 0xFFFF if advice == p.UNAVAILABLE else advisor.limits.steps
        # Comparisons, since on the board a call of min() costs more.
        speed_steps = 0 if motion.wheel.standing else int(motion.speed_ms * 360 + 0.5)
        silent_us, volts = motion.wheel.silent_us, int(drive.voltage_v + 0.5)
        position_cm = (locator.position_mm + 5) // 10
        if not -_FURTHEST_CM <= position_cm <= _FURTHEST_CM:
            position_cm = _FURTHEST_CM if position_cm > 0 else -_FURTHEST_CM
        uncertainty_m = _half(locator.uncertainty_m if locator.uncertainty_m < 60_000.0 else 60_000.0)
        in_s = _half(in_s)
        self.flags = flags
        body = struct.pack(
            _TO_THE_PRESSURE,
            p.SAMPLE,
            self.stream,
            self.seq,
            self._time_ms,
            pulses & p.PULSES_MASK,
            silent_us if silent_us < 0xFFFF else 0xFFFF,
            current_code,
            voltage_code,
            inputs,
            speed_steps if speed_steps < 0xFFFF else 0xFFFF,
            position_cm,
            uncertainty_m,
            drive.current_a,
            volts if volts < 0xFFFF else 0xFFFF,
            drive.effort_kn,
            drive.notch,
            in_m,
            in_s,
            target_mm // 10,
            target_steps,
            advice,
            flags,
            limit_steps,
            factor_steps,
            braking_block or p.NO_BRAKING,
            millibar,
            pressure_code,
        )
        if fix_block:
            tail = (tail or p.NO_PACING) + fix_block
        if tail:
            return body + tail
        return body[: _HEAD_BYTES + len(braking_block)] if cylinder is None else body

    def _listen(self, heard: bytes, log_step: int) -> bytes:
        """The block for a new fix, or for the last one again if a thinned log would otherwise have none."""
        receiver, navigator, now_ms = self.receiver, self.navigator, self._time_ms
        fix = None
        if heard:
            fix = receiver.hear(heard, now_ms)
        if fix is not None:
            self.clock.set(fix.clock_ms + _USUAL_DELAY_MS, fix.taken_ms, True)
        if navigator is not None and fix is not None:
            navigator.take(fix, now_ms)
            navigator.steady = self.orders_brake() and self.motion.speed_ms < _NEARLY_STOPPED_MS
        if navigator is not None and navigator.work is not None and not self._is_pressed():
            if next(navigator.work, True):
                navigator.work = None
            if navigator.leapt:
                navigator.leapt = False
                self._relocate()
        if fix is None and log_step > 1 and not self.seq % log_step:
            fix = receiver.latest
            if fix and (now_ms - fix.taken_ms) & p.TICKS_MASK > log_step * p.TICK_US // 1000 + _LATEST_FIX_MS:
                return b""
        return fix.block(now_ms, int(1000 * navigator.fusion.delay_s) if navigator else _USUAL_DELAY_MS) if fix else b""

    def _is_pressed(self) -> bool:
        return self.advisor is not None and self.advisor.braking.is_pressed()

    def _relocate(self) -> None:
        if self.advisor:
            self.advisor.relocate()
        if self._pacer:
            self._pacer.relocate()


def _half(value: float) -> float:
    """MicroPython halves a 16-bit float that should round up to a power of two, so it is kept from rounding up."""
    return value * 0.9995 if abs(frexp(value)[0]) > 0.9997 else value
