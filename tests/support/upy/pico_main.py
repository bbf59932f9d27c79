"""Runs the whole firmware, board layer included, against the stand-ins: pico_main.py FIRMWARE FOLDER."""

import sys

sys.path.insert(0, sys.argv[1])

from stand_ins import World, install

world = World(sys.argv[2])
install(world)

from _rosseck_fw.pico import heap  # noqa: E402

heap.load_firmware()

from _rosseck_fw.pico.loop import run  # noqa: E402

run(world.folder, world.logs)
world.note("repl")
