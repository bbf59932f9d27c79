"""MicroPython runs this at every start. `rosseck deploy` writes it last, so half an installation never runs."""

import gc
import sys


def main() -> None:
    from _rosseck_fw.pico.loop import run  # as a global, it would lead the collector past heap.py's chain

    run("/rosseck", "/logs")


sys.path.insert(0, "/rosseck")
gc.threshold(16_000)  # while loading: garbage would leave holes, which every later allocation must search
main()
