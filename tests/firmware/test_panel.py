"""The panel leaves its pins alone while they would not change."""

import random
import sys
from importlib import import_module
from types import SimpleNamespace

from _rosseck_fw import protocol as p


class Pin:
    OUT = 1

    def __init__(self, *_, value):
        self.level, self.writes = value, 0

    def value(self, level):
        self.level, self.writes = bool(level), self.writes + 1


def test_the_lamps_and_buzzer_are_the_same_as_if_each_tick_set_them(monkeypatch):
    monkeypatch.setitem(sys.modules, "machine", SimpleNamespace(Pin=Pin))
    panel = import_module("_rosseck_fw.pico.panel")
    sparing, thorough, dice = panel.Panel(), panel.Panel(), random.Random(0)
    instrument = SimpleNamespace(seq=0, flags=0, orders_brake=lambda: True)
    station = SimpleNamespace(instrument=instrument, button=SimpleNamespace(held=0), event=None)
    for _ in range(3000):
        advice = dice.choice([p.UNAVAILABLE, p.RUN, p.COAST, p.PREPARE, p.BRAKE, p.BRAKE])
        instrument.flags = dice.choice([0, 0, 0, 0, p.BRAKE_MORE, p.BRAKE_LESS, p.WILL_MISS, p.STORAGE_FAULT])
        inputs = dice.choice([0, p.IN_BRAKE, p.IN_BRAKE, p.IN_BRAKE | p.IN_CURRENT_OPEN])
        for _ in range(dice.randrange(1, 25)):
            instrument.seq += 1
            thorough.show_failure()
            for each in (sparing, thorough):
                each.show_advice(advice, station, inputs)
            assert [pin.level for pin in sparing._pins] == [pin.level for pin in thorough._pins]
    assert sparing._pins[0].writes < 0.9 * instrument.seq
