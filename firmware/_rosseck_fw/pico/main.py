"""MicroPython runs this at every start. `rosseck deploy` writes it last, so half an installation never runs."""

import sys

sys.path.insert(0, "/rosseck")

from _rosseck_fw.pico.loop import run

run("/rosseck", "/logs")
