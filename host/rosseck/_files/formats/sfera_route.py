"""Reads the line of a SFERA journey. Positions count from its start."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from rosseck._errors import RosseckError
from rosseck._files.journey import Segment, Span, read_journey, unix_s
from rosseck._files.sections import STEEPEST_PERMILLE
from rosseck._model.route import Route, Stop
from rosseck._model.units import Floats

from .sfera_timetable import timing_points

SUFFIXES = (".xml",)
_STEEPEST = "GradientSteepest"
_GRADIENTS = ("Gradient", "GradientAverage", _STEEPEST)  # the best first
_USED = {"TimingPoint", "Tunnel", "StaticSpeedProfile", "Curves", "ASR", *_GRADIENTS}
_LATE_S = 3600.0
Valued = tuple[Span, float]


def read_route(path: Path, warnings: list[str]) -> Route:
    segments = read_journey(path, warnings)
    stops = tuple(Stop(point.position_m, point.name) for point in timing_points(segments) if point.halts)
    limits = partial(_limits, journey_s=_journey_s(segments), warnings=warnings)
    readers: list[Callable[[Segment], Iterator[Valued]]] = [_slopes, limits, _radii, _tunnels]
    columns = [[row for segment in segments for row in rows(segment)] for rows in readers]
    edges_m = [edge_m for column in columns for span, _ in column for edge_m in span]
    end_m = segments[-1].start_m + segments[-1].length_m
    at_m = np.unique([0, end_m, *edges_m, *(stop.position_m for stop in stops)])
    slope, limit, radius, tunnel = (_lowest(at_m, column) for column in columns)
    for column, lack in ((slope, "gradient, and is taken as level"), (limit, "speed limit")):
        if bare_m := np.diff(at_m)[np.isinf(column[:-1])].sum():
            warnings.append(f"{path}: {bare_m / 1000:g} km of the journey has no {lack}.")
    if any(gradient.tag == _STEEPEST for segment in segments for gradient in _gradients(segment)[:1]):
        warnings.append(f"{path}: a segment has only {_STEEPEST}, which overstates its hills. Do not fit on it.")
    if ignored := sorted({name[:40] for segment in segments for name in _features(segment)} - _USED):
        warnings.append(f"{path}: not used: {', '.join(ignored[:30])}.")
    covered = np.isfinite(tunnel)
    slope = np.where(np.isinf(slope), 0, slope)
    return Route(path.name, at_m, slope, limit, radius, stops, covered if covered.any() else None)


def _lowest(at_m: Floats, rows: list[Valued]) -> Floats:
    """Infinite where no row holds."""
    column = np.full(len(at_m), np.inf)
    for span, value in rows:
        within = slice(*np.searchsorted(at_m, span))
        column[within] = np.minimum(column[within], value)
    column[-1] = column[-2]
    return column


def _gradients(segment: Segment) -> list[Element]:
    return [element for tag in _GRADIENTS for element in segment.profile.findall(f"SP_Characteristics/{tag}")]


def _slopes(segment: Segment) -> Iterator[Valued]:
    given = _gradients(segment)
    for span, row in segment.steps(given[0]) if given else ():
        permille, direction = segment.number(row, "gradientValue"), row.get("gradientDirection")
        if abs(permille) > STEEPEST_PERMILLE or (permille and direction not in ("Uphill", "Downhill")):
            raise RosseckError(
                f"{segment.name}: a gradient of {permille:g} ‰ is over {STEEPEST_PERMILLE}, or lacks its direction."
            )
        yield span, segment.heading * (-abs(permille) if direction == "Downhill" else permille) + 0.0


def _limits(segment: Segment, journey_s: Span | None, warnings: list[str]) -> Iterator[Valued]:
    """There may be one profile for each protection system, and temporary restrictions on top."""
    rows = []
    for profile in segment.profile.iterfind("SP_Characteristics/StaticSpeedProfile"):
        limit_kmh = np.inf
        for span, row in segment.steps(profile):
            limit_kmh = segment.number(row, "SSP_Speed", limit_kmh)  # a row may change only some trains' limit
            rows.append((span, limit_kmh))
    for constraint in segment.reference.iterfind("TemporaryConstraints"):
        for restriction in constraint.iterfind("AdditionalSpeedRestriction[@ASR_Speed]"):
            if _is_in_force(segment, constraint, journey_s, warnings):
                rows.append((segment.span(constraint), segment.number(restriction, "ASR_Speed")))
    for span, limit_kmh in rows:
        if limit_kmh <= 0 and span[1] > span[0]:
            raise RosseckError(f"{segment.name}: has a limit of {limit_kmh:g} km/h, so no train can pass it.")
        yield span, limit_kmh


def _journey_s(segments: list[Segment]) -> Span | None:
    """From its first time to its last."""
    times_s = [
        unix_s(segment.name, text)
        for segment in segments
        for element in segment.reference.iter()
        for key in ("TP_latestArrivalTime", "departureTime")
        if (text := element.get(key))
    ]
    return (min(times_s), max(times_s)) if times_s else None


def _is_in_force(segment: Segment, constraint: Element, journey_s: Span | None, warnings: list[str]) -> bool:
    """At any time of the journey, or soon after, since the train may be late."""
    start, end = constraint.get("startTime"), constraint.get("endTime")
    if not (start or end):
        return True
    from_s, until_s = unix_s(segment.name, start) if start else -np.inf, unix_s(segment.name, end) if end else np.inf
    times = " ".join([f"from {start}"] * bool(start) + [f"until {end}"] * bool(end))
    if not journey_s:
        warnings.append(f"{segment.name}: a restriction holds {times}. The journey has no times, so it is applied.")
    elif until_s < journey_s[0] or from_s > journey_s[1] + _LATE_S:
        warnings.append(f"{segment.name}: a restriction holds only {times}, not during the journey. It is left out.")
        return False
    return True


def _radii(segment: Segment) -> Iterator[Valued]:
    for curves in segment.profile.iterfind("SP_Characteristics/Curves"):
        for span, row in segment.steps(curves):
            yield span, abs(segment.number(row, "curveRadius")) or np.inf


def _tunnels(segment: Segment) -> Iterator[Valued]:
    return ((segment.span(tunnel), 1.0) for tunnel in segment.profile.iterfind("SP_Areas/Tunnel"))


def _features(segment: Segment) -> list[str]:
    paths = ("SP_Points/*", "SP_Areas/*", "SP_Characteristics/*", "SP_ContextInformation/*", ".//SpecificSSP")
    names = [element.tag for path in paths for element in segment.profile.iterfind(path)]
    names += [element.tag for element in segment.reference.iterfind("TrainCharacteristicsRef")]
    constraints = segment.reference.iterfind("TemporaryConstraints")
    return names + [constraint.get("temporaryConstraintType", "ASR") for constraint in constraints]
