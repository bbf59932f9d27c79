"""Routes as GeoJSON: lines that join, and points for the stops."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from rosseck._errors import RosseckError
from rosseck._files.chaining import route_of_ways
from rosseck._files.documents import Foreign, read_document
from rosseck._files.osm_tags import is_stop, is_track, way_of
from rosseck._files.routes import drawn
from rosseck._files.sections import Position, Slope, Speed, rising
from rosseck._files.validation import validate
from rosseck._model.route import Route, Stop
from rosseck._model.units import Floats
from rosseck._model.ways import Place

SUFFIXES = (".geojson",)
KIND = "GeoJSON's features"
_Point = Annotated[list[float], Field(min_length=2, max_length=4)]


class _Lines(Foreign):
    coordinates: list[Annotated[list[_Point], Field(min_length=2)]]


class _Stop(Foreign):
    coordinates: _Point


class _Rows(Foreign):
    """What `route_text` adds to its line, with one value for each point."""

    position_m: list[Position]
    gradient_permille: list[Slope]
    speed_limit_kmh: list[Speed | None]
    speed_limit_reverse_kmh: list[Speed | None] | None = None
    curve_radius_m: list[Annotated[float, Field(ge=5)] | None]
    tunnel: list[bool]
    seen: list[bool]
    stop: list[str]


def has_route(document: dict[str, Any]) -> bool:
    return document.get("type") in ("FeatureCollection", "Feature", "LineString", "MultiLineString")


def read_route(path: Path, warnings: list[str]) -> Route:
    return route_in(path, read_document(path, warnings), warnings)


def route_in(path: Path, document: dict[str, Any], warnings: list[str]) -> Route:
    shapes = list(_shapes(document))
    is_a_map = any(is_track(_tags(properties)) for _, properties in shapes)  # as from OpenStreetMap
    ways, stops = [], []
    own: dict[str, Any] = {}
    for shape, properties in shapes:
        tags = _tags(properties)
        is_tagged = is_a_map or "railway" in tags
        if shape.get("type") == "Point" and (is_stop(tags) or not is_tagged or tags.keys() == {"name"}):
            longitude, latitude, *_ = validate(str(path), _Stop, shape).coordinates
            stops.append(Place(latitude, longitude, (tags.get("name") or "stop")[:100]))
        elif shape.get("type") in ("LineString", "MultiLineString") and (is_track(tags) or not is_a_map):
            ways += [way_of(points, tags) for points in _lines(path, shape)]
            own = properties if "position_m" in properties else own
    if not ways:
        raise RosseckError(f"{path}: has no LineString, so it is no route.")
    if own and len(ways) == 1:
        return _whole(path, ways[0].points, validate(str(path), _Rows, own))
    route = route_of_ways(path, [way for way in ways if not way.is_siding] or ways, stops, warnings)
    if np.isfinite(route.speed_limit_kmh).any():
        warnings.append(f"{path}: its limits are a map's, and must be checked before anyone drives by them.")
    return route


def _shapes(document: dict[str, Any]) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Each with its properties."""
    features = document.get("features", [document])
    for feature in features if isinstance(features, list) else ():
        shape = feature.get("geometry", feature) if isinstance(feature, dict) else None
        if isinstance(shape, dict):
            yield shape, feature["properties"] if isinstance(feature.get("properties"), dict) else {}


def _tags(properties: dict[str, Any]) -> dict[str, str]:
    """Some converters put them in a table of their own."""
    tags = properties["tags"] if isinstance(properties.get("tags"), dict) else properties
    return {key: str(value) for key, value in tags.items() if isinstance(value, str | int | float)}


def _lines(path: Path, shape: dict[str, Any]) -> list[Floats]:
    parts = shape.get("coordinates") if shape["type"] == "MultiLineString" else [shape.get("coordinates")]
    lines = validate(str(path), _Lines, {"coordinates": parts}).coordinates
    return [np.array([[point[1], point[0], [*point, np.nan][2]] for point in line]) for line in lines]


def _whole(path: Path, points: Floats, rows: _Rows) -> Route:
    columns = rows.model_dump(include=set(_Rows.model_fields), exclude_none=True)
    if {len(column) for column in columns.values()} != {len(points)}:
        raise RosseckError(f"{path}: the line's properties no longer have one value for each point. Remove them.")
    if not (np.abs(points[:, :2]) <= (90, 180)).all():
        raise RosseckError(f"{path}: its coordinates are not degrees of longitude and latitude.")
    at_m = rising(path, "position_m", np.array(rows.position_m))
    limit, radius = (
        np.array([value or np.inf for value in column]) for column in (rows.speed_limit_kmh, rows.curve_radius_m)
    )
    stops = tuple(Stop(at, name) for at, name in zip(rows.position_m, rows.stop, strict=True) if name)
    route = Route(path.name, at_m, np.array(rows.gradient_permille), limit, radius, stops)
    if rows.speed_limit_reverse_kmh:
        back = np.array([value or np.inf for value in rows.speed_limit_reverse_kmh])
        route = replace(route, speed_limit_reverse_kmh=back)
    latitude, longitude = np.where(rows.seen, points.T[:2], np.nan)
    tunnel = np.array(rows.tunnel) if any(rows.tunnel) else None
    return replace(route, tunnel=tunnel, latitude=latitude, longitude=longitude, height_m=points[:, 2])


def route_text(route: Route, warnings: list[str]) -> str:
    latitude, longitude, height_m = drawn(route)
    points = np.column_stack([longitude.round(8), latitude.round(8), height_m.round(3)]).tolist()
    names, places = dict(route.stops), route.position_m.tolist()
    rows: dict[str, Any] = {"name": route.name}
    back = [] if route.speed_limit_reverse_kmh is None else ["speed_limit_reverse_kmh"]
    for key in ("position_m", "gradient_permille", "speed_limit_kmh", "curve_radius_m", *back):
        rows[key] = [round(value, 4) if np.isfinite(value) else None for value in getattr(route, key).tolist()]
    rows["tunnel"] = [False] * len(places) if route.tunnel is None else route.tunnel.tolist()
    rows["seen"] = np.isfinite(route.latitude if route.latitude is not None else latitude).tolist()
    rows["stop"] = [names.get(place, "") for place in places]
    shapes = [("LineString", points, rows)]
    shapes += [("Point", points[int(np.searchsorted(places, at_m))], {"name": name}) for at_m, name in route.stops]
    features = [
        {"type": "Feature", "geometry": {"type": kind, "coordinates": where}, "properties": properties}
        for kind, where, properties in shapes
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)
