"""What holds along a route's rows: gradients or heights, limits in each direction, curves, tunnels and stops."""

import re
from typing import NamedTuple

import numpy as np

from rosseck._errors import RosseckError
from rosseck._files.saved.markers import NO, YES, says_no, says_nothing, tidy, visible
from rosseck._files.saved.names import is_spelt_as_a_name, may_be_from_a_program, unguarded
from rosseck._files.saved.table import Table, coordinates
from rosseck._files.sections import STEEPEST_PERMILLE
from rosseck._model.route import TIGHTEST_RADIUS_M, Stop
from rosseck._model.units import Floats

from .columns import GRADIENTS
from .places import Places, places_of

_CHORD_M = 30.48
_DIRECTIONS = {"up", "down", "both", "forward", "reverse", "backward"}


class Part(NamedTuple):
    """One sheet's share of a route. Columns have the names of `Route`'s fields, and a value for each place."""

    table: Table
    places: Places
    columns: dict[str, Floats]
    stops: list[Stop]


def part_of(table: Table, warnings: list[str]) -> Part:
    places = places_of(table, warnings)
    _refuse_unread_directions(table)
    columns = {key: _limits(table, key, warnings) for key in table.values if key.startswith("speed_limit")}
    if "curve_deg" in table.values and "curve_radius_m" not in table.values:
        table.values["curve_radius_m"] = _radii_of_degrees(table)
    if "curve_radius_m" in table.values:
        columns["curve_radius_m"] = _radii(table, warnings)
    if "tunnel" in table.words:  # a tunnel's name is as good as a yes
        inside = [not says_no(word) and tidy(word) != "open" for word in table.words["tunnel"]]
        columns["tunnel"] = np.array(inside, dtype=float)[table.values["tunnel"].astype(int)]
    more = len(places.at_m) - len(table.lines)
    columns = {key: np.append(values, values[-1:] if more else []) for key, values in columns.items()}
    at_points = dict(zip(("latitude", "longitude"), coordinates(table), strict=True))
    for key, values in (at_points | {"height_m": table.values.get("height_m")}).items():
        if values is not None:
            columns[key] = np.append(np.where(np.isfinite(values), values, np.nan), [np.nan] * more)
    if more and "height_m" in columns and "height_to_m" in table.texts:
        columns["height_m"][-1] = table.numbers(table.found["height_to_m"], table.texts["height_to_m"])[-1]
    if (gradient := _gradients(table, places, columns.get("height_m"), warnings)) is not None:
        columns["gradient_permille"] = np.append(gradient, gradient[-1:] if more else [])
    return Part(table, places, columns, _stops(table, places.at_m, warnings))


def _gradients(table: Table, places: Places, height_m: Floats | None, warnings: list[str]) -> Floats | None:
    given = [key for key in GRADIENTS if key in table.values]
    if height_m is not None and all(np.isnan(table.values[key]).all() for key in given):
        if table.sheet and np.isnan(height_m[[0, -1]]).any():
            return None
        gradient = _of_heights(table, places.at_m, height_m)
    elif given:
        gradient = _held(table, given[0], None, warnings)
        if places.falling and given[0] != GRADIENTS[1] and gradient[: len(places.at_m) - 1].any():
            gradient = gradient * (-1 if given[0] == GRADIENTS[2] else _sign(table, places.at_m, gradient, height_m))
    else:
        return None
    table.values["gradient_permille"] = gradient
    table.refuse(~(np.abs(gradient) <= STEEPEST_PERMILLE), "gradient_permille", "which no railway has. Check the units")
    return gradient


def _of_heights(table: Table, at_m: Floats, height_m: Floats) -> Floats:
    for row in (0, -1):
        if np.isnan(height_m[row]):
            remedy = "Add a last row for the end alone" if row and len(at_m) > len(table.lines) else "Add it"
            raise table.error(row, f"the gradients come from the heights, so both ends need a height. {remedy}")
    known = np.isfinite(height_m)
    rises_m, steps_m = np.diff(np.interp(at_m, at_m[known], height_m[known])), np.diff(at_m)
    gradient = np.round(1000 * rises_m / np.where(steps_m > 0, steps_m, np.inf), 9)
    return np.append(gradient, gradient[-1])[: len(table.lines)]


def _sign(table: Table, at_m: Floats, gradient: Floats, height_m: Floats | None) -> float:
    """Railways sign a gradient by the way of the chainage or by that of the train. Only heights can tell which."""
    agreement = 0.0 if height_m is None else float(np.nansum(np.diff(height_m) * gradient[: len(at_m) - 1]))
    if agreement:
        return float(np.sign(agreement))
    row, item = int((gradient != 0).argmax()), table.found["gradient_permille"]
    unit, header = f"_{item.unit}" if item.unit else "", item.header.removeprefix("column ")
    raise table.error(
        row,
        f"the chainage falls, so the sign of the gradient {gradient[row]:g} can be meant in two ways. Give --column "
        f"'gradient_as_met{unit}={header}' if plus is uphill in the order of the rows, or --column "
        f"'gradient_by_chainage{unit}={header}' if it is uphill towards higher chainage",
    )


def _limits(table: Table, key: str, warnings: list[str]) -> Floats:
    if key == "speed_limit_reverse_kmh" and "speed_limit_kmh" in table.values:
        # An empty cell beside a limit may mean the same both ways, or no change, so the lower of the two holds.
        own, forward = table.values[key], table.values["speed_limit_kmh"]
        above = _held(table, key, np.inf, [])
        lower = np.where(np.isnan(own), np.minimum(above, _held(table, "speed_limit_kmh", np.inf, [])), own)
        if (doubt := (np.isnan(own) & np.isfinite(above) & (above != forward))[:-1]).any():
            line = table.lines[doubt.argmax()]
            warnings.append(f"{table.source}, line {line}: an empty {key} is the lower of those above and beside it.")
        limit = lower
    else:
        limit = _held(table, key, np.inf, warnings)
    table.refuse(np.append(limit[:-1] < 1, False), key, "but must be at least 1. For no limit, write inf")
    return limit


def _refuse_unread_directions(table: Table) -> None:
    """Up is towards rising chainage on some railways, and towards falling chainage on others."""
    limits = [header for header in table.unused if re.search(r"(?i)limit|vmax|speed", header)]
    directed = [header for header in limits if re.search(r"(?i)(?<![a-z])(up|down|dn|dir|\w+bound)", header)]
    if directed and "speed_limit_kmh" not in table.values:
        other = next((header for header in limits if header != directed[0]), "OTHER")
        raise RosseckError(
            f"{table.source}: {directed[0]!r} is a limit for one direction, but not clearly for which. If it holds in "
            f"the order of the rows, give --column 'speed_limit_kmh={directed[0]}' --column "
            f"'speed_limit_reverse_kmh={other}'; or else swap the two. For mph, write _mph."
        )
    for header, cells in table.spare.items():
        words = {tidy(cell) for cell in set(cells)} - {""}
        if len(words) > 1 and words <= _DIRECTIONS:
            raise RosseckError(
                f"{table.source}: {header!r} gives rows a direction, which is not read. Remove it; give gradients "
                "their sign, and put limits for the way back in a column speed_limit_reverse_kmh."
            )


def _radii_of_degrees(table: Table) -> Floats:
    """The degree of a curve is the angle that a chord of 100 ft makes at its centre."""
    degrees = np.abs(table.values["curve_deg"])
    table.refuse(degrees > 120, "curve_deg", "which no curve has. It is the angle over a chord of 100 ft")
    return _CHORD_M / 2 / np.sin(np.radians(np.where(degrees > 0, degrees, np.nan)) / 2)


def _radii(table: Table, warnings: list[str]) -> Floats:
    radius = np.abs(table.values["curve_radius_m"])
    radius = np.where(radius > 0, radius, np.inf)
    table.refuse(radius < 5, "curve_radius_m", "which no railway has. Check its unit")
    if radius.min() < TIGHTEST_RADIUS_M:
        warnings.append(
            f"{table.path}: curves tighter than {TIGHTEST_RADIUS_M:g} m are given that radius's resistance."
        )
    return radius


def _stops(table: Table, at_m: Floats, warnings: list[str]) -> list[Stop]:
    words = [unguarded(visible(word).strip()) for word in table.words.get("stop", [])]
    is_flag = all(says_no(word) or tidy(word) in YES | {"1"} for word in words)
    # Among names, F and Aus may be stations.
    unclear = set() if is_flag else NO - {"0", "no", "false", "falsch", "faux", "nein"}
    names = ["" if says_nothing(word) or (says_no(word) and tidy(word) not in unclear) else word for word in words]
    for index, word in enumerate(words):
        if says_nothing(word) and _is_a_town(table, words, index, warnings):
            names[index] = word
    rows = zip(at_m.tolist(), table.values["stop"].tolist() if words else [], strict=False)
    return [Stop(at, names[int(index)]) for at, index in rows if names[int(index)]]


def _is_a_town(table: Table, words: list[str], index: int, warnings: list[str]) -> bool:
    """A program that writes None for no stop writes it in every such row, and leaves none empty."""
    word, rows = words[index], np.flatnonzero(table.values["stop"] == index)
    if not is_spelt_as_a_name(word) or len(rows) > (2 if "" in words else 1):
        return False
    if word.isupper() and not all(other == other.upper() for other in words):
        return False
    if may_be_from_a_program(word):
        warnings.append(
            f"{table.source}, line {table.lines[rows[0]]}: {word!r} is taken for a stop's name. If there is no stop, "
            "empty the cell."
        )
    return True


def _held(table: Table, key: str, first: float | None, warnings: list[str]) -> Floats:
    """An empty cell keeps the value above it."""
    values = table.values[key].copy()
    if np.isnan(values[0]):
        if first is None:
            raise table.error(0, f"{key} is empty, but the first row needs one")
        values[0] = first
    empty = np.isnan(values)
    values = values[np.maximum.accumulate(np.where(empty, 0, np.arange(len(values))))]
    guessed = (empty & np.isfinite(values))[:-1]
    if guessed.any() and key != "speed_limit_kmh":  # railways list a limit only where it changes
        line = table.lines[guessed.argmax()]
        warnings.append(f"{table.source}, line {line}: an empty {key} keeps the value above it.")
    return values
