"""Where to coast, so that a given running time takes the least energy. See docs/method/timetable.md."""

from collections.abc import Callable
from functools import partial
from math import inf, sqrt

from scipy.optimize import brentq

from rosseck._progress import progress

from .choices import PRICES_W_PER_KG, evenly
from .course import Course
from .running import Runner, Span, StallError

_HALVINGS = 14


def find_coasts(runner: Runner, legs: list[Course], time_s: float) -> list[Span]:
    """They take `time_s`, or as near to it as coasting can come."""
    choices = evenly(runner, legs)
    late_s = partial(_late_s, runner, legs, time_s)
    low, high = PRICES_W_PER_KG
    slower: list[Span] | None = None
    with progress("Finding coasting points", _HALVINGS) as done:
        for count in range(_HALVINGS):
            price = sqrt(low * high)
            coasts = [coast for leg in choices for coast in leg.best(price)]
            if late_s(coasts) >= 0:
                low, slower = price, coasts
            else:
                high = price
            done(count + 1)
    if slower is None:
        return coasts
    # The time jumps with the price, so the last seconds are taken out by starting each coast a little later.
    chosen = slower
    share = root(lambda share: late_s(shortened(chosen, share)), 0, 1)
    return shortened(chosen, share)


def steady_top_ms(runner: Runner, legs: list[Course], time_s: float) -> float:
    """The lower top speed that takes the same time with no coasting."""
    mean_ms = float(legs[-1].along_m[-1] - legs[0].along_m[0]) / time_s
    return root(partial(_late_s, runner, legs, time_s, []), mean_ms, runner.survey.top_ms)


def _late_s(runner: Runner, legs: list[Course], time_s: float, coasts: list[Span], top_ms: float = inf) -> float:
    try:
        return sum(float(leg.time_s[-1]) for leg in runner.run_each(legs, coasts, top_ms)) - time_s
    except StallError:  # it needed the momentum
        return time_s


def shortened(coasts: list[Span], share: float) -> list[Span]:
    return [(first + share * (last - first), last) for first, last in coasts if share < 1]


def root(late_s: Callable[[float], float], slow: float, fast: float) -> float:
    return fast if late_s(fast) >= 0 else float(brentq(late_s, slow, fast, xtol=1e-5))
