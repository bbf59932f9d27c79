"""Each group's resistance, how it differs from the others', and whether that is more than chance."""

from typing import Any

import numpy as np
from scipy.special import chdtri

from rosseck._model.units import Floats

from .checks import measured_range_kmh
from .findings import band, interval, speeds_over
from .fit import Fit
from .posterior import Estimate
from .variations import TERMS

CHANCE = 0.05  # that any of the groups is named where none differs
_TESTED_PERCENTILES = (20, 80)  # of a group's speeds: two points tell a higher curve, and a steeper one
_FEWEST_FOR_SCATTER = 4  # other groups, to show how much sound ones differ


def compare_groups(fit: Fit) -> list[dict[str, Any]]:
    groups, estimate = fit.groups, fit.estimate
    # For each group and term, the weights that give it.
    terms = np.array([[fit.unknowns.weights(groups.sum_for(term, n)) for term in TERMS] for n in range(len(groups))])
    members = groups.of(fit.windows)
    tested_kmh = [np.percentile(fit.windows.speed_kmh[members == n], _TESTED_PERCENTILES) for n in range(len(groups))]
    odd = _standing_out(estimate, terms, tested_kmh)
    speed_kmh = speeds_over(measured_range_kmh(fit.windows))
    used_legs = fit.used_legs
    return [
        {
            "name": name,
            "runs": sum(leg.group == name for leg in used_legs),
            **{
                term: interval(*estimate.of(terms[number, at]))
                for at, term in enumerate(TERMS)
                if term in fit.law.names
            },
            "curve": band(estimate, speed_kmh, _powers(speed_kmh) @ terms[number]),
            "difference": band(estimate, speed_kmh, _powers(speed_kmh) @ _difference(terms, number, odd)),
            "stands_out": number in odd,
        }
        for number, name in enumerate(groups.names)
    ]


def _powers(speed_kmh: Floats) -> Floats:
    return np.vander(speed_kmh, len(TERMS), increasing=True)


def _difference(terms: Floats, number: int, odd: list[int]) -> Floats:
    """From the first of two groups. Among more, from the mean of the others that do not stand out."""
    others = [0] if len(terms) <= 2 else [other for other in range(len(terms)) if other not in (number, *odd)]
    return np.asarray(terms[number] - terms[others].mean(axis=0))


def _standing_out(estimate: Estimate, terms: Floats, tested_kmh: list[Floats]) -> list[int]:
    """The oddest first, and then again without it, so that one odd group does not make the others seem odd."""
    count, points = len(terms), len(_TESTED_PERCENTILES)

    def chi_square(number: int, odd: list[int]) -> float:
        weights = _powers(tested_kmh[number]) @ _difference(terms, number, odd)
        apart = weights @ estimate.values
        return float(apart @ np.linalg.pinv(weights @ estimate.covariance @ weights.T, 1e-9) @ apart)

    if count <= 2:
        return [1] if count == 2 and chi_square(1, []) > chdtri(points, CHANCE) else []
    odd: list[int] = []
    while len(odd) < (count - 1) // 2:  # most must be left, to be the typical ones
        left = [number for number in range(count) if number not in odd]
        oddest = max(left, key=lambda number: chi_square(number, odd))
        others = [chi_square(number, [*odd, oddest]) for number in left if number != oddest]
        # Sound units differ a little too, and enough trips would show that of every one.
        scatter = float(np.median(others)) / chdtri(points, 0.5) if len(others) >= _FEWEST_FOR_SCATTER else 1.0
        if chi_square(oddest, odd) <= max(scatter, 1.0) * chdtri(points, CHANCE / count):
            break
        odd.append(oddest)
    return odd
