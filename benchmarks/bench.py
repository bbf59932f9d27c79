"""The bench's speed, the demo's time, and ten hours with as small a heap as will do."""

from pathlib import Path

import numpy as np
from _common import python, report, run, timed

import rosseck
from _rosseck_fw import protocol as p
from _rosseck_hil.feed import Feed
from _rosseck_hil.loop import Scene, drive
from _rosseck_hil.rigs import FIRMWARE_PATH, SCRIPTS, board_folder, micropython_command, on_micropython
from rosseck._commands.live import recording
from rosseck._errors import RosseckError
from rosseck._files.formats.recording import read_recording
from rosseck._files.inputs import Inputs
from rosseck._link.board import Board
from rosseck._link.frames import parse_object
from support import EXAMPLES, compiled, route_of

PICO_HEAP = 241_000
MONTH_H = 30 * 24


def ten_hours(folder: Path, heap_bytes: int) -> None:
    folder.mkdir()
    train = Inputs().train(EXAMPLES / "locomotive.toml")
    rows = [(at, 6 * np.sin(at / 3000), 60 if at % 26_000 == 0 else 110) for at in range(0, 1_200_000, 2000)]
    route = route_of(*rows, stops=range(30_000, 1_190_000, 30_000))
    scene = Scene(train, route)
    heaps: list[int] = []

    def sound_heap(board: Board) -> None:
        # At a stop, since near a brake point the board puts off its answer, and the bench's time stands still.
        if feed.sent > 36_000 * len(heaps) + 2000 and not scene.train.speed_ms:
            heaps.append(parse_object(board.ask(p.HEALTH, seen=live.recorder.take)[1])["heap_free_bytes"])

    with board_folder(compiled(train, route)) as files, recording(folder / "day.run", []) as live:
        arguments = ["-X", f"heapsize={heap_bytes}", SCRIPTS / "bench_main.py", FIRMWARE_PATH, files, folder / "logs"]
        with on_micropython([*(micropython_command() or ()), *map(str, arguments)]) as board:
            feed = Feed(board, live.recorder)
            feed.between = sound_heap
            drive(scene, feed, 36_000)
    recorded = read_recording(folder / "day.run")
    (logged,) = map(read_recording, (folder / "logs").iterdir())
    stream = recorded.streams[0]
    report("ten hours: samples", recorded.counts()["samples"], least=720_000)
    report("ten hours: lost on the line", recorded.counts()["lost"], most=0)
    report("ten hours: missing from the board's log", len(stream.samples) - logged.counts()["samples"], most=0)
    report("ten hours: wraps of the pulse count", (np.diff(stream.column("pulses")) < -1e6).sum(), least=1)
    report("ten hours: wraps of the clock", stream.column("time_s")[-1] * 1e6 // 2**30, least=1)
    report("ten hours: samples without advice", (stream.samples["advice"] == p.UNAVAILABLE).sum(), most=0)
    report("ten hours: least heap free", min(heaps), "bytes")
    # The cache of targets fills during the first hours, and the queues hold a few frames more or less.
    settled = heaps[len(heaps) // 2 :]
    lost_per_hour = -np.polyfit(np.arange(len(settled)) / 2, settled, 1)[0]
    report("ten hours: heap lost in each of the last five", lost_per_hour, "bytes", most=heaps[-1] / MONTH_H)


def main(folder: Path) -> None:
    files = {"train": EXAMPLES / "locomotive.toml", "route": EXAMPLES / "line.csv"}
    seconds = timed(lambda: rosseck.bench(**files, out=folder / "x.run"))
    report("bench", read_recording(folder / "x.run").counts()["samples"] / p.RATE_HZ / seconds, "× real time", least=50)
    report("demo", timed(lambda: python("import rosseck, sys; rosseck.demo(out=sys.argv[1])", folder)), "s", most=60)
    # The Unix port's words are twice the size of a Pico's, so the same firmware needs more heap on it.
    for heap_bytes in range(PICO_HEAP, 2 * PICO_HEAP, 10_000):
        try:
            ten_hours(folder / str(heap_bytes), heap_bytes)
            break
        except RosseckError as error:
            if "MemoryError" not in str(error):
                raise
    else:
        raise SystemExit(f"ten hours: the firmware ran out of memory even with {heap_bytes} bytes")
    report("ten hours: heap needed", heap_bytes, "bytes", most=PICO_HEAP)


if __name__ == "__main__":
    run(main)
