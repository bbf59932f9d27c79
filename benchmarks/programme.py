"""The test programme on the bench, and a board that has only a receiver. Arguments: the parts; by default all."""

import sys
from pathlib import Path

import numpy as np
from _common import in_parallel, report, run

from support.programmes import programme_trial, receiver_only_trial


def promises(box: str, count: int, compared: bool) -> None:
    results = in_parallel(programme_trial, [(seed, box, 60, compared) for seed in range(count)])

    def column(key: str) -> np.ndarray:
        return np.array([result[key] for result in results])

    name, ratios = f"{box}, {count} lines", column("percent") / column("promised")
    print(f"{name}: the band over the promised one: {np.sort(ratios).round(2)}")
    report(f"{name}: within 30 % of the promise", 100 * np.mean(np.abs(ratios - 1) <= 0.3), "%", least=90)
    report(f"{name}: half-width, median", np.median(column("percent")), "%", most=2.5)
    report(f"{name}: the band holds the truth", 100 * column("holds").mean(), "%", least=90)
    report(f"{name}: error, median", np.median(column("error_percent")), "%")
    report(f"{name}: minutes driven, median", np.median(column("minutes")))
    report(f"{name}: minutes driven, most", column("minutes").max(), most=60)
    report(f"{name}: planning, longest", column("planning_s").max(), "s", most=10)
    driven = [result["bench"] for result in results]
    counted, coasts = (sum(one[key] for one in driven) for key in ("coasts_counted", "coasts"))
    report(f"{name}: coasts that counted", 100 * counted / coasts, "%")
    report(f"{name}: longest wrong green", max(one["longest_wrong_green_s"] for one in driven), "s", most=2)
    for other in ("textbook", "ordinary") if compared else ():
        report(f"{name}: {other}, median half-width", np.median(column(other)), "%", least=np.median(column("percent")))


def receiver_only(count: int) -> None:
    results = in_parallel(receiver_only_trial, [(seed,) for seed in range(count)])
    name, stops_m = f"receiver only, {count} runs", np.concatenate([result["stop_errors_m"] for result in results])
    for seed, result in enumerate(results):
        if result["longest_wrong_green_s"] > 2 or max(result["stop_errors_m"]) > 2 or "refused" in result:
            print(f"seed {seed}: {result}")
    report(f"{name}: longest wrong green", max(result["longest_wrong_green_s"] for result in results), "s", most=2)
    report(f"{name}: furthest stop", stops_m.max(), "m", most=2)
    print(f"{name}: stops at the median, one in ten, and shortest: {np.percentile(stops_m, [50, 10, 0]).round(1)} m")
    report(f"{name}: over a limit", max(result["overspeed_kmh"] for result in results), "km/h")
    fitted = [result for result in results if "refused" not in result]
    report(f"{name}: the band holds the truth", 100 * sum(one["holds"] for one in fitted) / count, "%", least=90)
    for way, group in (("to a time", results[::2]), ("by a programme", results[1::2])):
        for key, what in (("holds", "holds"), ("error_percent", "error"), ("percent", "half-width")):
            values = [one[key] for one in group if key in one]
            figures = f"mean {np.mean(values):.2f}, median {np.median(values):.2f}, most {max(values):.2f}"
            print(f"{name}, {way}: {what}: {figures}")


PARTS = {
    "motor": lambda: promises("motor", 30, compared=True),
    "receiver": lambda: promises("receiver", 30, compared=False),
    "torque": lambda: promises("torque", 10, compared=False),
    "supply": lambda: promises("supply", 10, compared=False),
    "losses": lambda: receiver_only(50),
}


def main(folder: Path) -> None:
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()


if __name__ == "__main__":
    run(main)
