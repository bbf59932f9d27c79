"""The fit on seeded logs of today's trains. Arguments: the number of cases of each kind, and the kinds."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from _common import in_parallel, report, run

import rosseck
from support.modern import MODERN_KINDS, modern_case

MEDIAN_ERRORS = dict.fromkeys(MODERN_KINDS, 2) | {"meter": 3}  # in %
WITHOUT_A_TARGET = ("diesel", "speed", "speed-by-hand")
REFUSED = (np.inf, 0, np.inf, 0)


def trial(kind: str, seed: int) -> tuple[float, ...]:
    trips = modern_case(kind, seed)
    with tempfile.TemporaryDirectory() as folder:
        try:
            result = rosseck.fit(**trips.write(Path(folder)))
        except rosseck.RosseckError:
            return REFUSED
    curve = {key: np.array(column) for key, column in result["curve"].items()}
    judged = (curve["speed_kmh"] >= 40) & (curve["speed_kmh"] <= 140)
    half_width = np.mean((curve["high"] / curve["value"] - 1)[judged])
    disagrees = bool(result["coasting"]) and not result["coasting"]["agrees"]
    return trips.error_of(result), trips.share_held(curve), half_width, disagrees


def main(folder: Path) -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    for kind in sys.argv[2:] or (*MODERN_KINDS, *WITHOUT_A_TARGET):
        error, held, half_width, disagrees = (
            100 * np.array(in_parallel(trial, [(kind, seed) for seed in range(count)])).T
        )
        report(f"{kind}: refused", np.isinf(error).sum(), f"of {count}")
        report(f"{kind}: median error", np.median(error), "%", most=MEDIAN_ERRORS.get(kind))
        report(f"{kind}: 95th percentile", np.percentile(error, 95, method="higher"), "%")
        report(f"{kind}: the band holds the truth", held.mean(), "%", least=90)
        report(f"{kind}: its median half-width", np.median(half_width), "%", most=3.5 if kind in MODERN_KINDS else None)
        report(f"{kind}: the coasting disagrees", disagrees.mean(), "%")


if __name__ == "__main__":
    run(main)
