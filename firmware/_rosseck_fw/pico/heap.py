"""Loads the firmware, and collects its garbage.

The collector remembers 64 objects that it has yet to visit. With more it goes over the whole heap again, which takes
twice as long. It begins at the globals of its caller, so those hold a chain that leads it through one module at a time.
"""

import gc
import sys

from .. import const, protocol

# Each after all that it imports. Imports that nest deeply would also exceed the recursion limit.
MODULES = """
    protocol reading link measure.odometer measure.axle_fault measure.motion measure.drive measure.cylinder
    position.profile position.direction position.locator position.nmea position.course position.fusion
    position.drift position.navigator position.speed_check braking.tables braking.itinerary braking.limits
    braking.lookahead braking.forces braking.learning braking.brake_store braking.pipe braking.valve
    braking.response braking.approach braking.holding braking.steering timetable.clock
    timetable.coasting braking.advisor timetable.traction_estimate timetable.forecast timetable.working
    timetable.halt timetable.pacer sample instrument handover position.button health storage.loader storage.recent
    storage.journal storage.logbook station commands bench
    pico.registers pico.wiring pico.sums pico.analog pico.axle_program pico.axle pico.inputs pico.panel pico.sdcard
    pico.storage pico.usb pico.loop
"""
# These take heap only where the train file, a programme or the host asks for them.
ON_DEMAND = "measure.doppler measure.supply timetable.leader pico.self_test"
_WHILE_LOADING_BYTES = const(16_000)  # of garbage. More would leave holes, which every later allocation must search

_chain: "tuple[object, ...]" = ()


def load_firmware() -> None:
    global _chain
    gc.threshold(_WHILE_LOADING_BYTES)
    names = ["_rosseck_fw." + name for name in MODULES.split()]
    for name in names:
        __import__(name)
    for name in reversed(names):
        _chain = _chain, sys.modules[name]  # of the two, the collector visits the second first
    _chain = _chain, protocol.FIELDS  # with the rest of their module, they would be too many


def collect() -> None:
    gc.threshold(-1)
    gc.collect()
