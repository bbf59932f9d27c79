"""What `doctor --self-test` makes of the board's readings. The emulator's test shows that the board takes them."""

import pytest

from _rosseck_fw import protocol as p
from _rosseck_fw.pico import wiring
from rosseck._doctor.loop_back import DIVIDERS, OUTPUTS, WIRES, verdicts, volts


def measured(wires=None, open_input="", reference_v=3.0, counts=(p.PULSES_MASK - 10, 89, 59)):
    """`wires` says what an input is joined to instead: an output, "ground" or "nothing"."""
    steps = []
    for high in (None, *OUTPUTS):
        joined = {pin: (wires or {}).get(name, output) for name, (pin, output) in WIRES.items()}
        levels = sum(1 << pin for pin, source in joined.items() if source in (high, "nothing"))
        inputs_v = [0 if name == open_input else volts(feeds, high) for name, (_, feeds) in DIVIDERS.items()]
        steps.append([levels, *(input_v / reference_v * 4096 * p.CODE_STEPS for input_v in inputs_v)])
    return {"steps": steps, "counts": list(counts)}


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ({}, {}),
        ({"wires": {"notch 4": "nothing"}}, {"notch 4": "broken wire"}),
        ({"wires": {"brake": "ground"}}, {"brake": "shorted to ground"}),
        ({"wires": {"axle A": wiring.TEST_B}}, {"axle A": "follows the test B output"}),
        ({"open_input": "voltage"}, {"voltage": "does not arrive"}),
        ({"reference_v": 3.3}, dict.fromkeys(DIVIDERS, "the 3.0 V reference")),
        ({"counts": (0, 97, 67)}, {"axle count": "pulses are lost"}),
    ],
)
def test_it_names_the_fault_and_no_other(fault, named):
    failed = {name: one["verdict"] for name, one in verdicts(measured(**fault)).items() if not one["ok"]}
    assert failed.keys() == named.keys()
    for name, words in named.items():
        assert words in failed[name]
