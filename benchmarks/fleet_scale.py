"""Time and memory to fit a fleet's trips of 12 km by unit. Arguments: the numbers of trips."""

import json
import os
import random
import sys
from itertools import cycle
from pathlib import Path

import numpy as np
import tomlkit
from _common import python, report, run

from support import write_route, write_table
from support.campaigns import loaded, logged_trip, short_line
from support.modern import multiple_unit

UNITS, TRIPS_A_DAY, MOTIONS = 10, 20, 200
MEASURE = """
import json, multiprocessing, sys, time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from rosseck import fit
table, workers = Path(sys.argv[1]), int(sys.argv[2])
files = {"campaign": table, "train": table.with_name("train.toml"), "route": table.with_name("route.csv")}
pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) if workers else None
began, began_cpu = time.perf_counter(), time.process_time()
fit(**files, by="unit", wind=True, executor=pool)
peak_kb = int(next(row for row in open("/proc/self/status") if "VmHWM" in row).split()[1])
print(json.dumps([time.perf_counter() - began, time.process_time() - began_cpu, peak_kb / 1000]))
"""


def train_and_line() -> tuple:
    dice = random.Random("fleet scale")
    return *multiple_unit(dice, linear=False), short_line(dice)


def write_trips(folder: Path, count: int) -> None:
    """Simulating takes longer than fitting, so the motions repeat, each time with fresh noise."""
    stated, truth, route = train_and_line()
    dice, noise, motions = random.Random(0), np.random.default_rng(0), []
    for number in range(min(count, MOTIONS)):
        full, heading = loaded(truth, dice.uniform(0.9, 1.1)), (1, -1)[number // UNITS % 2]
        motions.append(logged_trip(full, route, stated["length_m"], heading, (1, 1), dice))
    for number, log in zip(range(count), cycle(motions)):
        speed_kmh = log["speed_kmh"] + (log["speed_kmh"] > 1) * noise.normal(0, 0.05, len(log["time_s"]))
        write_table(folder / f"{number}.csv", log | {"speed_kmh": speed_kmh.round(2)})


def measure(folder: Path, count: int, workers: int) -> list[float]:
    """Seconds on the clock, seconds of this process's work, and its megabytes."""
    table = {
        "run": [f"{number}.csv" for number in range(count)],
        "unit": [f"ET {number % UNITS}" for number in range(count)],
        "day": [1 + number // (UNITS * TRIPS_A_DAY) for number in range(count)],
    }
    return json.loads(python(MEASURE, write_table(folder / "campaign.csv", table), workers))


def main(folder: Path) -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as the command sets it; waiting threads would count as work
    counts = [int(count) for count in sys.argv[1:]] or [100, 1000]
    stated, _, route = train_and_line()
    (folder / "train.toml").write_text(tomlkit.dumps(stated | {"uncertainty": {"load_percent": 10}}))
    write_route(folder / "route.csv", route)
    write_trips(folder, max(counts))
    alone = {}
    for count in counts:
        alone[count] = measure(folder, count, 0)
        _, processor_s, megabytes = alone[count]
        report(f"{count} trips: processor time", processor_s, "s")
        report(f"{count} trips: memory", megabytes, "MB", most=1000 if count <= 1000 else None)
    if {100, 1000} <= alone.keys():
        report("1,000 trips against 100: processor time", alone[1000][1] / alone[100][1], "times", most=12)
        report("1,000 trips with two processes: faster by", alone[1000][0] / measure(folder, 1000, 2)[0], "times")


if __name__ == "__main__":
    run(main)
