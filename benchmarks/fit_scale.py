"""Time and memory to read and fit ten hours at 20 Hz, and ten times that."""

import json
from functools import partial
from itertools import cycle
from pathlib import Path
from struct import calcsize

import numpy as np
from _common import python, report, run, timed

from _rosseck_fw import protocol as p
from rosseck._files.formats.recording import SAMPLE_TYPE
from rosseck._files.inputs import Inputs
from rosseck._model.route import Route
from support import write_route
from support.field import TRAIN, drive_in_service, field_case

DAY = 720_000
MEASURE = """
import json, resource, sys, time
from pathlib import Path
from rosseck import fit
from rosseck._files.formats.recording import read_recording
began = time.perf_counter()
read_recording(Path(sys.argv[1]))
read_s = time.perf_counter() - began
result = fit(sys.argv[1], train=sys.argv[2], route=sys.argv[3])
fit_s = time.perf_counter() - began - 2 * read_s
peak_kb = int(next(row for row in open("/proc/self/status") if "VmHWM" in row).split()[1])
print(json.dumps([read_s, fit_s, peak_kb / 1000, result["a"]["value"]]))
"""


def write_day(folder: Path, count: int) -> float:
    """Service runs at 20 Hz, again and again along a route that repeats, with fresh noise. Returns the true a."""
    case, dice = field_case("service", 0), np.random.default_rng(0)
    route, train = case.route, Inputs().train(TRAIN)
    logs = cycle([drive_in_service(train, route, case.truth, seed) for seed in range(8)])
    laps = written = 0
    with (folder / "day.run").open("wb") as file:
        while written < count:
            log = next(logs)
            times = np.arange(0, log["time_s"][-1], 1 / p.RATE_HZ)
            rows = (times * 10).astype(int)
            samples = np.zeros(len(times), SAMPLE_TYPE)
            speed = np.interp(times, log["time_s"], log["speed_kmh"])
            samples["kind"], samples["stream"], samples["seq"] = p.SAMPLE, 1, written + np.arange(len(times))
            samples["time_s"] = samples["seq"] * 50
            samples["speed_kmh"] = 100 * np.maximum(speed + (speed > 0) * dice.normal(0, 0.1, len(times)), 0)
            samples["position_m"] = 100 * (np.interp(times, log["time_s"], log["position_m"]) + laps * route.end_m)
            samples["current_a"] = log["current_a"][rows] + dice.normal(0, 4, len(times))
            samples["notch"], samples["inputs"] = log["notch"][rows], log["brake"][rows] * p.IN_BRAKE
            kept = samples[: count - written]
            laps, written = laps + 1, written + len(kept)
            file.write(b"".join(p.delimit(p.seal(sample.tobytes()[: calcsize(p.HEAD_LAYOUT)])) for sample in kept))
    places = np.append(route.position_m[:-1] + route.end_m * np.arange(laps)[:, None], laps * route.end_m)
    columns = route.gradient_permille, route.speed_limit_kmh, route.curve_radius_m
    write_route(folder / "day.csv", Route("", places, *(np.resize(column[:-1], len(places)) for column in columns), ()))
    return case.truth.a


def main(folder: Path) -> None:
    figures = []
    for count in (DAY, 10 * DAY):
        true_a = write_day(folder, count)
        files = folder / "day.run", TRAIN, folder / "day.csv"
        read_s, fit_s, memory_mb, a = json.loads(python(MEASURE, *files))
        command_s = timed(
            partial(
                python, "import rosseck, sys; rosseck.fit(sys.argv[1], train=sys.argv[2], route=sys.argv[3])", *files
            )
        )
        report(f"{count} samples: error of a", 100 * abs(a / true_a - 1), "%", most=8)
        figures.append({"read": read_s, "fit": fit_s, "whole command": command_s, "memory": memory_mb})
    for what, unit, most in (("read", "s", 3), ("fit", "s", 10), ("whole command", "s", 10), ("memory", "MB", 500)):
        day, ten_days = (figure[what] for figure in figures)
        report(f"ten hours: {what}", day, unit, most=most)
        report(f"a hundred hours: {what}", ten_days / day, f"times as much ({ten_days:.0f} {unit})", most=10)


if __name__ == "__main__":
    run(main)
