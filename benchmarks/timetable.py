"""Advice by the clock, with a train heavier and draggier than its file. Argument: the number of lines."""

import sys
from pathlib import Path

import numpy as np
from _common import in_parallel, report, run

from support.timetabled import timetable_trial

SLACKS = 0.05, 0.1, 0.25


def main(folder: Path) -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 150
    results = in_parallel(timetable_trial, [(seed, SLACKS[seed % 3], 2) for seed in range(count)])
    errors_s, earliest_s = (np.array([one[key] for one in results]) for key in ("arrival_errors_s", "earliest_s"))
    kept = earliest_s <= 0
    for seed in np.flatnonzero((kept & ((errors_s > 3) | (errors_s < -10))).any(axis=1)):
        print(f"seed {seed}: arrivals {errors_s[seed].round(1)}, at the earliest {earliest_s[seed].round(1)}")
    report(f"{kept.sum()} arrivals that can be kept: earliest", errors_s[kept].min(), "s", least=-10)
    report("latest", errors_s[kept].max(), "s", most=3)
    report(f"{(~kept).sum()} that cannot: later than flat out, at most", (errors_s - earliest_s)[~kept].max(), "s")
    report("furthest past a mark", max(max(one["stop_errors_m"]) for one in results), "m", most=0.5)
    for index, slack in enumerate(SLACKS):
        group, name = results[index::3], f"{slack:.0%} of slack"
        flat, steady, best = (
            100 * np.array([one["energy_kwh"] / one[key] - 1 for one in group])
            for key in ("flat_out_kwh", "steady_kwh", "best_kwh")
        )
        report(f"{name}: saved against flat out, median", -np.median(flat), "%")
        report(f"{name}: saved against flat out, least", -flat.max(), "%", least=15 if slack == 0.25 else None)
        report(f"{name}: saved against a steady speed, median", -np.median(steady), "%")
        report(f"{name}: above the best plan, median", np.median(best), "%")
        report(f"{name}: changes of advice in a leg, median", np.median([one["changes"] for one in group]))
        report(f"{name}: changes of advice in a leg, most", max(one["changes"] for one in group))


if __name__ == "__main__":
    run(main)
