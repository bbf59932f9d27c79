"""Two surveys of a simulated line of 105 km, each from four phones' rides: their agreement, and their time."""

import random
from functools import partial
from pathlib import Path

import numpy as np
from _common import report, run, timed

import rosseck
from _rosseck_hil.receiver import with_a_course
from rosseck._files.inputs import Inputs
from rosseck._model.route import Route
from support.field import rolling_route
from support.phones import plain_median_m, ride


def surveyed(length_m: int, seeds: range, folder: Path) -> tuple[float, Route, list[np.ndarray]]:
    route = with_a_course(rolling_route(random.Random(0), length_m))
    paths, rides = zip(*(ride(route, seed, folder / f"{seed}.gpx") for seed in seeds), strict=True)
    seconds = timed(partial(rosseck.survey, paths, out=folder / "line.csv"))
    return seconds, Inputs().route(folder / "line.csv"), list(rides)


def main(folder: Path) -> None:
    (first_s, first, first_rides), (second_s, second, second_rides) = (
        surveyed(105_000, range(start, start + 4), folder) for start in (0, 4)
    )
    at_m = np.arange(0, 104_000, 100.0)
    heights_m = [np.interp(at_m, route.position_m, route.height_m) for route in (first, second)]
    plain_m = float(np.std(plain_median_m(first_rides, at_m) - plain_median_m(second_rides, at_m)))
    report("the lengths differ by", 100 * abs(first.end_m / second.end_m - 1), "%", most=0.05)
    report("the heights differ by", np.std(heights_m[0] - heights_m[1]), "m", most=plain_m)
    report("a survey takes", max(first_s, second_s), "s", most=30)
    report("four times the line takes", surveyed(420_000, range(4), folder)[0] / first_s, "times as long", most=5)


if __name__ == "__main__":
    run(main)
