"""Carries what the instrument knows over the restart that a new day sheet needs."""

from . import protocol as p
from .instrument import Instrument
from .measure.odometer import pulses_between
from .reading import Reading


class Handover:
    """It keeps numbers only, so that the old instrument's heap is free for the new one."""

    def __init__(self, old: Instrument, last: Reading, stated_rail: int) -> None:
        locator, halt = old.locator, old.halt
        self._last = last
        self._rails = stated_rail, old.rail
        self._utc_ms, self._by_receiver = old.utc_ms(), old.clock.by_receiver
        self._known = locator.known and not locator.direction.doubtful
        self._place = locator.position_mm, locator.heading
        self._uncertainty_m, self._clue = locator.uncertainty_m, locator.clue
        self._wheel = old.motion.wheel.pitch_m, locator.tolerance, locator.nudged, locator.direction.forward
        self._trip = old.working.number if old.working and old.working.sure else -1
        self._halt = halt.state_to_keep() if halt else None

    def give_to(self, new: Instrument, reading: Reading) -> None:
        """Just before its first sample."""
        stated_rail, rail = self._rails
        # The crew's choice stays where the sheet says nothing new of the rail, and so does a Poor that it chose.
        if new.rail == stated_rail or rail == p.RAIL_POOR != stated_rail:
            new.rail = rail
        if self._utc_ms is not None:
            gap_ms = ((reading.ticks_us - self._last.ticks_us) & p.TICKS_MASK) // 1000
            new.clock.set(self._utc_ms + gap_ms, 0, self._by_receiver)
        new.motion.wheel.pitch_m, new.locator.tolerance, new.locator.nudged, forward = self._wheel
        rolled_m = abs(pulses_between(self._last.pulses, reading.pulses)) * new.motion.wheel.pitch_m
        position_mm, heading = self._place
        if not self._known:
            new.locator.remember(position_mm, heading, self._uncertainty_m + rolled_m, self._clue)
            return
        if new.working:
            new.working.begin(self._trip)
            new.working.sure = self._trip >= 0
        new.carry(position_mm, heading, self._uncertainty_m + rolled_m, forward)
        if new.halt and self._halt:
            new.halt.restore(self._halt)
