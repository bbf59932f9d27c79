"""One pass of a programme, as a driver who follows the board will drive it."""

from math import ceil, floor
from typing import NamedTuple

import numpy as np

from rosseck._model.programme import Coast
from rosseck._model.route import Line
from rosseck._model.units import MS_TO_KMH
from rosseck._plan.running import Profile

from .choice import HALT_S
from .styles import Leg, Span

_ROUNDED_M = 10.0


class Pass(NamedTuple):
    line: Line
    coasts: list[Coast]
    profile: Profile
    seconds: float  # with its halts


def drive_pass(number: int, legs: list[Leg], spans: list[list[Span]]) -> Pass:
    """In the order driven. Before each coast the driver holds its speed, and after a leg's last he runs flat out."""
    runner = legs[0].runner
    heading, coasts, holds = runner.survey.line.heading, [], []
    for leg, own in zip(legs, spans, strict=True):
        since_m = float(leg.course.along_m[0])
        for span in own:
            from_m = _ROUNDED_M * ceil(span.along_m[0] / _ROUNDED_M)
            to_m = _ROUNDED_M * floor(span.along_m[-1] / _ROUNDED_M)
            holds.append((since_m, from_m, float(span.speed_ms[0])))
            coasts.append((from_m, to_m))
            since_m = to_m
    profile = Profile.joined(runner.run_each([leg.course for leg in legs], coasts, holds=holds))
    planned = []
    for ends_m in coasts:
        speeds_kmh = np.interp(np.linspace(*ends_m, 200), profile.along_m, profile.speed_ms) * MS_TO_KMH
        from_kmh, to_kmh = np.round([speeds_kmh[0], speeds_kmh.min()]).tolist()
        planned.append(Coast(number, heading, heading * ends_m[0] + 0, from_kmh, heading * ends_m[1] + 0, to_kmh))
    return Pass(runner.survey.line, planned, profile, float(profile.time_s[-1]) + HALT_S * len(legs))
