"""Runs a circuit through ngspice at every corner of its tolerances."""

import re
import shutil
import subprocess
from itertools import product

from support import missing

# Our own rough models. An optocoupler's LED has 1.0 V or 1.5 V at 10 mA, and the Schottky diode 0.3 V at 1 mA.
MODELS = """
.model low_led D(IS=4.6e-12 N=1.8)
.model high_led D(IS=1e-16 N=1.8)
.model silicon D(IS=2.5e-9 N=1.75 RS=0.6)
.model schottky D(IS=2e-8 N=1.05 RS=2)
.model sharp D(IS=1e-12 N=0.02)
.subckt zener anode cathode volts=1
Dforward anode cathode silicon
Dback cathode inner sharp
Vknee inner anode {volts}
.ends
"""


def around(value, share=0.01):
    return value * (1 - share), value * (1 + share)


def corners(**ranges):
    return [dict(zip(ranges, values, strict=True)) for values in product(*ranges.values())]


def simulate(netlist, cases, probes, hertz=None):
    """For each case, the values of the probes. `netlist` has a {name} for each of a case's values.

    A probe is a node's name, or a voltage source's for its current. With `hertz`, it is a magnitude.
    """
    program = shutil.which("ngspice") or missing("ngspice")
    lines, printed = ["corners", MODELS], []
    for number, case in enumerate(cases):
        lines += [f".subckt c{number} unused", netlist.format(**case), ".ends", f"X{number} 0 c{number}"]
        for probe in probes:
            signal = f"v.x{number}.{probe}#branch" if probe[0] == "V" else f"v(x{number}.{probe})"
            printed.append(f"print {'mag' if hertz else 'real'}({signal.lower()})")
    analysis = f"ac lin 1 {hertz} {hertz}" if hertz else "op"
    script = "\n".join([*lines, ".control", analysis, *printed, "quit", ".endc", ".end"])
    done = subprocess.run([program, "-b"], input=script, capture_output=True, text=True, timeout=100)
    values = [float(value) for value in re.findall(r"^(?:mag|real)\(.*\) = (\S+)$", done.stdout, re.MULTILINE)]
    assert len(values) == len(printed), done.stderr[-2000:]
    rows = zip(*[iter(values)] * len(probes), strict=True)
    return [case | dict(zip(probes, row, strict=True)) for case, row in zip(cases, rows, strict=True)]
