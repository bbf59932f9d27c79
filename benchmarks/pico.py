"""Tick time and free heap on the emulated RP2040, on the 300 km route, with logging and streaming on.

Arguments: the cases; by default all.
"""

import os
import sys
import threading
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
from _common import report, run

from _rosseck_fw import protocol as p
from _rosseck_hil.duty import Duty
from _rosseck_hil.emulated import drive_emulated
from _rosseck_hil.harness import Harness
from _rosseck_hil.loop import Scene
from _rosseck_hil.receiver import NOON, Receiver, with_a_course
from _rosseck_hil.rp2040 import Chip
from rosseck._commands.live import recording
from rosseck._deploy.package import package, stored_bytes
from rosseck._files.formats.recording import read_recording
from rosseck._files.inputs import Inputs
from rosseck._model.programme import Coast, Programme
from rosseck._model.route import Route
from rosseck._model.train import Train
from rosseck._model.working import lay_on
from support import EXAMPLES, changed, compiled, long_route
from support.timetabled import running_times_s, write_timetable

ALLOWED = 1.1  # by the timetable, of the shortest running times


class Case(NamedTuple):
    train: Train
    route: Route
    speed_ms: float = 27.7
    start_m: float = 2500
    seconds: float = 8
    timed_s: float | None = None  # by the clock, since the bench would have begun its timetable
    placed: bool = True  # by the host; otherwise the receiver must find the train
    true: Train | None = None  # where it differs from its file
    programme: Programme | None = None


def measure(name: str, image: Path, case: Case, folder: Path) -> None:
    train, route, timetable, began = case.train, case.route, None, NOON
    if case.timed_s is not None:
        times = write_timetable(
            folder / "t.csv", [stop.name for stop in route.halts], ALLOWED * running_times_s(train, route)
        )
        timetable = Inputs().timetable(times)
        began = Duty(lay_on(timetable, route, False, []), {}).began + timedelta(seconds=case.timed_s)
    files = package(compiled(train, route, 1, timetable=timetable, programme=case.programme))
    scene = Scene(case.true or train, route, speed_ms=case.speed_ms, stated=train, start_m=case.start_m)
    if train.sensors.has_receiver:
        scene.fit_receiver(Receiver(route, 1, 0.0, 0, began))
        scene.driver.halts.gives_position = case.placed
    with recording(folder / f"{name}.run", []) as live:
        harness = Harness(Chip(image, files), train)
        health = drive_emulated(scene, harness, live.recorder, case.seconds, threading.Event(), lambda _: None)
    stream = read_recording(folder / f"{name}.run").streams[0]
    if train.sensors.has_receiver:
        report(f"emulator, {name}: fixes", np.isfinite(stream.fix_column("latitude")).sum(), least=5)
    if timetable:
        pacing = (stream.samples["flags"] & p.NO_CLOCK == 0) & (stream.samples["advice"] != p.UNAVAILABLE)
        report(f"emulator, {name}: ticks with a clock and advice", pacing.sum(), least=120)
    report(f"emulator, {name}: flash used", stored_bytes(files) / 1000, "kB")
    report(f"emulator, {name}: median tick", health["tick_ms"]["median"], "ms")
    report(f"emulator, {name}: worst tick", health["tick_ms"]["worst"], "ms", most=28)
    report(f"emulator, {name}: heap free", health["heap_free_bytes"] / 1000, "kB", least=60)
    report(f"emulator, {name}: lost", live.result()["lost"], "samples", most=0)


def main(folder: Path) -> None:
    image = os.environ.get("ROSSECK_PICO_UF2")
    if not image:
        print("emulator: skipped, since ROSSECK_PICO_UF2 does not name the Pico's image")
        return
    locomotive = Inputs().train(EXAMPLES / "locomotive.toml")
    fitted = changed(locomotive, sensors={"brake_pressure": True, "receiver": True})
    alternating = changed(locomotive, sensors={"current": "ac", "voltage": "ac", "flash_rate_hz": 2.0})
    sluggish = changed(fitted, mass_t=1.05 * fitted.mass_t, brake={"block_force_ratio": 0.54})
    desk_box = changed(locomotive, sensors={"axle_channels": 0, "current": "none"})
    mapped = with_a_course(long_route())
    cases = {
        "cruising": Case(fitted, mapped, timed_s=170),
        "searching": Case(fitted, mapped, placed=False, seconds=10),
        "pulling": Case(fitted, mapped, 9, start_m=9780, seconds=12, timed_s=470, true=sluggish),
        "stopping": Case(fitted, mapped, 6, start_m=9930, seconds=12, timed_s=490, true=sluggish),
        "leading": Case(desk_box, mapped, seconds=10, programme=Programme("", [Coast(1, 1, 2600, 95, 4000, 80)])),
        "crowded": Case(alternating, long_route(crowded=True), 20),  # RMS, a limit in every section, and gaining speed
    }
    for name in sys.argv[1:] or cases:
        measure(name, Path(image), cases[name], folder)


if __name__ == "__main__":
    run(main)
