"""Which runs were made on the same day, and so share its wind."""

from rosseck._model.timetable import DAY_S
from rosseck._runs.placement import LONG_PAUSE_S

from .legs import Leg

_NIGHT_S = 14 * 3600.0  # so long a pause is another day, wherever the clock has its midnight


def number_days(legs: list[Leg]) -> None:
    """From 1 up, in the order given. Runs whose clocks tell no day count as one, and a number that is set stays."""
    open_legs = [leg for leg in legs if not leg.day]
    opener: dict[Leg, Leg] = {}  # the first run of each run's day
    before: Leg | None = None
    end_s = 0.0
    for leg in sorted(open_legs, key=lambda leg: (leg.date or "", leg.start_s)):
        if before and before.date == leg.date and not _night_between(end_s, leg.start_s):
            opener[leg] = opener[before]
        else:
            opener[leg], end_s = leg, leg.start_s
        before, end_s = leg, max(end_s, leg.end_s)
    numbers: dict[Leg, int] = {}
    for leg in open_legs:
        leg.day = numbers.setdefault(opener[leg], len(numbers) + 1)


def _night_between(end_s: float, start_s: float) -> bool:
    past_midnight = start_s // DAY_S > end_s // DAY_S
    return start_s - end_s > (LONG_PAUSE_S if past_midnight else _NIGHT_S)
