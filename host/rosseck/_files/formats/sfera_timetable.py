"""Reads the times of a SFERA journey, which are in UTC."""

import re
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from rosseck._errors import RosseckError
from rosseck._files.journey import Segment, read_journey, unix_s
from rosseck._model.timetable import AT_A_STOP_M, DAY_S, Call, Timetable

SUFFIXES = (".xml",)
_UNUSED = ("arrivalWindow", "stoppingPointOffset", "earliestDepartureTime", "leaveASAP", "trainHold", "TP_alignment")
_DURATION = re.compile(r"PT(?:(\d{1,6})H)?(?:(\d{1,6})M)?(?:(\d{1,6}(?:\.\d+)?)S)?")


class TimingPoint(NamedTuple):
    position_m: float
    name: str
    halts: bool
    segment: Segment
    constraints: Element


def timing_points(segments: list[Segment]) -> list[TimingPoint]:
    """In order. One where two segments meet is given in both, and counts once."""
    points: list[TimingPoint] = []
    given = [point for segment in segments for point in _points_of(segment)]
    for point in sorted(given, key=lambda point: point.position_m):
        if not points or point.position_m - points[-1].position_m > AT_A_STOP_M:
            points.append(point)
        elif (point.halts, len(point.constraints)) > (points[-1].halts, len(points[-1].constraints)):
            points[-1] = point
    return points


def read_timetable(path: Path, warnings: list[str]) -> Timetable:
    segments = read_journey(path, warnings)
    points, ends_m = timing_points(segments), (0, segments[-1].start_m + segments[-1].length_m)
    stop_names = {point.name for point in points if point.halts}
    calls = [_call(point, stop_names) for point in points]
    timed = [(call.arrival_s, call.departure_s) != (None, None) for call in calls]
    standing = [point.halts or point.position_m in ends_m for point in points]
    anchors = [index for index in range(len(points)) if timed[index] and standing[index]]
    for_display = any(
        "TP_PlannedLatestArrivalTime" in point.constraints.attrib and call.arrival_s is None
        for point, call in zip(points, calls, strict=True)
    )
    planned = " TP_PlannedLatestArrivalTime is not for calculations, so it is not used." * for_display
    if len(anchors) < 2:
        raise RosseckError(f"{path}: fewer than two of its stops have times, so it is no timetable.{planned}")
    if planned:
        warnings.append(f"{path}: some of its points are untimed.{planned}")
    for point in (points[anchors[0]], points[anchors[-1]]):
        if not point.halts:
            warnings.append(f"{path}: {point.name!r} is a passing point, but an end of the line, so the train stands.")
    if outside := [point.name for point in points[: anchors[0]] + points[anchors[-1] + 1 :]]:
        warnings.append(f"{path}: points beyond the first and last timed stop are left out, as {outside[0]!r}.")
    stated = {key for point in points for element in point.constraints.iter() for key in element.attrib}
    if unused := [key for key in _UNUSED if key in stated]:
        warnings.append(f"{path}: not used of the timing points: {', '.join(unused)}.")
    kept = [index for index in range(anchors[0], anchors[-1] + 1) if timed[index] or points[index].halts]
    marked = [calls[index]._replace(passes=not standing[index]) for index in kept]
    return Timetable(str(path), marked, utc_offset_s=0.0)


def _points_of(segment: Segment) -> list[TimingPoint]:
    places = {place.get("TP_ID"): place for place in segment.profile.iterfind("SP_Points/TimingPoint")}
    points = []
    for constraints in segment.reference.iterfind("TimingPointConstraints"):
        named = constraints.find("TimingPointReference/TP_ID_Reference")
        key = None if named is None else named.get("TP_ID")
        if key is None or key not in places:
            cause = "a zone in place of a TP_ID" if key is None else f"{key[:40]!r}, which the segment lacks"
            raise RosseckError(f"{segment.name}: the journey names {cause}.")
        title = places[key].find("TP_Name")
        name = " ".join((key if title is None else title.get("name", key)).split())
        halts = constraints.get("TP_StopSkipPass") == "Stopping_Point"
        points.append(TimingPoint(segment.place_m(places[key]), name, halts, segment, constraints))
    return points


def _call(point: TimingPoint, stop_names: set[str]) -> Call:
    details = point.constraints.find("StoppingPointDepartureDetails")
    leaving = {} if details is None else details.attrib
    arrival = point.constraints.get("TP_latestArrivalTime")  # the schema keeps the planned one for display
    name = f"{point.name} (passing)" if not point.halts and point.name in stop_names else point.name
    times_s = (_time_s(point, text) for text in (arrival, leaving.get("departureTime")))
    return Call(name, point.position_m, next(times_s), next(times_s), _dwell_s(point, leaving.get("minimumDwellTime")))


def _time_s(point: TimingPoint, text: str | None) -> float | None:
    return unix_s(f"{point.segment.name}, at {point.name!r}", text) % DAY_S if text else None


def _dwell_s(point: TimingPoint, text: str | None) -> float | None:
    if not text:
        return None
    if not (parts := _DURATION.fullmatch(text.strip())):
        raise RosseckError(f"{point.segment.name}: {text[:40]!r} at {point.name!r} is no duration such as PT30S.")
    hours, minutes, seconds = (float(part or 0) for part in parts.groups())
    return 3600 * hours + 60 * minutes + seconds
