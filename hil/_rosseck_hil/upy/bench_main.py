"""Runs the firmware in bench mode on MicroPython's Unix port, with stdin and stdout as its serial line."""

# ruff: noqa: E402

import gc
import os
import select
import sys

sys.path.insert(0, sys.argv[1])
gc.threshold(16_000)  # while loading, as on the board: holes in the heap slow every allocation

from _rosseck_fw.bench import run_bench
from _rosseck_fw.link import Link
from _rosseck_fw.protocol import ENTER_BENCH, RELOAD
from _rosseck_fw.station import Station
from _rosseck_fw.storage import logbook

MOST_UNSENT = 2048


class StandardStreams:
    """Neither blocks: the parent has set that on the descriptors."""

    def __init__(self):
        self.gone = False
        self._in, self._out = open(0, "rb"), open(1, "wb")
        self._buffer = memoryview(bytearray(2 * MOST_UNSENT))  # one that grew might find no room in a capped heap
        self._unsent = 0
        self._poll = select.poll()
        self._poll.register(self._in, select.POLLIN)

    def read(self):
        try:
            return self._in.read(512) or b""
        except OSError:
            self.gone = True
            return b""

    def write(self, data):
        """It only gathers: a write for each frame would wake the host each time."""
        if self._unsent > MOST_UNSENT:
            return 0
        taken = memoryview(data)[:MOST_UNSENT]
        self._buffer[self._unsent : self._unsent + len(taken)] = taken
        self._unsent += len(taken)
        return len(taken)

    def send(self):
        try:
            if self._unsent:
                sent = self._out.write(self._buffer[: self._unsent]) or 0
                rest = self._buffer[sent : self._unsent]
                self._buffer[: len(rest)] = rest
                self._unsent = len(rest)
        except OSError:
            self.gone = True

    def wait(self, busy):
        self.send()
        if not busy:
            for _, events in self._poll.ipoll(20):
                self.gone = self.gone or bool(events & select.POLLHUP)
        return not self.gone


class CardFile:
    """It fails once the bench has put a file named `dead` beside it."""

    def __init__(self, path):
        self._folder, self._file = path.rsplit("/", 1)[0], open(path, "wb")
        self.write, self.close = self._file.write, self._file.close

    def flush(self):
        if "dead" in os.listdir(self._folder):
            raise OSError(5)
        self._file.flush()


def main():
    line = StandardStreams()
    link, wish, handover = Link(line), ENTER_BENCH, None
    volumes = [(folder, 1) for folder in sys.argv[3:]]
    logbook.open = lambda path, mode="r": CardFile(path) if mode == "wb" else open(path, mode)
    while wish in (ENTER_BENCH, RELOAD):
        station = Station(sys.argv[2], link, volumes, "bench", None, handover)
        gc.threshold(-1)
        wish = run_bench(station, line.wait)
        line.send()
        handover = station.hand_over() if wish == RELOAD else None
        station.close()
        del station
        gc.collect()


if __name__ == "__main__":
    try:
        main()
    except Exception as error:  # MicroPython would print it down the serial line
        sys.print_exception(error, open(2, "w"))
