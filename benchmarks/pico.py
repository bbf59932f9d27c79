"""Tick time and free heap on the emulated RP2040, on the 300 km route, with logging and streaming on.

Arguments: the cases. Without any, all but `leg` and `approach-1` to `approach-20`, which take far longer.
"""

import os
import random
import sys
import threading
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
from _common import report, run
from _ticks import TickTimes

from _rosseck_fw import protocol as p
from _rosseck_hil.duty import Duty
from _rosseck_hil.emulated import drive_emulated
from _rosseck_hil.faults import parse_fault
from _rosseck_hil.harness import Harness
from _rosseck_hil.loop import Scene
from _rosseck_hil.receiver import NOON, Receiver, with_a_course
from _rosseck_hil.rp2040 import Chip
from rosseck._commands.live import recording
from rosseck._compile.files import compile_files
from rosseck._files.formats.recording import read_recording
from rosseck._files.inputs import Inputs
from rosseck._link.package import package, stored_bytes
from rosseck._model.route import Route
from rosseck._model.timetable import lay_on
from rosseck._model.train import Train
from support import EXAMPLES, changed, long_route
from timetabled import DWELL_S, running_times_s, write_timetable

ALLOWED = 1.1  # by the timetable, of the shortest running times


class Case(NamedTuple):
    train: Train
    route: Route
    speed_ms: float = 27.7
    start_m: float = 2500
    seconds: float = 8
    timed_s: float | None = None  # by the clock, since the bench would have begun its timetable
    placed: bool = True  # by the host; otherwise the receiver must find the train
    faults: tuple[str, ...] = ()
    median_ms: float | None = 3
    true: Train | None = None  # where it differs from its file
    whole: bool = False  # the median is then of all ticks, and not of the last 100


def measure(name: str, image: Path, case: Case, folder: Path) -> None:
    train, route, schedule, began = case.train, case.route, None, NOON
    if case.timed_s is not None:
        times = write_timetable(
            folder / "t.csv", [stop.name for stop in route.halts], ALLOWED * running_times_s(train, route)
        )
        schedule = lay_on(Inputs().timetable(times), route, False, [])
        began = Duty(schedule, {}).began + timedelta(seconds=case.timed_s)
    files = package(compile_files(train, route, 1, [], schedule=schedule))
    faults = [parse_fault(fault) for fault in case.faults]
    scene = Scene(case.true or train, route, speed_ms=case.speed_ms, stated=train, start_m=case.start_m, faults=faults)
    if train.sensors.receiver:
        scene.fit_receiver(Receiver(route, 1, 0.0, 0, began))
        scene.driver.halts.gives_position = case.placed
    with recording(folder / f"{name}.run", []) as live:
        harness = Harness(Chip(image, files), train)
        ticks, stop = TickTimes(harness.chip), threading.Event()
        health = drive_emulated(scene, harness, live.recorder, case.seconds, stop, lambda _: ticks.follow())
    ticks.follow()
    assert max(ticks.all_us) == round(1000 * health["tick_ms"]["worst"]), "those were not the ticks' times"
    median_ms = np.median(ticks.all_us) / 1000 if case.whole else health["tick_ms"]["median"]
    stream = read_recording(folder / f"{name}.run").streams[0]
    if train.sensors.receiver:
        report(f"emulator, {name}: fixes", np.isfinite(stream.fix_column("latitude")).sum(), least=5)
    if schedule:
        pacing = (stream.samples["flags"] & p.NO_CLOCK == 0) & (stream.samples["advice"] != p.UNAVAILABLE)
        report(f"emulator, {name}: ticks with a clock and advice", pacing.sum(), least=120)
    report(f"emulator, {name}: flash used", stored_bytes(files) / 1000, "kB")
    report(f"emulator, {name}: median tick", median_ms, "ms", most=case.median_ms)
    report(f"emulator, {name}: worst tick", health["tick_ms"]["worst"], "ms", most=12)
    report(f"emulator, {name}: heap free", health["heap_free_bytes"] / 1000, "kB", least=80)
    report(f"emulator, {name}: lost", live.result()["lost"], "samples", most=0)


def approaches(train: Train, true: Train, route: Route) -> dict[str, Case]:
    """Each hurries to a random stop from a random place and speed."""
    dice, cases = random.Random(1225), {}
    running_s = np.cumsum(ALLOWED * running_times_s(train, route))
    for number in range(1, 21):
        stop = dice.randrange(3, len(route.halts) - 1)
        start_m, speed_ms = route.halts[stop].position_m - dice.uniform(150, 300), dice.uniform(8, 11)
        due_s = float(running_s[stop - 1]) + DWELL_S * (stop - 1)
        cases[f"approach-{number}"] = Case(train, route, speed_ms, start_m, 25, due_s - 25, median_ms=None, true=true)
    return cases


def main(folder: Path) -> None:
    image = os.environ.get("ROSSECK_PICO_UF2")
    if not image:
        print("emulator: skipped, since ROSSECK_PICO_UF2 does not name the Pico's image")
        return
    locomotive = Inputs().train(EXAMPLES / "locomotive.toml")
    fitted = changed(locomotive, sensors={"brake_pressure": True, "receiver": True})
    alternating = changed(locomotive, sensors={"current": "ac", "voltage": "ac", "flash_rate_hz": 2.0})
    sluggish = changed(fitted, mass_t=1.05 * fitted.mass_t, brake={"block_force_ratio": 0.54})
    mapped = with_a_course(long_route())
    midway_ms = np.interp(153_000, mapped.position_m, mapped.speed_limit_kmh) / 3.6 - 0.1
    cases = {
        "fitted": Case(fitted, mapped),
        "longer": Case(fitted, mapped, seconds=20),
        "midway": Case(fitted, mapped, midway_ms, start_m=153_000),
        "gaining": Case(fitted, mapped, 15, start_m=300),
        "halting": Case(fitted, mapped, start_m=9000, seconds=90, whole=True),
        # These four are the busiest seconds of a leg, and too few to set a run's median.
        "stopping": Case(fitted, mapped, 6, start_m=9930, seconds=12, median_ms=None),
        "pulling": Case(fitted, mapped, 9, start_m=9780, seconds=12, median_ms=None),
        "arriving": Case(fitted, mapped, 6, start_m=9930, seconds=12, timed_s=490, median_ms=None),
        "hurrying": Case(fitted, mapped, 9, start_m=9780, seconds=12, timed_s=470, median_ms=None),
        "searching": Case(fitted, mapped, placed=False, seconds=10),
        "misled": Case(fitted, mapped, faults=("gnss-jump@2+4",), seconds=10),
        "timetable": Case(fitted, mapped, timed_s=170),
        "calling": Case(fitted, mapped, start_m=9000, seconds=90, timed_s=420, whole=True),
        "cruising": Case(locomotive, long_route()),
        "crowded": Case(alternating, long_route(crowded=True), 20),  # RMS, a limit in every section, and gaining speed
    }
    # It learns its weaker brake at one stop, and runs the shortest leg of the route to the next.
    leg = Case(fitted, mapped, 18, start_m=29_560, seconds=540, timed_s=1860, true=sluggish, whole=True)
    every = cases | {"leg": leg} | approaches(fitted, sluggish, mapped)
    for name in sys.argv[1:] or cases:
        measure(name, Path(image), every[name], folder)


if __name__ == "__main__":
    run(main)
