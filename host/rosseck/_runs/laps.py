"""A position that begins again: with each lap of a ring, or with each track link or kilometre post."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from rosseck._model.route import Route
from rosseck._model.run import Run
from rosseck._model.units import Bools, Floats, Ints

_FEWEST_ROWS, _MEDIAN_ROWS = 50, 9
_NEAR_THE_SEAM_M = 100.0
_STANDING_MS = 0.3
_LAP_SLACK = 0.03  # as a share of the route's length


def into_laps(run: Run, route: Route | None, warnings: list[str]) -> tuple[Run, list[int]]:
    """The run with its position mended, and the rows at which its later laps begin."""
    if run.position_m is None:
        return run, []
    known = np.flatnonzero(np.isfinite(run.position_m) & ~run.faults.get("position unknown", np.False_))
    if len(known) < _FEWEST_ROWS:
        return run, []
    position_m = run.position_m[known]
    slack_m = 20 + _MEDIAN_ROWS / 2 * np.diff(run.time_s[known]) * np.nanmax(run.speed_ms)
    if (np.abs(np.diff(position_m)) < slack_m / _MEDIAN_ROWS).all():
        return run, []
    steady_m = median_filter(position_m, _MEDIAN_ROWS, mode="nearest")
    range_m = float(np.ptp(steady_m))
    laps = np.abs(np.diff(steady_m)) > np.maximum(0.9 * range_m, slack_m)
    lap_m = route.end_m - route.start_m if route else range_m
    is_a_ring = laps.any() and abs(lap_m - range_m) < _LAP_SLACK * lap_m + 2 * np.median(slack_m)
    is_moving = run.speed_ms[known[1:]] > _STANDING_MS
    restarts = _restarts(position_m, steady_m, slack_m) & is_moving & ~(laps & is_a_ring)
    if restarts.any():
        warnings.append(
            f"{run.name}: its position restarts at {run.time_s[known[restarts.argmax()]]:.0f} s, as with a new track "
            "link or kilometre post, and was not used. Unless it runs from the route's start, give --start-m."
        )
        return replace(run, position_m=None), []
    if route and is_a_ring:
        return _by_lap(run, known, route.start_m, lap_m)
    return run, known[1:][laps].tolist()


def _restarts(position_m: Floats, steady_m: Floats, slack_m: Floats) -> Bools:
    """The steps at which the position leaps against its travel, to zero or from it."""
    steps_m = np.diff(steady_m)
    way = np.sign(median_filter(np.diff(position_m), _MEDIAN_ROWS))
    is_at_zero = np.abs(np.minimum(steady_m[1:], steady_m[:-1])) < slack_m
    return (-way * steps_m > slack_m) & is_at_zero


def _by_lap(run: Run, known: Ints, start_m: float, lap_m: float) -> tuple[Run, list[int]]:
    """A lap ends at the halt by the seam, if there is one, though that may lie a little to either side."""
    assert run.position_m is not None
    along_m = np.unwrap(run.position_m[known], period=lap_m)
    numbers, into_m = np.divmod(median_filter(along_m, _MEDIAN_ROWS, mode="nearest") - start_m, lap_m)
    clear = np.flatnonzero(np.minimum(into_m, lap_m - into_m) > min(_NEAR_THE_SEAM_M, lap_m / 10))
    if not len(clear):
        return run, []
    firsts, own = [], np.full(len(known), numbers[clear[0]])
    for change in np.flatnonzero(np.diff(numbers[clear])):
        before, after = clear[change : change + 2]
        rows = np.arange(before + 1, after + 1)
        halted = rows[run.speed_ms[known[rows]] < _STANDING_MS]
        first = halted[len(halted) // 2] if len(halted) else rows[(numbers[rows] == numbers[after]).argmax()]
        own[first:] = numbers[after]
        firsts.append(int(known[first]))
    position_m = run.position_m.copy()
    position_m[known] = along_m - own * lap_m
    return replace(run, position_m=position_m), firsts
