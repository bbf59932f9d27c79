"""The values of our own circuits. The schematics and the simulations both take them from here."""

from typing import NamedTuple


class Resistor(NamedTuple):
    ohm: float
    watt: float = 0.25  # its rating; the tests allow it two thirds of that

    def __str__(self) -> str:
        value = f"{self.ohm / 1000:g} kΩ" if self.ohm >= 1000 else f"{self.ohm:g} Ω"
        return value + f", {self.watt:g} W" * (self.watt != 0.25)


class Contact(NamedTuple):
    each_of_two: Resistor
    zener_v: float


# By the battery's nominal voltage.
CONTACTS = {
    24: Contact(Resistor(1600), 5.1),
    72: Contact(Resistor(6200, 1), 15),
    110: Contact(Resistor(9100, 1), 24),
}
PULL_UP = Resistor(1000)
AXLE_SERIES = Resistor(2400, 1)
AXLE_SHUNT = Resistor(470)

PULL_DOWN = Resistor(10_000)
FILTER_FIRST, FILTER_SECOND = Resistor(1000), Resistor(4700)
FILTER_FIRST_F, FILTER_SECOND_F = 680e-9, 100e-9

BURDEN = Resistor(130)
BIPOLAR_IN, BIPOLAR_OFFSET = Resistor(31_600), Resistor(7680)
BIPOLAR_OPEN, BIPOLAR_FEED = Resistor(5600, 1), Resistor(6800)

LAMP = Resistor(330)
BUZZER_BASE = Resistor(2200)
PLUG_SERIES = Resistor(100)
