"""Stops with brakes that differ from their file. Argument: the number of approaches."""

import sys
from pathlib import Path

import numpy as np
from _common import in_parallel, report, run

from _rosseck_fw import protocol as p
from rosseck._files.inputs import Inputs
from support import AS_RELEASED, EXAMPLES, changed
from support.approaches import exact_campaign
from support.trials import approach_trial, descent_trial


def trial(seed: int, options: dict) -> tuple[float, ...]:
    result = approach_trial(seed, **options)
    stream = result["stream"]
    time_s, warned = stream.column("time_s"), stream.samples["flags"] & p.WILL_MISS != 0
    acts_s = time_s[np.argmax(stream.column("brake_applied") > 0.3)]
    told_s = time_s[warned][0] - acts_s if warned.any() else np.inf
    return result["error_m"], result["over_kmh"], result["movements"], result["time_s"], told_s


def campaign(seeds: range, **options: object) -> np.ndarray:
    return np.array(in_parallel(trial, [(seed, options) for seed in seeds])).T


def descent(seed: int, release: str) -> dict:
    return descent_trial(seed, release) | {"stream": None}


def on_descents(name: str, release: str, count: int) -> None:
    results = in_parallel(descent, [(seed, release) for seed in range(count)])
    keys = "error_m", "first_error_m", "over_kmh", "movements", "halts", "longest_wrong_green_s"
    errors_m, first_m, over_kmh, movements, halts, green_s = (np.array([one[key] for one in results]) for key in keys)
    report(f"{name}, {count} approaches: furthest", errors_m.max(), "m", most=10)
    report(f"{name}: fastest over a limit", over_kmh.max(), "km/h", most=4)
    report(f"{name}: orders that the brake cannot carry out", sum(len(one["impossible"]) for one in results), most=0)
    report(f"{name}: longest wrong green", green_s.max(), "s", most=2)
    for which, percentile in (("median", 50), ("one in ten", 10), ("shortest", 0)):
        report(f"{name}: first halt for the stop, {which}", np.percentile(first_m, percentile), "m")
    report(f"{name}: approaches with more than one halt", (halts > 1).sum())
    report(f"{name}: movements of the valve, median", np.median(movements))
    report(f"{name}: movements of the valve, most", movements.max())


def with_no_reserve(folder: Path) -> None:
    """The brake is exactly as stated, and the advice uses all of it."""
    train = changed(Inputs().train(EXAMPLES / "locomotive.toml"), **AS_RELEASED)
    for name, seeds, rough in (("exact", range(200), False), ("exact, changing gradients", range(200, 260), True)):
        halves = in_parallel(exact_campaign, [(seeds[half::2], train, rough, folder) for half in (0, 1)])
        errors_m, entries_kmh = (np.concatenate([half[column] for half in halves]) for column in (0, 1))
        report(f"{name}, {len(seeds)} approaches: shortest", errors_m.min(), "m", least=None if rough else -5)
        report(f"{name}: furthest", errors_m.max(), "m", most=0.5)
        report(f"{name}: fastest entry over a limit", entries_kmh.max(), "km/h", most=0)


def main(folder: Path) -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 300
    for name, seeds, options in (
        ("with a transducer", range(count), {}),
        ("without", range(count // 3), {"transducer": False}),
    ):
        errors_m, over_kmh, movements, time_s, told_s = campaign(seeds, **options)
        aimed = not options
        report(f"{name}, {len(seeds)} approaches: shortest", errors_m.min(), "m", least=-2 if aimed else None)
        report(f"{name}: furthest", errors_m.max(), "m", most=0.5 if aimed else None)
        report(f"{name}: fastest entry over a limit", np.nanmax(over_kmh), "km/h", most=0 if aimed else None)
        report(f"{name}: movements of the valve, median", np.median(movements))
        report(f"{name}: movements of the valve, most", movements.max())
        report(f"{name}: told that it will miss", np.isfinite(told_s).sum(), "times")
        few = range(0, len(seeds), 5)
        exact = [campaign(few, **options, share=share, strength=1.0)[3] for share in (0.75, 1.0)]
        report(f"{name}: the reserve costs, median", np.median(exact[0] - exact[1]), "s")
    errors_m, *_, told_s = campaign(range(1, count // 5, 3), strength=0.6)
    report("0.6 of the brake: told after it acts, at most", told_s[errors_m > 0.5].max(), "s", most=3)
    on_descents("freight in G", "graduated", count // 3)
    on_descents("direct release", "direct", count // 3)
    with_no_reserve(folder)


if __name__ == "__main__":
    run(main)
