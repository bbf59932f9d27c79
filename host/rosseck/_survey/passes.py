"""Cuts logs into passes: the believable fixes of a train that moves one way, and where it halted."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from rosseck._model.earth import Points, Polyline
from rosseck._model.units import Bools, Floats
from rosseck._runs.fixes import Fixes
from rosseck._runs.signals import stretches

_MOVING_MS = 1.0
_SPACING_M = 8.0  # closer fixes only repeat each other's error
_DWELL_S = 12.0
_PAUSED_MS = 0.5  # a phone may log nothing while it lies still
_TURN_REACH_M = 60.0
_SHORTEST_M = 100.0
_CONFIRMED_WITHIN_M, _CONFIRMING_M = 6.0, 200.0


@dataclass(eq=False)
class Pass:
    name: str
    time_s: Floats
    points: Points
    altitude_m: Floats
    travel_m: Floats  # by the wheel, or else from fix to fix
    by_wheel: bool
    halts: Points
    halted_s: Floats
    fixes: int  # of its whole log
    has_reversed: bool  # at its start
    along_m: Floats = field(default_factory=lambda: np.empty(0))  # on the line; NaN for a fix that is off it
    aside_m: Floats = field(default_factory=lambda: np.empty(0))
    heading: int = 1

    @property
    def on_line(self) -> Bools:
        return np.isfinite(self.along_m)


def find_passes(logs: list[Fixes], warnings: list[str]) -> list[Pass]:
    passes = []
    for fixes in logs:
        trusted = fixes.sound & ~fixes.suspect | _confirmed(fixes, [other for other in logs if other is not fixes])
        if (~trusted).mean() > 0.02:
            warnings.append(f"{fixes.run.name}: {(~trusted).mean():.0%} of its fixes jump or drift, and were not used.")
        found = _passes_of(fixes, trusted) if trusted.sum() > 2 else []
        if not found:
            warnings.append(f"{fixes.run.name}: does not move {_SHORTEST_M:g} m with good fixes, and was left out.")
        passes += found
    return passes


def _confirmed(fixes: Fixes, others: list[Fixes]) -> Bools:
    """Two receivers do not drift alike for long."""
    confirmed = np.zeros(len(fixes.points), dtype=bool)
    for other in others if fixes.suspect.any() else ():
        points = other.points[other.sound][_spaced(other.points[other.sound])]
        if len(points) < 2:
            continue
        line = Polyline(np.append(0, np.cumsum(np.abs(np.diff(points)))), points)
        near = fixes.sound & (line.foot(fixes.points).aside_m < _CONFIRMED_WITHIN_M)
        for first, after in zip(*stretches(near), strict=True):
            confirmed[first:after] |= abs(fixes.points[after - 1] - fixes.points[first]) > _CONFIRMING_M
    return confirmed


def _spaced(points: Points) -> list[int]:
    kept, last = [], complex(np.inf)
    for index, point in enumerate(points.tolist()):
        if abs(point - last) >= _SPACING_M:
            kept.append(index)
            last = point
    return kept


def _passes_of(fixes: Fixes, trusted: Bools) -> list[Pass]:
    run, moving = fixes.run, fixes.speed_ms > _MOVING_MS
    kept = np.flatnonzero(trusted & moving)
    halted_s, halts = _halts(fixes.time_s[trusted], fixes.points[trusted], moving[trusted])
    kept = kept[_spaced(fixes.points[kept])]
    if len(kept) < 4:
        return []
    time_s, points = fixes.time_s[kept], fixes.points[kept]
    stepped_m = np.append(0, np.cumsum(np.abs(np.diff(points))))
    travel_m = stepped_m if fixes.wheel_m is None else fixes.wheel_m[kept]
    altitude_m = np.full(len(kept), np.nan) if run.altitude_m is None else run.altitude_m[fixes.rows[kept]]
    edges = [0, *_turns(stepped_m, points), len(kept)]
    spans = [slice(*span) for span in pairwise(edges) if np.ptp(stepped_m[slice(*span)]) > _SHORTEST_M]
    passes = []
    for number, rows in enumerate(spans, 1):
        after_s = time_s[rows.start - 1] if rows.start else -np.inf
        before_s = time_s[rows.stop] if rows.stop < len(kept) else np.inf
        own = (halted_s > after_s) & (halted_s < before_s)
        name = run.name + (f" pass {number}" if len(spans) > 1 else "")
        columns = time_s[rows], points[rows], altitude_m[rows], travel_m[rows]
        passes.append(Pass(name, *columns, run.by_wheel, halts[own], halted_s[own], len(fixes.points), number > 1))
    return passes


def _halts(time_s: Floats, points: Points, moving: Bools) -> tuple[Floats, Points]:
    """When and where. The standstills at a log's ends count however short they are."""
    found = []
    for first, after in zip(*stretches(~moving), strict=True):
        if time_s[after - 1] - time_s[first] >= _DWELL_S or first == 0 or after == len(time_s):
            middle = complex(np.median(points[first:after].real), np.median(points[first:after].imag))
            found.append((float(np.median(time_s[first:after])), middle))
    seconds = np.diff(time_s)
    for step in np.flatnonzero((seconds > 2 * _DWELL_S) & (np.abs(np.diff(points)) < _PAUSED_MS * seconds)):
        found.append((time_s[step] + 1, points[step]))
    return np.array([when for when, _ in found]), np.array([where for _, where in found], dtype=complex)


def _turns(stepped_m: Floats, points: Points) -> list[int]:
    """Where the train comes back the way that it went."""
    behind, ahead = (
        points[np.clip(np.searchsorted(stepped_m, stepped_m + reach_m), 0, len(points) - 1)] - points
        for reach_m in (-_TURN_REACH_M, _TURN_REACH_M)
    )
    sizes = np.abs(behind) * np.abs(ahead)
    folded = (behind * ahead.conj()).real / np.maximum(sizes, 1e-9)
    firsts, afters = stretches((folded > 0.5) & (sizes > _SPACING_M**2))
    return [first + int(sizes[first:after].argmax()) + 1 for first, after in zip(firsts, afters, strict=True)]
