"""Cuts the passes over a ring into laps."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from rosseck._runs.signals import stretches

from .passes import Pass

_CLOSED_M = 40.0  # a pass that comes so near to its start, going the same way, has run a lap
_SHORTEST_LAP_M = 400.0
_FEWEST_FIXES = 4
_AT_THE_SEAM_M = 100.0


def into_laps(passes: list[Pass]) -> tuple[list[Pass], bool]:
    """Also says whether the line is a ring. Its seam is where the first pass that runs a whole lap begins."""
    whole = next((one for one in passes if _closes(one)), None)
    if not whole:
        return passes, False
    seam, way = _start_of(whole)
    return [lap for one in passes for lap in _cut(one, seam, way)], True


def _start_of(one: Pass) -> tuple[complex, complex]:
    """The place, and the direction as a unit."""
    step = one.points[_FEWEST_FIXES - 1] - one.points[0]
    halts = one.halts[np.abs(one.halts - one.points[0]) < _CLOSED_M]
    return complex(halts[0] if len(halts) else one.points[0]), complex(step / abs(step))


def _closes(one: Pass) -> bool:
    if len(one.points) < 2 * _FEWEST_FIXES:
        return False
    start, way = _start_of(one)
    steps = np.diff(one.points)
    is_near = np.abs(one.points[1:] - start) < _CLOSED_M + np.minimum(np.abs(steps) / 2, _CLOSED_M)
    is_later = one.travel_m[1:] - one.travel_m[0] > _SHORTEST_LAP_M
    return bool((is_near & is_later & ((steps / way).real > 0.8 * np.abs(steps))).any())


def _cut(one: Pass, seam: complex, way: complex) -> list[Pass]:
    beside = (one.points - seam) / way  # along the track at the seam, and across it
    edges = [0]
    for first, after in zip(*stretches(np.abs(beside) < 3 * _AT_THE_SEAM_M), strict=True):
        crossings = first + 1 + np.flatnonzero(np.diff(beside.real[first:after] >= 0))
        crossings = crossings[np.abs(beside.imag[crossings]) < _CLOSED_M]
        edges += crossings[:1].tolist()
    spans = [slice(*span) for span in pairwise([*edges, len(beside)])]
    spans = [rows for rows in spans if rows.stop - rows.start >= _FEWEST_FIXES]
    spans = [rows for rows in spans if np.ptp(one.travel_m[rows]) > _AT_THE_SEAM_M]
    laps = []
    for number, rows in enumerate(spans, 1):
        columns = {key: getattr(one, key)[rows] for key in ("time_s", "points", "altitude_m", "travel_m")}
        from_s = one.time_s[rows.start - _FEWEST_FIXES] if number > 1 else -np.inf
        until_s = one.time_s[rows.stop + _FEWEST_FIXES - 1] if number < len(spans) else np.inf
        own = (one.halted_s > from_s) & (one.halted_s < until_s)
        name = f"{one.name} lap {number}" if len(spans) > 1 else one.name
        laps.append(replace(one, name=name, halts=one.halts[own], halted_s=one.halted_s[own], **columns))
    return laps
