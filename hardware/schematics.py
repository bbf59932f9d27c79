"""Draws the schematics into docs/schematics/, with the pins from the firmware's own table."""

from pathlib import Path
from typing import Any

import schemdraw
from schemdraw import elements as e

import circuit_values as v
from _rosseck_fw.pico import wiring as w
from rosseck._doctor import loop_back

FOLDER = Path(__file__).parent.parent / "docs" / "schematics"
_HEADER_PINS = [1, 2, 4, 5, 6, 7, 9, 10, 11, 12, 14, 15, 16, 17, 19, 20, 21, 22, 24, 25, 26, 27, 29]
HEADER_PIN = dict(enumerate(_HEADER_PINS)) | {26: 31, 27: 32, 28: 34}  # of each GPIO, on the Pico's edge
_Drawing = Any


def gpio(*numbers: int) -> str:
    return ", ".join(f"GP{number} (pin {HEADER_PIN[number]})" for number in numbers)


def _terminal(d: _Drawing, at: tuple[float, float], text: str, side: str) -> None:
    d.add(e.Dot(open=True).at(at).label(text, side))


def _part(d: _Drawing, element: Any, start: Any, end: Any, text: object = "", side: str = "top") -> None:
    d.add(element.endpoints(start, end))
    (x, y), (to_x, to_y) = start, end
    if y == to_y:
        d.add(e.Label().at(((x + to_x) / 2, y + (0.4 if side == "top" else -1.0))).label(str(text), valign="bottom"))
    else:
        d.add(e.Label().at((x + 0.55, (y + to_y) / 2)).label(str(text), halign="left", valign="center"))


def _wire(d: _Drawing, *points: Any) -> None:
    for start, end in zip(points, points[1:], strict=False):
        d.add(e.Line().endpoints(start, end))


def _dots(d: _Drawing, *points: Any) -> None:
    for point in points:
        d.add(e.Dot().at(point))


def _box(d: _Drawing, left: float, right: float, text: str, top: float = 0.6, bottom: float = -3.6) -> None:
    _wire(d, (left, top), (right, top), (right, bottom), (left, bottom), (left, top))
    d.add(e.Label().at(((left + right) / 2, (top + bottom) / 2)).label(text, valign="center"))


def _rows(d: _Drawing, rows: list[tuple[str, Any, object, str]]) -> None:
    """Each row joins two terminals through one part."""
    for index, (left, element, text, right) in enumerate(rows):
        y = -1.7 * index
        _part(d, element, (0, y), (4, y), text)
        _terminal(d, (0, y), left, "left")
        _terminal(d, (4, y), right, "right")


def _optocoupler(d: _Drawing, x: float, pins: str) -> None:
    """From the upper and the lower rail at x, with a diode against reverse voltage."""
    _part(d, e.Diode(), (x, -3), (x, 0), "1N4148")
    _dots(d, (x, 0), (x, -3))
    for y in (0, -3):
        _wire(d, (x, y), (x + 2.5, y))
    _box(d, x + 2.5, x + 7, "H11L1M")
    for y, left, right in ((0, "1 anode", "VCC 6"), (-2, "", "OUT 4"), (-3, "2 cathode", "GND 5")):
        d.add(e.Label().at((x + 2.7, y - 0.1)).label(left, halign="left", valign="center"))
        d.add(e.Label().at((x + 6.8, y - 0.1)).label(right, halign="right", valign="center"))
    _wire(d, (x + 7, 0), (x + 11, 0))
    _wire(d, (x + 7, -2), (x + 11, -2))
    _wire(d, (x + 7, -3), (x + 11, -3))
    _part(d, e.ResistorIEC(), (x + 8.5, 0), (x + 8.5, -2), v.PULL_UP)
    _dots(d, (x + 8.5, 0), (x + 8.5, -2))
    for y, text in ((0, "3V3, with 100 nF to GND"), (-2, pins), (-3, "GND")):
        _terminal(d, (x + 11, y), text, "right")


def _rails(d: _Drawing, upper: str, lower: str, until: float) -> None:
    _terminal(d, (0, 0), upper, "left")
    _terminal(d, (0, -3), lower, "left")
    _wire(d, (0, -3), (until, -3))


def desk_box(d: _Drawing) -> None:
    lamps = {"green": w.RUN_LAMP, "yellow": w.PREPARE_LAMP, "red": w.BRAKE_LAMP, "orange, fault": w.FAULT_LAMP}
    card = {"DO": w.SD_MISO, "CS": w.SD_SELECT, "CLK": w.SD_CLOCK, "DI": w.SD_MOSI}
    _rows(
        d,
        [
            ("3V3 (pin 36)", e.Line(), "", "receiver VIN, and card 3V"),
            ("GND (pin 38)", e.Line(), "", "receiver GND, and card GND"),
            (gpio(w.RECEIVER_RX), e.Line(), "", "receiver TX"),
            *((gpio(pin), e.Line(), "", f"card {name}") for name, pin in card.items()),
            *(
                (gpio(pin), e.ResistorIEC(), v.LAMP, f"anode of the LED ({name}); cathode to GND")
                for name, pin in lamps.items()
            ),
            (gpio(w.BUZZER), e.ResistorIEC(), v.BUZZER_BASE, "base of a BC337; emitter to GND"),
            ("VSYS (pin 39)", e.RBox(), "active buzzer", "collector of the BC337"),
            (gpio(w.DRY_RAIL), e.Switch(), "closed for dry rail", "GND"),
            (gpio(w.BUTTON), e.Button(), "button", "GND"),
        ],
    )


def supply(d: _Drawing) -> None:
    _rails(d, "battery +", "battery −", 6)
    _part(d, e.Fuse(), (0, 0), (3, 0), "1 A, slow, for DC")
    _part(d, e.Diode(), (3, 0), (6, 0), "1N4007")
    models = "24 V: THN 10-2411WIR", "36, 48 V: THN 10-4811WIR", "72 to 110 V: THN 10-7211WIR"
    _box(d, 6, 12, "\n".join(["Isolated 5 V converter", *models]))
    _part(d, e.Schottky(), (12, 0), (14, 0), "1N5819")
    _wire(d, (12, -3), (14, -3))
    _terminal(d, (14, 0), "VSYS (pin 39)", "right")
    _terminal(d, (14, -3), "GND (pin 38)", "right")


def contact_input(d: _Drawing) -> None:
    _rails(d, "contact", "battery −", 9)
    for x in (0, 3):
        _part(d, e.ResistorIEC(), (x, 0), (x + 3, 0), "R")
    _part(d, e.Zener(), (9, 0), (6, 0), "Z")
    _optocoupler(d, 9, "a contact's pin, from those below")
    lines = [f"At {at} V, each R is {one.each_of_two}, and Z is {one.zener_v:g} V." for at, one in v.CONTACTS.items()]
    lines += [f"Notch, lowest bit first: {gpio(*w.NOTCH)}.", f"Brake: {gpio(w.BRAKE)}."]
    lines.append(f"Electric brake: {gpio(w.ELECTRIC_BRAKE)}.")
    for index, line in enumerate(lines):
        d.add(e.Label().at((0, -4.6 - 0.6 * index)).label(line, halign="left"))


def axle_voltage(d: _Drawing) -> None:
    _rails(d, "signal", "sensor's 0 V", 6)
    _part(d, e.ResistorIEC(), (0, 0), (3, 0), v.AXLE_SERIES)
    _part(d, e.Diode(), (3, 0), (6, 0), "1N4148")
    _optocoupler(d, 6, f"A: {gpio(w.AXLE_A)}; B: {gpio(w.AXLE_B)}")


def axle_current(d: _Drawing) -> None:
    _rails(d, "7 or 14 mA", "sensor's 0 V", 6)
    _wire(d, (0, 0), (3, 0))
    _part(d, e.ResistorIEC(), (1.5, 0), (1.5, -3), v.AXLE_SHUNT)
    _dots(d, (1.5, 0), (1.5, -3))
    _part(d, e.Zener(), (6, 0), (3, 0), "LM4040, 3.0 V")
    _optocoupler(d, 6, f"A: {gpio(w.AXLE_A)}; B: {gpio(w.AXLE_B)}")


def analogue_input(d: _Drawing) -> None:
    _rails(d, "IN", "AGND (pin 33)", 16)
    _wire(d, (0, 0), (1, 0))
    _part(d, e.ResistorIEC(), (1, 0), (1, -3), v.PULL_DOWN)
    _part(d, e.ResistorIEC(), (1, 0), (4, 0), v.FILTER_FIRST)
    _part(d, e.Capacitor(), (4, 0), (4, -3), f"{v.FILTER_FIRST_F * 1e9:.0f} nF")
    _wire(d, (4, 0), (7, 0))
    _part(d, e.Schottky(), (7, -3), (7, 0), "BAT85")
    _part(d, e.Schottky(), (7, 0), (7, 2.5), "BAT85")
    _terminal(d, (7, 2.5), "3V3", "top")
    _part(d, e.ResistorIEC(), (7, 0), (10.5, 0), v.FILTER_SECOND)
    _part(d, e.Capacitor(), (10.5, 0), (10.5, -3), f"{v.FILTER_SECOND_F * 1e9:.0f} nF")
    _wire(d, (10.5, 0), (12, 0))
    _dots(d, *((x, y) for x in (1, 4, 7, 10.5) for y in (0, -3)))
    pins = f"current: {gpio(w.CURRENT)}\nvoltage: {gpio(w.VOLTAGE)}\npressure: {gpio(w.BRAKE_PRESSURE)}"
    _terminal(d, (12, 0), pins, "right")
    _part(d, e.Zener(), (16, -3), (16, -1.5), "LM4040, 3.0 V (one for all)")
    _terminal(d, (16, -1.5), "ADC_VREF (pin 35)", "right")


def current_loop(d: _Drawing) -> None:
    _rails(d, "4 to 20 mA", "loop's return", 5)
    _wire(d, (0, 0), (5, 0))
    _part(d, e.ResistorIEC(), (2, 0), (2, -3), v.BURDEN)
    _dots(d, (2, 0), (2, -3))
    _terminal(d, (5, 0), "IN", "right")
    _terminal(d, (5, -3), "AGND", "right")


def bipolar_voltage(d: _Drawing) -> None:
    _terminal(d, (0, 0), "±10 V", "left")
    _wire(d, (0, 0), (1, 0))
    _part(d, e.ResistorIEC(), (1, 0), (1, -3), v.BIPOLAR_OPEN)
    _terminal(d, (1, -3), "−15 V", "bottom")
    _part(d, e.ResistorIEC(), (1, 0), (5, 0), v.BIPOLAR_IN)
    _wire(d, (5, 0), (8, 0))
    _terminal(d, (8, 0), "IN", "right")
    _part(d, e.ResistorIEC(), (5, 0), (5, -3), v.BIPOLAR_OFFSET)
    _part(d, e.ResistorIEC(), (5, -3), (9, -3), v.BIPOLAR_FEED, "bottom")
    _terminal(d, (9, -3), "+15 V", "right")
    _part(d, e.Zener(), (5, -6), (5, -3), "LM4040, 3.0 V")
    _terminal(d, (5, -6), "AGND, the signal's 0 V and the ±15 V supply's common", "bottom")
    _dots(d, (1, 0), (5, 0), (5, -3))


def loop_back_plug(d: _Drawing) -> None:
    def source(pin: int) -> str:
        return f"{loop_back.OUTPUTS[pin]}: {gpio(pin)}"

    rows: list[tuple[str, Any, object, str]] = []
    for name, (pin, output) in loop_back.WIRES.items():
        rows.append((source(output), e.ResistorIEC(), v.PLUG_SERIES, f"{name}: {gpio(pin)}"))
    for name, (_, feeds) in loop_back.DIVIDERS.items():
        rows += [(source(pin), e.ResistorIEC(), v.Resistor(ohm), f"{name}: its IN") for pin, ohm in feeds.items()]
    _rows(d, rows)


def draw_all(folder: Path) -> None:
    isolated = supply, contact_input, axle_voltage, axle_current
    for draw in (desk_box, *isolated, analogue_input, current_loop, bipolar_voltage, loop_back_plug):
        drawing = schemdraw.Drawing(canvas="svg", fontsize=12, bgcolor="white", margin=1.5)
        draw(drawing)
        (folder / f"{draw.__name__.replace('_', '-')}.svg").write_bytes(drawing.get_imagedata("svg"))


if __name__ == "__main__":
    draw_all(FOLDER)
