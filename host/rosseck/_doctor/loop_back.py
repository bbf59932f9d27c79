"""The loop-back plug: how it is wired, and what the board's readings through it mean."""

from typing import Any

from _rosseck_fw import protocol as p
from _rosseck_fw.pico import wiring as w

OUTPUTS = {
    w.TEST_A: "test A",
    w.TEST_B: "test B",
    w.RUN_LAMP: "run lamp",
    w.PREPARE_LAMP: "prepare lamp",
    w.BRAKE_LAMP: "brake lamp",
    w.FAULT_LAMP: "fault lamp",
    w.BUZZER: "buzzer",
}
# For each input: its pin, and the output that the plug joins to it.
WIRES = {
    "axle A": (w.AXLE_A, w.TEST_A),
    "axle B": (w.AXLE_B, w.TEST_B),
    "brake": (w.BRAKE, w.TEST_A),
    "electric brake": (w.ELECTRIC_BRAKE, w.TEST_B),
    **{f"notch {1 << bit}": pair for bit, pair in enumerate(zip(w.NOTCH, list(OUTPUTS)[2:], strict=True))},
}
# For each analogue input: its pin, and the ohms through which outputs feed it.
DIVIDERS = {
    "current": (w.CURRENT, {w.TEST_A: 10e3}),
    "voltage": (w.VOLTAGE, {w.TEST_B: 10e3}),
    "pressure": (w.BRAKE_PRESSURE, {w.TEST_A: 20e3, w.TEST_B: 20e3}),
}
PULL_DOWN_OHM, LOGIC_V, REFERENCE_V = 10e3, 3.3, 3.0
PULSES = [100, -30]
SLACK, SLACK_V = 0.05, 0.02  # a reference that is missing takes 9 % off


def volts(feeds: dict[int, float], high: int | None) -> float:
    """At an analogue input, while this output is high and the others are low."""
    siemens = 1 / PULL_DOWN_OHM + sum(1 / ohm for ohm in feeds.values())
    return LOGIC_V / feeds[high] / siemens if high in feeds else 0.0


def verdicts(measured: dict[str, Any]) -> dict[str, dict[str, Any]]:
    steps = dict(zip([None, *OUTPUTS], measured["steps"], strict=True))
    found = {}
    for name, (pin, output) in WIRES.items():
        high_with = [driven for driven, step in steps.items() if step[0] >> pin & 1]
        found[name] = f"GP{output} to GP{pin}", _wire_fault(high_with, output)
    for column, (name, (_, feeds)) in enumerate(DIVIDERS.items(), 1):
        read_v = {driven: step[column] / p.CODE_STEPS / 4096 * REFERENCE_V for driven, step in steps.items()}
        first = next(iter(feeds))
        found[name] = f"{read_v[first]:.2f} V for {volts(feeds, first):.2f} V", _divider_fault(read_v, feeds)
    counts = measured["counts"]
    half = (p.PULSES_MASK + 1) // 2
    counted = [(after - before + half) % (2 * half) - half for before, after in zip(counts, counts[1:], strict=False)]
    found["axle count"] = f"{counted} of {PULSES}", "" if counted == PULSES else "pulses are lost: check axle A and B"
    return {
        name: {"ok": not fault, "reading": text, "verdict": fault or "good"} for name, (text, fault) in found.items()
    }


def _wire_fault(high_with: list[int | None], output: int) -> str:
    if high_with == [output]:
        return ""
    if None in high_with:  # only its pull-up holds it
        return f"broken wire: it does not follow the {OUTPUTS[output]} output"
    if not high_with:
        return f"shorted to ground, or the {OUTPUTS[output]} output is dead"
    other = next(pin for pin in high_with if pin not in (output, None))
    return f"crossed or shorted: it follows the {OUTPUTS[other or 0]} output"


def _divider_fault(read_v: dict[int | None, float], feeds: dict[int, float]) -> str:
    wanted_v = {driven: volts(feeds, driven) for driven in read_v}
    wrong = [at for at in read_v if abs(read_v[at] - wanted_v[at]) > SLACK * wanted_v[at] + SLACK_V]
    if not wrong:
        return ""
    if any(read_v[output] < wanted_v[output] / 4 for output in feeds):
        return "broken wire, or shorted to ground: the test voltage does not arrive"
    if any(at not in feeds for at in wrong):
        return "it has a voltage with no test signal: check its 10 kΩ to ground, and for a short to another wire"
    return "the voltage is off: check its resistors, and the 3.0 V reference"
