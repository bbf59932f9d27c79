"""The whole firmware on MicroPython's Unix port, with stand-ins for the Pico's hardware."""

import json
import os
import subprocess
import tty
from contextlib import contextmanager
from pathlib import Path

from _rosseck_hil.rigs import FIRMWARE_PATH, micropython_command
from rosseck._files.formats.recording import read_recording
from support import compiled, missing, route_of

UPY = Path(__file__).parent / "upy"


def upy(script, *arguments):
    command = micropython_command() or missing("MicroPython's Unix port")
    return [*command, str(UPY / script), *map(str, arguments)]


def new_card(path, megabytes=8):
    with path.open("wb") as file:
        file.truncate(megabytes << 20)
    subprocess.run(upy("card_tool.py", path), check=True)
    return str(path)


def card_logs(card, folder):
    folder.mkdir()
    subprocess.run(upy("card_tool.py", card, folder), check=True)
    return sorted(folder.iterdir())


@contextmanager
def raw_pty():
    """The board's end, which never blocks, and the name of the host's."""
    far, near = os.openpty()
    try:
        tty.setraw(near)
        os.set_blocking(far, False)
        yield far, os.ttyname(near)
    finally:
        os.close(far)
        os.close(near)


class StandIn:
    def __init__(self, folder, train, route=None, timetable=None, firmware=FIRMWARE_PATH):
        self.folder, self.settings = folder / "board", {}
        self.folder.mkdir()
        self.firmware = firmware
        route = route or route_of((0, 0), (50_000, 0))
        files = compiled(train, route, 1, timetable=timetable)
        for name, data in files.items():
            (self.folder / name).write_bytes(data)

    def set(self, **settings):
        self.settings |= settings
        (self.folder / "next.json").write_text(json.dumps(self.settings))
        (self.folder / "next.json").replace(self.folder / "world.json")

    def run(self, seconds, commands=b"", **settings):
        """From power on to power off, as fast as it will go. Returns what came over USB."""
        self.set(seconds=seconds, **settings)
        with (self.folder / "usb.run").open("wb") as usb:
            subprocess.run(upy("pico_main.py", self.firmware, self.folder), input=commands, stdout=usb, check=True)
        return read_recording(self.folder / "usb.run")

    @contextmanager
    def plugged_in(self, pace=4, **settings):
        """Yields the name of its serial port."""
        self.set(pace=pace, **settings)
        with raw_pty() as (far, name):
            process = subprocess.Popen(upy("pico_main.py", self.firmware, self.folder), stdin=far, stdout=far)
            try:
                yield name
            finally:
                process.kill()
                process.wait()

    def journal(self, what):
        entries = map(json.loads, (self.folder / "journal").read_text().splitlines())
        return [(time_s, value) for time_s, kind, value in entries if kind == what]

    @property
    def time_s(self):
        """By its own clock, while the fault lamp blinks."""
        whole_lines = (self.folder / "journal").read_text().split("\n")[:-1]
        return json.loads(whole_lines[-1])[0]

    def logs(self):
        return sorted((self.folder / "logs").iterdir())
