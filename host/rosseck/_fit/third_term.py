"""Whether the data need Davis's linear term."""

from typing import NamedTuple

import numpy as np

from .checks import speed_range_kmh
from .law import Law
from .posterior import Estimate
from .solver import Solver

_LEAST_BEND_SHARE = 0.002  # of the resistance: a third term that changes less is not worth having
# One fit in twenty shows a linear term by chance. So to be asked for, it must be clearer than that, or matter.
_CLEAR_WIDTHS, _MATTERING_SHARE = 1.3, 0.08


class ThirdTerm(NamedTuple):
    supported: bool
    advice: str
    if_fitted: str = ""  # what it would make of w at the lowest speed


def third_term(solver: Solver, law: Law, estimate: Estimate) -> ThirdTerm:
    equation, unknowns = solver.equation, solver.equation.unknowns
    if "linear" in law.fixed:
        return ThirdTerm(False, "The linear term was held fixed.")
    if not law.davis and len(equation.windows) <= len(law.free) + 1:
        return ThirdTerm(False, "There are too few rows to look for a linear term.")
    davis = estimate if law.davis else solver.estimate(solver.prior.with_variance(unknowns.index["linear"], np.inf))
    value, width = davis.of(unknowns.weights({"linear": 1.0}))
    found = f"{value:.2g} ± {width:.2g} N/kN per km/h"
    unsupported = f"The data do not support a linear term ({found}): Rosseck's two terms fit them as well."
    low, high = speed_range_kmh(equation.windows)
    bend = abs(value) * (high - low) ** 2 / (8 * (high + low))  # the most by which a + b·V² can miss a straight line
    shows = abs(value) > width and bend > _LEAST_BEND_SHARE * equation.typical_resistance(estimate.values)
    if law.davis:
        supported = f"The data support a linear term ({found}), though a steady wind mimics one."
        return ThirdTerm(shows, supported if shows else unsupported)
    at_lowest = unknowns.curve(np.array([low]))[0]
    two, (three, three_width) = estimate.of(at_lowest)[0], davis.of(at_lowest)
    if_fitted = f"With one, w at {low:.0f} km/h is {three:.2f} ± {three_width:.2f} N/kN, against {two:.2f} without."
    matters = value > 0 and abs(two - three) > _MATTERING_SHARE * abs(three)  # no train has a negative one
    if shows and (abs(value) > _CLEAR_WIDTHS * width or matters):
        needed = f"The data need a linear term ({found}), unless a steady wind mimics one. {if_fitted}"
        return ThirdTerm(True, f"{needed} Fit with --model davis.", if_fitted)
    if shows:
        return ThirdTerm(False, f"The data only hint at a linear term ({found}), which may be chance.", if_fitted)
    return ThirdTerm(False, unsupported, if_fitted)
