"""A brake test, for the terminal."""

from collections import defaultdict
from typing import Any

from rosseck._terminal.layout import table

_COLUMNS = {
    "Stop": ("number", "d"),
    "run": ("run", ""),
    "at, m": ("position_m", ".0f"),
    "from km/h": ("speed_kmh", ".1f"),
    "measured, m": ("distance_m", ".1f"),
    "‰": ("gradient_permille", "+z.1f"),
    "corrected, m": ("corrected_m", ".1f"),
    "counts": ("counts", ""),
}


def brake_test_words(test: dict[str, Any]) -> list[str]:
    if not test["stops"]:
        return [" ", "Brake test: no run has a stop."] if test["nominal_speed_kmh"] else []
    rows, remarks = [], defaultdict(list)
    for number, stop in enumerate(test["stops"], 1):
        # The end of a long name is what tells the runs apart.
        rows.append(stop | {"number": number, "run": stop["run"][-40:], "counts": "no" if stop["left_out"] else "yes"})
        for remark in [f"left out: {stop['left_out']}"] if stop["left_out"] else stop["notes"]:
            remarks[remark].append(str(number))
    said = [f"Stop{'s' * (len(numbers) > 1)} {', '.join(numbers)}: {remark}." for remark, numbers in remarks.items()]
    return [" ", _verdict(test), *table(rows, _COLUMNS)[1:], *said, *test["notes"]]


def _verdict(test: dict[str, Any]) -> str:
    mean = test["mean_m"]
    if not mean:
        return "Brake test: no stop counts, so there is no mean."
    found = f"Brake test: {mean['value']:.1f} m from {test['nominal_speed_kmh']:g} km/h on level, {test['rail']} rail"
    if mean["low"] is None:
        return f"{found}. One stop gives no interval."
    return f"{found}, as the mean of {test['counted']} stops ({mean['low']:.1f} to {mean['high']:.1f} m at 95 %)."
