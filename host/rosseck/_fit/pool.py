"""Joins the reduced runs, and settles what only all of them together can tell."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rosseck._errors import RosseckError
from rosseck._model.train import Train
from rosseck._model.units import Bools
from rosseck._runs.windows import Windows, joined

from .days import number_days
from .law import Law
from .legs import Leg
from .reduction import Reduced

_FEWEST_COASTING_S = 20.0  # among driving, less may be chance
_DRIVING = {"inferred braking", "run-up or held speed", "power with no effort logged", "braking"}
_ENOUGH_S = 60.0  # in tunnels, and in the open, to tell one's air drag from the other's


class Pool(NamedTuple):
    legs: list[Leg]
    windows: Windows  # their `track` is the index of their leg

    def without(self, reason: str, rows: Bools) -> "Pool":
        dropped = self.windows.select(rows)
        for index, own in dropped.by_track():
            self.legs[index].leave_out(reason, dropped.select(own))
        return Pool(self.legs, self.windows.select(~rows))


def pool(reduced: Sequence[Reduced], warnings: list[str]) -> Pool:
    legs: list[Leg] = []
    parts = []
    for one in reduced:
        warnings += one.warnings
        if one.windows is not None:
            parts.append(replace(one.windows, track=one.windows.track + len(legs)))
        legs += one.legs
    failures = [one.failure for one in reduced if one.failure]
    if len(failures) > len(legs):  # then the fault lies in the train or the route, and not in one run
        raise failures[0]
    warnings += [f"{failure} That run was left out." for failure in failures]
    if len({leg.effort_from == "drawbar" for leg in legs}) > 1:
        raise RosseckError("A drawbar measures the trailing load, and the other runs the whole train. Fit them apart.")
    number_days(legs)
    windows = joined(parts)
    all_driven = all(leg.effort_from == "none" and _DRIVING & leg.left_out.keys() for leg in legs)
    if all_driven and windows.span_s.sum() < _FEWEST_COASTING_S:
        raise RosseckError(
            f"{legs[0].name}: has no effort, and no coasting was found: the train only pulls, holds its "
            "speed or brakes. Log the effort, or let it roll with no power and no brake over a wide range of speed."
        )
    days = np.array([leg.day for leg in legs])
    return _without_guessed_coasts(Pool(legs, replace(windows, day=days[windows.track])), warnings)


def _without_guessed_coasts(runs: Pool, warnings: list[str]) -> Pool:
    """Light power and light braking can pass for coasting, and would spoil the coasts that the board led."""
    is_led = np.array([leg.was_led for leg in runs.legs])
    is_guessed = ~is_led & [leg.effort_from == "none" and not leg.has_notch for leg in runs.legs]
    guessed = is_guessed[runs.windows.track]
    if not (guessed.any() and is_led[runs.windows.track].any()):
        return runs
    set_aside = [runs.legs[index] for index in np.flatnonzero(is_guessed)]
    for leg in set_aside:
        leg.is_set_aside = True
    names = ", ".join(dict.fromkeys(leg.name for leg in set_aside))
    warnings.append(
        f"{names}: no effort was logged, so coasting could only be guessed. The resistance is from the "
        "programme's coasts alone."
    )
    return runs.without("not a coast of the programme", guessed)


def check_enough(runs: Pool, law: Law) -> None:
    if len(runs.windows) <= len(law.free):
        reasons = sorted({reason for leg in runs.legs for reason in leg.reasons})
        raise RosseckError(
            f"Too little is left to fit{', after leaving out ' + ', '.join(reasons) if reasons else ''}. "
            f"It needs {len(law.free) + 2} rows or more of pulling or coasting, over a wide range of speed."
        )


def settle_tunnels(runs: Pool, train: Train, warnings: list[str]) -> tuple[Pool, bool]:
    """Also says whether their factor can be fitted. If not, and none is stated, they must not spoil b."""
    windows = runs.windows
    inside_s = float(windows.span_s @ windows.tunnel_share)
    outside_s = float(windows.span_s.sum()) - inside_s
    stated = train.resistance is not None and "tunnel_factor" in train.resistance.model_fields_set
    if min(inside_s, outside_s) >= _ENOUGH_S or not inside_s or stated:
        return runs, min(inside_s, outside_s) >= _ENOUGH_S
    if inside_s > outside_s:
        warnings.append("Nearly all the running is in tunnels, so b includes their drag and is too high outside.")
        return runs, False
    warnings.append(f"Only {inside_s:.0f} s are in tunnels, too few to fit their factor. They were left out.")
    return runs.without("tunnel", windows.tunnel_share > 0), False
