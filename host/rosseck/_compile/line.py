"""The limits and the heights of a route, as the board looks them up."""

import struct

import numpy as np

from _rosseck_fw import protocol as p
from rosseck._model.route import Line, Route
from rosseck._model.train import Train
from rosseck._model.units import MS_TO_KMH

_FINEST_MM = 10_000
_MOST_HEIGHTS = 12_000
FASTEST_KMH = 600.0  # stands for no limit


def compile_limits(line: Line, top_kmh: float) -> tuple[bytes, int]:
    """Each change of the lowest limit under the train, and their number."""
    places_m = line.knots_m
    limits_kmh = np.minimum(line.limits_ms(places_m + 1e-4) * MS_TO_KMH, top_kmh)
    steps = np.maximum(np.round(10 * limits_kmh), 1).astype(int)
    changes = np.append(True, np.diff(steps) != 0)
    rows = list(zip(np.round(1000 * places_m[changes]).astype(int).tolist(), steps[changes].tolist(), strict=True))
    return b"".join(struct.pack(p.LIMIT_LAYOUT, *row) for row in rows), len(rows)


def missing_limits(train: Train, route: Route, heading: int) -> list[str]:
    """A warning, if the board will be green at any speed somewhere."""
    missing = ~np.isfinite(route.limits_kmh(heading)[:-1])
    if not missing.any():
        return []
    top_kmh = train.max_speed_kmh
    result = f"warns only above the train's {top_kmh:g} km/h" if top_kmh else "is green at any speed"
    if missing.all():
        return [f"{route.name}: has no speed limits, so the board knows none and {result}. Fill in speed_limit_kmh."]
    length_m, first_m = np.diff(route.position_m)[missing].sum(), route.position_m[missing.argmax()]
    return [
        f"{route.name}: has no speed limit for {length_m:.0f} m, first at {first_m:.0f} m. There the board {result}."
    ]


def height_step_mm(route: Route) -> int:
    return max(_FINEST_MM, round(1000 * (route.end_m - route.start_m) / _MOST_HEIGHTS))


def compile_heights(line: Line, step_mm: int) -> tuple[bytes, int]:
    """The work against gradient and curves from the start to every step, in mm of height; and their number."""
    count = int(1000 * (line.end_m - line.start_m) / step_mm) + 2
    places_m = line.start_m + np.arange(count) * step_mm / 1000
    edges_m = np.union1d(places_m, line.knots_m)  # the drag is linear between these
    rises_mm = line.drag((edges_m[1:] + edges_m[:-1]) / 2) * np.diff(edges_m)
    heights_mm = np.interp(places_m, edges_m, np.append(0, np.cumsum(rises_mm)))
    return np.round(heights_mm).astype("<i4").tobytes(), count
