"""The day as it truly is, for the simulated train: the files, or those given as the truth, under the day sheet."""

from dataclasses import dataclass, replace

from rosseck._model.day import Day, work_out
from rosseck._model.day_sheet import DaySheet
from rosseck._model.route import Route
from rosseck._model.train import Train

from .chainage import on_the_true_line, with_the_same_passes


@dataclass(frozen=True, eq=False)
class World:
    stated: Day
    true_train: Train | None = None  # a day sheet does not change this one
    true_route: Route | None = None

    def under(self, sheet: DaySheet) -> "World":
        return replace(self, stated=work_out(replace(self.stated.given, sheet=sheet), []))

    def true_day(self) -> Day:
        day, given = self.stated, self.stated.given
        if self.true_train:
            day = replace(day, train=self.true_train)
        if not self.true_route:
            return day
        route = given.sheet.within(self.true_route).restrict(self.true_route)
        if not given.route or not day.route:
            return replace(day, route=route)
        trips = [on_the_true_line(trip, given.route, route) for trip in day.trips]
        return replace(day, route=with_the_same_passes(given.route, day.route, route), trips=trips)
