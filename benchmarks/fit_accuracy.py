"""The fit's error and its intervals' honesty on seeded field logs. Arguments: the number of runs, and the kinds."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from _common import in_parallel, report, run

import rosseck
from support.field import KINDS, ROUGH_KINDS, Case, field_case, largest_error

# Median and 95th percentile, in %.
TARGETS = {
    "datasheet": (3, 8),
    "survey": (2.5, 10),
    "campaign": (2, 5),
    "unmapped": (1.7, 5),
    "unmapped-datasheet": (None, None),
    "unmapped-hurried": (None, None),
    "places": (None, None),
}
USUAL_TARGET = (3, 8)
EXACT_TARGET = (2.5, 8)  # median and worst
REFUSED = (np.inf, 0, 0, 0, np.inf)


def score(case: Case, exact: bool) -> tuple[float, ...]:
    truth = case.truth
    with tempfile.TemporaryDirectory() as folder:
        try:
            result = rosseck.fit(**case.write(Path(folder), exact))
        except rosseck.RosseckError:
            return REFUSED
    a, b, curve = result["a"], result["b"], {key: np.array(column) for key, column in result["curve"].items()}
    true_w = truth.a + truth.b * curve["speed_kmh"] ** 2
    return (
        largest_error(a["value"], b["value"], truth.a, truth.b),
        a["low"] <= truth.a <= a["high"],
        b["low"] <= truth.b <= b["high"],
        np.mean((curve["low"] <= true_w) & (true_w <= curve["high"])),
        (a["high"] - a["value"]) / a["value"],
    )


def trial(kind: str, seed: int) -> list[tuple[float, ...]]:
    """By default, and where the files are exact, also with [uncertainty] saying so."""
    case = field_case(kind, seed)
    rough = kind in ROUGH_KINDS and kind != "unmapped"
    return [score(case, exact) for exact in ((False,) if rough else (False, True))]


def summarise(kind: str, scores: np.ndarray, exact: bool) -> None:
    name = kind + ", stated as exact" * exact
    error, *holds, width = 100 * scores.T
    refusals = {"least": len(error)} if kind == "narrow" else {"most": 0}
    report(f"{name}: refused", np.isinf(error).sum(), f"of {len(error)}", **refusals)
    if kind == "narrow":
        return
    by_worst = exact and kind not in TARGETS
    median, tail = EXACT_TARGET if by_worst else TARGETS.get(kind, USUAL_TARGET)
    report(f"{name}: median error", np.median(error), "%", most=median)
    report(f"{name}: 95th percentile", np.percentile(error, 95, method="higher"), "%", most=None if by_worst else tail)
    report(f"{name}: worst error", error.max(), "%", most=tail if by_worst else None)
    for term, held in zip(("a's interval", "b's interval", "the curve's band"), holds, strict=True):
        report(f"{name}: {term} holds the truth", held.mean(), "%", least=90)
    report(f"{name}: a's median half-width", np.median(width), "%", most=12)


def main(folder: Path) -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    for kind in sys.argv[2:] or (*ROUGH_KINDS, *KINDS):
        trials = np.array(in_parallel(trial, [(kind, seed) for seed in range(count)]), dtype=float)
        for exact, scores in enumerate(trials.swapaxes(0, 1)):
            summarise(kind, scores, bool(exact))


if __name__ == "__main__":
    run(main)
