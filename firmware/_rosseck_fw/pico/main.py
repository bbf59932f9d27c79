"""MicroPython runs this at every start. `rosseck deploy` writes it last, so half an installation never runs."""

import sys

import micropython


def main() -> None:
    from _rosseck_fw.pico.heap import load_firmware

    load_firmware()
    from _rosseck_fw.pico.loop import run

    run("/rosseck", "/logs")


micropython.kbd_intr(-1)  # before anything is loaded, since a frame from the host may hold the byte for Ctrl-C
sys.path.insert(0, "/rosseck")
try:
    main()
finally:
    micropython.kbd_intr(3)
