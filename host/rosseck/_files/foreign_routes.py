"""Reads railtoolkit running paths and TTOBench tracks."""

from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, model_validator

from rosseck._errors import RosseckError
from rosseck._model.route import Route, Stop
from rosseck._model.units import Floats

from .documents import Foreign, read_document
from .route_csv import STEEPEST_PERMILLE
from .train_toml import validate

Position = Annotated[float, Field(gt=-1e8, lt=1e8)]
Speed = Annotated[float, Field(gt=0)]
Slope = Annotated[float, Field(ge=-STEEPEST_PERMILLE, le=STEEPEST_PERMILLE)]
Radius = Annotated[float, Field(allow_inf_nan=True)]
_FACTORS = {"m": 1.0, "km": 1000.0, "km/h": 1.0, "m/s": 3.6, "permil": 1.0}


class _Section(Foreign):
    position: Position
    speed: Speed | None = None
    resistance: Slope | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_row(cls, given: Any) -> Any:
        """Schema 2022.05 has rows, and 2024.07 has keys."""
        if isinstance(given, list) and len(given) != 3:
            raise ValueError("a row needs a position, a speed and a resistance")
        return dict(zip(cls.model_fields, given, strict=True)) if isinstance(given, list) else given


class _Path(Foreign):
    id: str = ""
    characteristic_sections: list[_Section] = Field(min_length=2)


class _Paths(Foreign):
    schema_version: Literal["2022.05", "2024.07"]
    paths: list[_Path] = Field(min_length=1)


class _Stops(Foreign):
    unit: Literal["m", "km"]
    values: list[Position] = Field(min_length=2)


class _Steps(Foreign):
    units: dict[str, Literal["m", "km", "km/h", "m/s", "permil"]]


class _Limits(_Steps):
    values: list[tuple[Position, Speed]] = Field(min_length=1)


class _Gradients(_Steps):
    values: list[tuple[Position, Slope]] = Field(min_length=1)


class _Curvatures(_Steps):
    values: list[tuple[Position, Radius, Radius]] = Field(min_length=1)


class _Track(Foreign):
    stops: _Stops
    limits: _Limits = Field(alias="speed limits")
    gradients: _Gradients | None = None
    curvatures: _Curvatures | None = None


def read_foreign_route(path: Path, warnings: list[str]) -> Route:
    document = read_document(path, warnings)
    if "paths" in document:
        return _railtoolkit(path, validate(str(path), _Paths, document), warnings)
    if document.keys() & {"stops", "speed limits", "gradients"}:
        return _ttobench(path, validate(str(path), _Track, document), warnings)
    raise RosseckError(f"{path}: has neither railtoolkit's paths nor TTOBench's stops, so it is no route.")


def _railtoolkit(path: Path, document: _Paths, warnings: list[str]) -> Route:
    if len(document.paths) > 1:
        warnings.append(f"{path}: holds several paths; only the first, {document.paths[0].id!r}, is used.")
    sections = document.paths[0].characteristic_sections
    if odd := [key for section in sections for key in section.model_extra or ()]:
        raise RosseckError(f"{path}: a characteristic section has the unknown key {odd[0]!r}.")
    places = _rising(path, "characteristic_sections", np.array([section.position for section in sections]))
    limit, slope, rows = np.inf, 0.0, []
    for section in sections:
        limit, slope = section.speed or limit, slope if section.resistance is None else section.resistance
        rows.append((slope, limit, np.inf))
    gradient, limits, radius = np.array(rows).T
    return Route(path.name, places, gradient, limits, radius, ())


def _ttobench(path: Path, track: _Track, warnings: list[str]) -> Route:
    if odd := sorted(set(track.model_extra or ()) - {"metadata", "altitude"}):
        warnings.append(f"{path}: the keys {', '.join(map(repr, odd))} were not used.")
    stops = _rising(path, "stops", np.array(track.stops.values) * _FACTORS[track.stops.unit])
    limits = _columns(path, "speed limits", track.limits, ("velocity",), stops[0])
    slopes = _columns(path, "gradients", track.gradients, ("slope",), stops[0])
    curves = _columns(path, "curvatures", track.curvatures, ("radius at start", "radius at end"), stops[0])
    places = np.unique(np.concatenate([stops, limits[0], slopes[0], curves[0]]))
    places = places[(places >= stops[0]) & (places <= stops[-1])]
    if track.curvatures and not (np.abs(curves[1:]) >= 5).all():
        raise RosseckError(f'{path}: curvatures has a radius under 5 m. A straight is "infinity".')
    # A transition curve counts with its mean curvature.
    first, last = 1 / curves[1:] if track.curvatures else curves[1:]
    bends = np.abs(np.linspace(first, last, 21)).mean(axis=0)
    radii = np.divide(1, bends, out=np.full(len(bends), np.inf), where=bends > 0)
    gradient, limit, radius = (
        values[np.searchsorted(at, places, side="right") - 1] for at, values in (slopes, limits, (curves[0], radii))
    )
    named = tuple(Stop(at, f"stop {number}") for number, at in enumerate(stops.tolist(), 1))
    return Route(path.name, places, gradient, limit, radius, named)


def _columns(path: Path, key: str, steps: Any, names: tuple[str, ...], start_m: float) -> Floats:
    """Positions and values in our units; zeros for a table that is absent."""
    if steps is None:
        return np.array([[start_m], *[[0.0]] * len(names)])
    for name in ("position", *names):
        allowed = {"velocity": ("km/h", "m/s"), "slope": ("permil",)}.get(name, ("m", "km"))
        if steps.units.get(name) not in allowed:
            raise RosseckError(f"{path}: {key}.units must give {name!r} as {' or '.join(allowed)}.")
    columns = (np.array(steps.values) * [_FACTORS[steps.units[name]] for name in ("position", *names)]).T
    if _rising(path, key, columns[0])[0] > start_m:
        raise RosseckError(f"{path}: {key} begin at {columns[0, 0]:g} m, after the first stop.")
    return columns


def _rising(path: Path, key: str, places: Floats) -> Floats:
    if (back := np.diff(places) <= 0).any():
        row = int(back.argmax()) + 1
        raise RosseckError(f"{path}: {key}[{row + 1}] is at {places[row]:g} m, but must lie beyond the one before.")
    return places
