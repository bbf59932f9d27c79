"""GPX: a phone's log as a run, and a line as a route."""

from datetime import UTC
from math import nan
from pathlib import Path
from typing import Any

import numpy as np

from rosseck._errors import RosseckError
from rosseck._files.rides import ride
from rosseck._files.routes import drawn, route_through
from rosseck._files.xml import xml_text
from rosseck._model.route import Route
from rosseck._model.run import Run
from rosseck._model.units import Floats
from rosseck._model.ways import Place
from rosseck._text import printable

SUFFIXES = (".gpx",)


def read_runs(path: Path, warnings: list[str]) -> list[Run]:
    return ride(path, _points(_parse(path, warnings)), warnings)


def read_route(path: Path, warnings: list[str]) -> Route:
    document = _parse(path, warnings)
    stops = [Place(point.latitude, point.longitude, point.name or "stop") for point in document.waypoints]
    return route_through(path, _points(document)[:, 1:], stops, warnings)


def route_text(route: Route, warnings: list[str]) -> str:
    from gpxpy import gpx

    if np.isfinite(route.speed_limit_kmh[:-1]).any() or route.tunnel is not None or route.start_m:
        warnings.append("GPX has no place for limits, tunnels or a chainage of its own. GeoJSON keeps them.")
    rows = np.column_stack(drawn(route)).round(8).tolist()
    document, track = gpx.GPX(), gpx.GPXTrack(printable(route.name))
    track.segments.append(gpx.GPXTrackSegment([gpx.GPXTrackPoint(lat, lon, round(up, 3)) for lat, lon, up in rows]))
    document.tracks.append(track)
    for stop in route.stops:
        latitude, longitude, _ = rows[int(np.searchsorted(route.position_m, stop.position_m))]
        document.waypoints.append(gpx.GPXWaypoint(latitude, longitude, name=printable(stop.name)))
    document.creator = "Rosseck"
    return document.to_xml()


def _parse(path: Path, warnings: list[str]) -> Any:
    import gpxpy

    try:
        return gpxpy.parse(xml_text(path, warnings))
    except (gpxpy.gpx.GPXException, ValueError, OverflowError, RecursionError) as error:
        raise RosseckError(f"{path}: not valid GPX: {str(error)[:200]}.") from None


def _points(document: Any) -> Floats:
    """Rows of time, latitude, longitude and height."""
    points = [point for track in document.tracks for part in track.segments for point in part.points]
    rows = []
    for point in points or [point for route in document.routes for point in route.points]:
        when = point.time and (point.time if point.time.tzinfo else point.time.replace(tzinfo=UTC))
        height_m = nan if point.elevation is None else point.elevation
        rows.append((when.timestamp() if when else nan, point.latitude, point.longitude, height_m))
    return np.array(rows, dtype=float).reshape(-1, 4)
