"""The fit on seeded campaigns. Arguments: the number of cases of each kind, and the kinds."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from _common import in_parallel, report, run

import rosseck
from support.campaigns import Campaign, campaign_case

JUDGED_KMH = 140


def fitted(kind: str, seed: int, **settings: object) -> tuple[Campaign, dict]:
    case = campaign_case(kind, seed, **settings)
    with tempfile.TemporaryDirectory() as folder:
        return case, rosseck.fit(**case.write(Path(folder)))


def curve_trial(kind: str, seed: int) -> tuple[float, float, float]:
    """The error of w, how much of the truth its band holds, and the same for the masses or the parts."""
    case, result = fitted(kind, seed)
    if kind == "loads":
        pairs = zip((run["mass_t"] for run in result["runs"]), case.hidden["masses_t"], strict=True)
    else:
        pairs = ((found[term], case.hidden[name][term]) for name, found in result["parts"].items() for term in found)
    others_held = np.mean([found["low"] <= true <= found["high"] for found, true in pairs])
    return case.error_of(result), case.share_held(result["curve"]), others_held


def fleet_trial(seed: int, drags: bool) -> bool:
    """Whether exactly the right units are named."""
    case, result = fitted("fleet", seed, drags=drags)
    return [group["name"] for group in result["groups"] if group["stands_out"]] == case.hidden["dragging"]


def fairing_trial(seed: int) -> tuple[float, float]:
    case, result = fitted("fairing", seed)
    difference = result["groups"][1]["difference"]
    low, high = (np.interp(JUDGED_KMH, difference["speed_kmh"], difference[edge]) for edge in ("low", "high"))
    return low <= -case.hidden["saved"] * JUDGED_KMH**2 <= high, (high - low) / 2 / case.true_w(JUDGED_KMH)


def main(folder: Path) -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 50
    kinds, seeds = sys.argv[2:] or ("loads", "consists", "fairing", "fleet"), range(count)
    for kind, most, others in (("loads", 3, "masses"), ("consists", 2, "parts")):
        if kind in kinds:
            error, held, others_held = 100 * np.array(in_parallel(curve_trial, [(kind, seed) for seed in seeds])).T
            report(f"{kind}, {count} cases: median error", np.median(error), "%", most=most)
            report(f"{kind}: worst error", error.max(), "%")
            report(f"{kind}: the band holds the truth", held.mean(), "%", least=90)
            report(f"{kind}: the intervals of the {others} hold the truth", others_held.mean(), "%")
    if "fairing" in kinds:
        held, half_width = 100 * np.array(in_parallel(fairing_trial, [(seed,) for seed in seeds])).T
        report(f"fairing, {count} cases: the difference's interval holds the truth", held.mean(), "%", least=90)
        report("fairing: its median half-width", np.median(half_width), "% of w", most=2.5)
        report("fairing: its widest", half_width.max(), "% of w")
    if "fleet" in kinds:
        named = in_parallel(fleet_trial, [(seed, True) for seed in seeds])
        report(f"fleet, {count} cases: the dragging unit alone stands out", 100 * np.mean(named), "%", least=85)
        quiet = in_parallel(fleet_trial, [(count + seed, False) for seed in seeds])
        report(f"{count} sound fleets: a unit is wrongly named", 100 - 100 * np.mean(quiet), "%", most=10)


if __name__ == "__main__":
    run(main)
