"""Reads a route from a table."""

import csv
import io
from pathlib import Path

import numpy as np

from rosseck._errors import RosseckError
from rosseck._files.column_options import ColumnOptions
from rosseck._files.lines.along import Part, part_of
from rosseck._files.lines.columns import COLUMNS as COLUMNS
from rosseck._files.lines.columns import GRADIENTS
from rosseck._files.saved.columns import ColumnMap, Matcher, headers_in, squash
from rosseck._files.saved.grid import open_grids
from rosseck._files.saved.headers import with_numbers
from rosseck._files.saved.names import as_text
from rosseck._files.saved.table import listed, read_tables
from rosseck._model.route import Route, Stop
from rosseck._model.units import Floats

LIMITS = (100_000_000, 1_000_000)
SUFFIXES = (".csv",)
_AT_POINTS = ("latitude", "longitude", "height_m")  # the other columns hold until the next row


def read_route_table(path: Path, options: ColumnOptions, warnings: list[str]) -> Route:
    mapping = options.mapping
    # A column's number for the speed is meant for a run, though `speed` may also be a route's limit.
    for_runs = {
        name
        for name, header in mapping.items()
        if "".join(headers_in(header)).isdigit() and "limit" not in squash(name)
    }
    own = {name: header for name, header in mapping.items() if name not in for_runs or "speed" not in squash(name)}
    tables = read_tables(path, COLUMNS, own, LIMITS, warnings)
    options.note(tables, COLUMNS, own)
    parts = [part_of(table, warnings) for table in tables]
    if unused := [header for part in parts for header in part.table.unused]:
        warnings.append(f"{path}: the columns {listed(unused)} were not used. --column maps a name.")
    main = next((part for part in parts if "gradient_permille" in part.columns), None)
    if main is None:
        raise RosseckError(f"{path}: no sheet has gradients, or heights at both ends. Add them.")
    at_m = _places(main, parts)
    columns: dict[str, Floats] = {}
    for part in (main, *parts):
        columns = {key: _at(at_m, part, key) for key in part.columns} | columns
    endless = np.full(len(at_m), np.inf)
    tunnel = columns.get("tunnel", np.zeros(len(at_m))) > 0
    stops = dict(stop for part in parts for stop in part.stops if at_m[0] <= stop.position_m <= at_m[-1])
    return Route(
        path.name,
        at_m,
        columns["gradient_permille"],
        columns.get("speed_limit_kmh", endless),
        columns.get("curve_radius_m", endless),
        tuple(Stop(*stop) for stop in sorted(stops.items())),
        tunnel if tunnel[:-1].any() else None,
        columns.get("latitude"),
        columns.get("longitude"),
        columns.get("height_m"),
        columns.get("speed_limit_reverse_kmh"),
    )


def looks_like(path: Path, mapping: ColumnMap) -> bool:
    matcher = Matcher(COLUMNS, mapping, strict=False)
    try:
        with open_grids(path, LIMITS[0], matcher.score, []) as grids:
            header = [cell for grid in grids for cell in with_numbers(grid, matcher).header]
    except RosseckError:
        return False
    has_gradient = any(matcher.key(cell) in GRADIENTS for cell in header)
    return has_gradient or (matcher.suffices(header) and not any("time" in squash(cell) for cell in header))


def _places(main: Part, parts: list[Part]) -> Floats:
    """Those of every sheet, between the ends of the one with the gradients."""
    start_m, end_m = main.places.at_m[[0, -1]]
    for part in parts if len(parts) > 1 else ():
        if part.places.renumbered:
            raise RosseckError(f"{part.table.source}: its chainage falls or breaks. Put all columns on one sheet.")
        if part.places.at_m[0] > start_m and "speed_limit_kmh" in part.columns:
            raise part.table.error(0, f"the limits begin after the route does. Add a row at {start_m:g} m")
    at_m = np.unique(np.concatenate([part.places.at_m for part in parts]))
    return at_m[(at_m >= start_m) & (at_m <= end_m)]


def _at(at_m: Floats, part: Part, key: str) -> Floats:
    own_m, values = part.places.at_m, part.columns[key]
    rows = np.searchsorted(own_m, at_m, side="right") - 1
    if key in _AT_POINTS:
        return np.where(own_m[rows] == at_m, values[rows], np.interp(at_m, own_m, values, np.nan, np.nan))
    return np.where(rows < 0, 0 if key == "tunnel" else np.inf, values[rows])


def route_text(route: Route, warnings: list[str]) -> str:
    """Rows that say nothing new, as where the line was not seen, are left out."""
    decimals = {"position_m": 2, "gradient_permille": 3, "speed_limit_kmh": 2, "curve_radius_m": 1}
    decimals |= {"speed_limit_reverse_kmh": 2, "latitude": 7, "longitude": 7, "height_m": 3}
    columns: dict[str, list[object]] = {
        key: [round(value, places) + 0.0 if np.isfinite(value) else "" for value in getattr(route, key).tolist()]
        for key, places in decimals.items()
        if getattr(route, key) is not None
    }
    for key in [key for key in columns if key.startswith("speed_limit")]:
        if any(columns[key]):  # an empty cell would keep the limit above it
            columns[key] = [limit or "inf" for limit in columns[key]]
    columns["tunnel"] = [0] * len(route.position_m) if route.tunnel is None else route.tunnel.astype(int).tolist()
    names = dict(route.stops)
    columns["stop"] = [as_text(names.get(at_m, "")) for at_m in route.position_m.tolist()]
    telling = list(zip(*(columns[key] for key in columns if key not in ("position_m", "height_m")), strict=True))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for index, row in enumerate(zip(*columns.values(), strict=True)):
        if index in (0, len(telling) - 1) or telling[index] != telling[index - 1]:
            writer.writerow(row)
    return text.getvalue()
