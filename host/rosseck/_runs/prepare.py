"""Cleans logged runs and places them on a route, for whatever is done with them next."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from rosseck._errors import RosseckError
from rosseck._model.route import Route
from rosseck._model.run import Run
from rosseck._model.train import Train

from .locate import Locator
from .placement import place, split_into_legs
from .screening import begin_track
from .track import Track

_FEWEST_SAMPLES = 3


class Log(NamedTuple):
    """The runs of one file, and where the first of them began."""

    runs: list[Run]
    start_m: float | None = None
    reverse: bool = False
    day: int = 0  # 0: as the clock tells
    wagons: int | None = None  # None: as the train file states
    group: str = ""
    length_m: float | None = None  # None: as the train file and the wagons give it

    def by_day_sheet(self) -> "list[Log]":
        """Divided where the board was given another. What it recorded before it ever moved is of no use."""
        parts = [list(runs) for _, runs in groupby(self.runs, lambda run: run.day_sheet.as_text())]
        parts = [runs for runs in parts if any(run.speed_ms.any() for run in runs)] or parts[:1]
        later = self._replace(start_m=None, reverse=False)
        return [(later if number else self)._replace(runs=runs) for number, runs in enumerate(parts)]


def prepare(
    logs: Sequence[Log], train: Train, route: Route | None, warnings: list[str], by_forces: bool = True
) -> list[Track]:
    """Cleans the runs and places them on the route. `by_forces` lets the gradients that the train felt have a say."""
    tracks: list[Track] = []
    failures: list[RosseckError] = []
    mapped = route and route.is_mapped and any(run.has_fixes for log in logs for run in log.runs)
    locator = Locator(route, train.sensors) if route and mapped else None
    for log in logs:
        start_m = log.start_m
        runs = [locator.placed(run, warnings) if locator and run.has_fixes else run for run in log.runs]
        for number, run in enumerate(leg for whole in runs for leg in split_into_legs(whole, route, warnings)):
            if len(run.time_s) < _FEWEST_SAMPLES:
                warnings.append(f"{run.name}: has only {len(run.time_s)} samples, and was left out.")
                continue
            if number and route and run.position_m is None:
                warnings.append(f"{run.name}: has no position, and is taken to begin where the part before it ended.")
            own = number and run.position_m is not None and log.start_m is None and not log.reverse
            try:
                track = begin_track(run, train, warnings)
                track = place(track, train, route, None if own else start_m, log.reverse, warnings, by_forces)
            except RosseckError as error:
                failures.append(error)
                continue
            start_m = float(track.position_m[-1])
            tracks.append(track)
    if len(failures) > len(tracks):  # then the fault lies in the files, and not in one leg
        raise failures[0]
    if not tracks:
        raise RosseckError(f"{logs[0].runs[0].name}: is too short to use.")
    warnings += [f"{failure} That run was left out." for failure in failures]
    return tracks
