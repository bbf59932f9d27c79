"""The board with a receiver and nobody at the button. Argument: the number of runs."""

import sys
from pathlib import Path

import numpy as np
from _common import in_parallel, report, run

from support.trials import receiver_trial


def main(folder: Path) -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    for name, seeds, drift in (("jumps", range(count), False), ("a drift too", range(count // 2), True)):
        results = in_parallel(receiver_trial, [(seed, drift) for seed in seeds])
        errors_m = np.concatenate([result["errors_m"] for result in results])
        stops_m = np.concatenate([result["stop_errors_m"] for result in results])
        for seed, result in zip(seeds, results, strict=True):
            if not -12 <= min(result["stop_errors_m"]) <= max(result["stop_errors_m"]) <= 0.5 or not result["held"]:
                print(f"seed {seed}: stops {np.round(result['stop_errors_m'], 1)}, held {result['held']}")
        figures = (
            ("open line within 5 m", 100 * (errors_m <= 5).mean(), "%", {"least": 95}),
            ("runs whose uncertainty always held", sum(result["held"] for result in results), f"of {len(seeds)}", {}),
            ("shortest stop", stops_m.min(), "m", {"least": -12}),
            ("furthest stop", stops_m.max(), "m", {"most": 0.5}),
            ("advice back after a restart", max(result["back_s"] for result in results), "s", {"most": 30}),
            ("longest wrong green", max(result["longest_wrong_green_s"] for result in results), "s", {"most": 2}),
        )
        for what, value, unit, target in figures:
            report(f"{name}: {what}", value, unit, **{} if drift else target)


if __name__ == "__main__":
    run(main)
