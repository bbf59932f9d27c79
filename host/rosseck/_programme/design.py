"""Plans a test programme: the narrowest band in a track time, or the shortest time for a band."""

from typing import NamedTuple

from rosseck._model.programme import MOST_COASTS, MOST_PASSES
from rosseck._model.route import Line, Route
from rosseck._model.train import Resistance, Train
from rosseck._plan.plan import as_advised

from .choice import Choice, Chooser
from .passes import Pass, drive_pass
from .promise import expected_curve, half_width_percent
from .styles import Leg

LONGEST_MINUTES = 480.0
_TRIES = 6
_WITH_COASTS = 1.2  # what a pass takes, against its shortest time
_NEAR_ENOUGH = 0.95  # of the time


class Design(NamedTuple):
    passes: list[Pass]
    curve: dict[str, list[float]]

    @property
    def minutes(self) -> float:
        return sum(one.seconds for one in self.passes) / 60

    @property
    def percent(self) -> float:
        return half_width_percent(self.curve)


def with_usual_resistance(train: Train) -> Train:
    """For a train that has never been measured. The air's force falls less than the mass does."""
    return train.model_copy(update={"resistance": Resistance(a=2.0, b=min(0.0001 + 0.12 / train.mass_t, 0.01))})


class Designer:
    def __init__(self, train: Train, route: Route, heading: int, rail: str, gust_permille: float) -> None:
        self._train, self._route, self._gust = train, route, gust_permille
        runners = [as_advised(train, Line.met_by(train, route, way), rail) for way in (heading, -heading)]
        self._ways = [[Leg(one, course) for course in one.survey.legs()][:: one.survey.line.heading] for one in runners]
        self._chooser = Chooser(train, self._ways, gust_permille)

    @property
    def pair_minutes(self) -> float:
        """The least for a pass out and one back."""
        return self._chooser.least_s(2) / 60

    def in_time(self, minutes: float) -> Design:
        """With time for less than a pair, it is one pass, even if that takes longer."""
        design = self._planned(minutes, MOST_PASSES)
        count = len(design.passes)
        if count == 1 or count % 2 == 0:
            return design
        # The search's quick model overrates an odd last pass, in which wrong heights do not cancel.
        return min(design, self._planned(minutes, count - 1), key=lambda one: one.percent)

    def _planned(self, minutes: float, most_passes: int) -> Design:
        if 60 * minutes < self._chooser.least_s(1):
            minutes = _WITH_COASTS * self._chooser.least_s(1) / 60
        allowed_s = 60 * minutes
        for _ in range(_TRIES):  # the passes as driven take a little more or less than the search reckons
            choice = self._chooser.choose(allowed_s, most_passes)
            passes = [self._driven(choice, number) for number in range(choice.passes)]
            over_s = sum(one.seconds for one in passes) - 60 * minutes
            if sum(len(one.coasts) for one in passes) > MOST_COASTS:
                allowed_s *= 0.8
            elif over_s > 0 and choice.seconds > self._chooser.least_s(min(choice.passes, 2)) + 1e-6:
                allowed_s = choice.seconds - over_s - 1
            else:
                break
        return Design(passes, expected_curve(self._train, self._route, passes, self._gust))

    def within(self, percent: float) -> Design:
        """Or the longest programme, if none is so narrow. A band narrows about with the root of the time."""
        minutes, too_short, met = self.pair_minutes + 1e-6, 0.0, None
        for _ in range(_TRIES):
            design = self.in_time(minutes)
            if design.percent <= percent:
                met = design if not met or design.minutes < met.minutes else met
            elif minutes == LONGEST_MINUTES:
                return design
            else:
                too_short = minutes
            if met and max(too_short, self.pair_minutes) > _NEAR_ENOUGH * met.minutes:
                break
            needed = max(1.1 * design.minutes * (design.percent / percent) ** 2, 1.2 * minutes)
            minutes = (too_short * met.minutes) ** 0.5 if met else min(needed, LONGEST_MINUTES)
        return met or self.in_time(LONGEST_MINUTES)

    def _driven(self, choice: Choice, number: int) -> Pass:
        legs, driven = self._ways[number % 2], self._chooser.driven[number % 2]
        spans = [driven[leg][style][1] for leg, style in enumerate(choice.styles[number // 2])]
        heading = legs[0].runner.survey.line.heading
        return drive_pass(number + 1, legs[::heading], spans[::heading])
