"""Our own circuits in ngspice, at the corners of tolerance and supply."""

import csv
import re
from xml.etree import ElementTree

import pytest

import circuit_values as v
import schematics
from _rosseck_fw.pico import wiring
from rosseck._doctor import loop_back
from support import ROOT
from support.spice import around, corners, simulate

ON_A, OFF_A, MOST_LED_A, MOST_REVERSE_V = 1.25 * 1.6e-3, 0.3e-3, 30e-3, 6  # the H11L1M's, with a quarter for ageing
LEDS = "low_led", "high_led"
LOGIC_V = around(3.3, 0.03)
LEAKS_A = -1e-6, 1e-6
CODE_V = 3.0 / 4096
OPEN_V, TOP_V = 160 * CODE_V, 4090 * CODE_V  # as the firmware has them
OPTOCOUPLER = "Vled led anode 0\nDled anode 0 {model}\nDreverse 0 led silicon\n"
INPUT = f"""
Rdown in 0 {{down}}
Rfirst in mid {{first}}
Cfirst mid 0 {{first_f}}
Dlow 0 mid schottky
Dhigh mid rail schottky
Vrail rail 0 {{logic}}
Rsecond mid pin {v.FILTER_SECOND.ohm}
Csecond pin 0 {{second_f}}
Ileak 0 pin {{leak}}
"""
NOMINAL = {"down": [v.PULL_DOWN.ohm], "first": [v.FILTER_FIRST.ohm], "logic": [3.3], "leak": [0]}
NOMINAL |= {"first_f": [v.FILTER_FIRST_F], "second_f": [v.FILTER_SECOND_F]}
WORST = NOMINAL | {"down": around(v.PULL_DOWN.ohm), "logic": LOGIC_V, "leak": LEAKS_A}
BIPOLAR = """
Vsignal source 0 {signal} AC 1
Rwire source signal {wire}
Ropen signal minus {open}
Vminus minus 0 -{supply}
Rin signal in {series}
Roffset in reference {offset}
Vplus plus 0 {supply}
Rfeed plus fed {feed}
Vfed fed reference 0
Vshunt reference cathode 0
Xshunt 0 cathode zener volts={volts}
"""
BIPOLAR_NOMINAL = {"wire": [1], "open": [v.BIPOLAR_OPEN.ohm], "series": [v.BIPOLAR_IN.ohm], "supply": [15]}
BIPOLAR_NOMINAL |= {"offset": [v.BIPOLAR_OFFSET.ohm], "feed": [v.BIPOLAR_FEED.ohm], "volts": [2.99]}


def within_its_power(resistor, volts):
    return volts**2 / (0.99 * resistor.ohm) <= 2 / 3 * resistor.watt


def within_a_pins_range(case):
    return -0.3 <= case["pin"] <= case["logic"] + 0.3


def led_is_safe(case):
    return case["Vled"] < MOST_LED_A and case["led"] > -MOST_REVERSE_V


@pytest.mark.parametrize("battery_v", v.CONTACTS)
def test_the_contact_circuit_switches_over_the_batterys_whole_range(battery_v):
    resistor, zener_v = v.CONTACTS[battery_v]
    netlist = "Vin in 0 {volts}\nR1 in a {ohm}\nR2 a b {ohm}\nXz led b zener volts={knee}\n" + OPTOCOUPLER
    volts = [share * battery_v for share in (-1.4, 0, 0.2, 0.6, 1.4)]
    cases = corners(volts=volts, ohm=around(resistor.ohm), knee=around(zener_v, 0.05), model=LEDS)
    for case in simulate(netlist, cases, ["Vled", "led", "a", "Vin"]):
        assert case["Vled"] >= ON_A if case["volts"] > battery_v / 2 else case["Vled"] < OFF_A, case
        assert led_is_safe(case)
        assert within_its_power(resistor, case["volts"] - case["a"]), case
        assert -case["Vin"] * case["knee"] < 2 / 3 * 0.5


def test_the_axle_voltage_circuit_switches_for_a_sensor_on_10_to_30_v():
    netlist = "Vin in 0 {volts}\nR1 in a {ohm}\nD1 a led silicon\n" + OPTOCOUPLER
    cases = corners(volts=[-30, 0, 1.5, 8, 30], ohm=around(v.AXLE_SERIES.ohm), model=LEDS)
    for case in simulate(netlist, cases, ["Vled", "led", "a"]):
        assert case["Vled"] >= ON_A if case["volts"] >= 8 else case["Vled"] < OFF_A, case
        assert led_is_safe(case)
        assert within_its_power(v.AXLE_SERIES, case["volts"] - case["a"])


def test_the_axle_current_circuit_tells_7_ma_from_14():
    netlist = "Iin 0 in {amps}\nR1 in 0 {ohm}\nXz led in zener volts={knee}\n" + OPTOCOUPLER
    cases = corners(amps=[0, 6e-3, 8e-3, 12e-3, 16e-3], ohm=around(v.AXLE_SHUNT.ohm), knee=around(3.0), model=LEDS)
    for case in simulate(netlist, cases, ["Vled", "led", "in"]):
        assert case["Vled"] >= ON_A if case["amps"] > 10e-3 else case["Vled"] < OFF_A, case
        assert case["Vled"] < 15e-3  # the LM4040's most
        assert within_its_power(v.AXLE_SHUNT, case["in"])


def test_the_current_loop_circuit_is_in_range_and_an_open_wire_reads_as_open():
    cases = corners(amps=[-20e-3, 0, 3.6e-3, 22e-3, 30e-3], ohm=around(v.BURDEN.ohm), **WORST)
    for case in simulate("Iin 0 in {amps}\nRburden in 0 {ohm}\n" + INPUT, cases, ["pin", "in"]):
        assert within_a_pins_range(case) or (case["amps"] < 0 and case["pin"] > -0.35), case
        assert (case["pin"] < OPEN_V) == (case["amps"] <= 0)
        assert (case["pin"] > TOP_V) == (case["amps"] > 25e-3)
        assert within_its_power(v.BURDEN, case["in"])


def test_the_bipolar_circuit_is_in_range_and_an_open_wire_reads_as_open():
    spread = {key: around(BIPOLAR_NOMINAL[key][0]) for key in ("series", "offset", "volts")}
    ranges = WORST | BIPOLAR_NOMINAL | spread | {"supply": around(15, 0.05), "logic": LOGIC_V[:1]}
    cases = corners(**ranges | {"signal": [-15, -10, 10, 15]}) + corners(**ranges | {"signal": [0], "wire": [1e12]})
    for case in simulate(BIPOLAR + INPUT, cases, ["pin", "signal", "Vshunt", "source"]):
        assert within_a_pins_range(case), case
        if case["wire"] > 1:
            assert case["pin"] < OPEN_V, case
        elif abs(case["source"]) <= 10:
            assert 1.5 * OPEN_V < case["pin"] < 0.97 * TOP_V, case
        assert 0.1e-3 < case["Vshunt"] < 15e-3
        assert within_its_power(v.BIPOLAR_OPEN, case["signal"] + case["supply"])


def test_an_input_circuit_with_nothing_on_it_reads_as_open():
    assert all(abs(case["pin"]) < OPEN_V / 4 for case in simulate(INPUT, corners(**WORST), ["pin"]))


def manual_row(start):
    text = (ROOT / "docs" / "building.md").read_text(encoding="utf-8")
    row = next(line for line in text.splitlines() if line.startswith(f"| {start} |"))
    return [float(number) for number in re.findall(r"[\d.]+", row.removeprefix(f"| {start} |"))]


@pytest.mark.parametrize(
    ("name", "source", "ranges", "zero", "unit"),
    [
        ("4 to 20 mA", "Iin 0 in {signal} AC 1\nRburden in 0 {ohm}\n", {"ohm": [v.BURDEN.ohm]}, 12e-3, 1e-3),
        ("±10 V", BIPOLAR, BIPOLAR_NOMINAL, 0, 1),
    ],
)
def test_each_analogue_circuit_scales_and_filters_as_the_manual_says(name, source, ranges, zero, unit):
    cases = corners(**NOMINAL | ranges | {"signal": [zero, zero + unit]})
    at_zero, above = (case["pin"] / CODE_V for case in simulate(source + INPUT, cases, ["pin"]))
    steady, *gains = (
        simulate(source + INPUT, cases[:1], ["pin"], at)[0]["pin"] for at in (0.01, 50 / 3, 50, 600, 1197)
    )
    assert manual_row(name)[:2] == pytest.approx([at_zero, above - at_zero], abs=1)
    assert manual_row(name)[2:] == pytest.approx([100 * gain / steady for gain in gains], abs=0.6)


def test_the_filter_circuit_leaves_no_more_ripple_than_the_firmware_is_tested_with():
    """The stand-in's test of folding has 100 codes at the pin, which takes 1,000 codes of ripple at 1 kHz."""
    slow = {key: around(NOMINAL[key][0], 0.1) for key in ("first_f", "second_f")}
    cases = corners(**NOMINAL | slow | {"first": around(v.FILTER_FIRST.ohm)})
    assert all(case["pin"] * 1000 < 100 for case in simulate("Vin in 0 1.5 AC 1\n" + INPUT, cases, ["pin"], 1000))


@pytest.mark.parametrize("name", loop_back.DIVIDERS)
def test_the_plug_circuit_gives_what_the_self_test_expects(name):
    feeds = loop_back.DIVIDERS[name][1]
    high, *low = feeds
    netlist = "Rhigh rail in {ohm}\n" + "".join(f"Rlow{pin} 0 in {feeds[pin]}\n" for pin in low) + INPUT
    wanted_v = loop_back.volts(feeds, high)
    for case in simulate(netlist, corners(**WORST | {"ohm": around(feeds[high])}), ["pin"]):
        assert abs(case["pin"] - wanted_v) <= loop_back.SLACK * wanted_v + loop_back.SLACK_V


def test_the_circuit_drawings_show_todays_pins_and_values(tmp_path):
    def texts(folder):
        return {path.name: list(ElementTree.parse(path).getroot().itertext()) for path in folder.glob("*.svg")}

    schematics.draw_all(tmp_path)
    assert texts(schematics.FOLDER) == texts(tmp_path), "run hardware/schematics.py"
    pins = [pins for name, pins in vars(wiring).items() if name.isupper()]
    wired = {pin for one in pins for pin in (one if isinstance(one, tuple) else [one])}
    assert set(map(int, re.findall(r"GP(\d+)", str(texts(tmp_path))))) == wired


def test_every_resistor_of_the_circuits_can_be_ordered():
    with open(ROOT / "docs" / "parts.csv", encoding="utf-8", newline="") as file:
        parts = list(csv.DictReader(file))
    resistors = [one for one in vars(v).values() if isinstance(one, v.Resistor)]
    resistors += [contact.each_of_two for contact in v.CONTACTS.values()]
    listed = {part["part_number"].removesuffix(", 1 %") for part in parts}
    assert {str(resistor) for resistor in resistors} <= listed
    assert all(part["source"] for part in parts)
