"""Recognises columns, and their units, by their headers."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from rosseck._errors import RosseckError, nearest

ColumnMap = Mapping[str, str | Sequence[str]]  # from a known name to a header, or to one for each kind of file

ONE_IN = 0.0  # stands for the factor of a gradient given as 1 in n
LETTER = re.compile(r"[^\d\s.,;:|+-]")  # a header without one names no column

SPEED = {"kmh": 1, "kph": 1, "kmph": 1, "kmhr": 1, "kmperh": 1, "mph": 1.609344, "ms": 3.6, "mps": 3.6, "fts": 1.09728}
LENGTH = {"m": 1, "metres": 1, "meters": 1, "km": 1000, "mi": 1609.344, "miles": 1609.344, "ft": 0.3048, "yd": 0.9144}
TIME = {"s": 1, "sec": 1, "secs": 1, "seconds": 1, "ms": 1e-3, "us": 1e-6, "min": 60, "h": 3600, "days": 86_400}
TIME |= {"hhmmss": 1, "utc": 1, "second": 1, "minutes": 60, "mins": 60, "hours": 3600, "hr": 3600, "d": 86_400}
TIME |= dict.fromkeys(("msec", "msecs", "millis", "millisec", "millisecond", "milliseconds"), 1e-3)
TIME |= dict.fromkeys(("usec", "usecs", "micros", "microsec", "microsecond", "microseconds"), 1e-6)
TIME |= dict.fromkeys(("ns", "nsec", "nanos", "nanosec", "nanosecond", "nanoseconds"), 1e-9)
TIME |= {"cs": 0.01, "ds": 0.1, "10ms": 0.01, "100ms": 0.1}
SLOPE = {"permille": 1, "permil": 1, "promille": 1, "mmm": 1, "mkm": 1, "percent": 10, "pct": 10}
POWER = {"kw": 1, "w": 1e-3, "mw": 1e3, "hp": 0.7457}
CURRENT = {"a": 1, "amps": 1, "ka": 1e3, "ma": 1e-3}
FORCE = {"kn": 1, "n": 1e-3, "kgf": 0.00980665, "lbf": 0.00444822}
PRESSURE = {"bar": 1, "mbar": 1e-3, "hpa": 1e-3, "kpa": 0.01, "pa": 1e-5, "mpa": 10, "psi": 0.0689476}
AIR_PRESSURE = {"hpa": 1, "mbar": 1, "kpa": 10, "pa": 0.01}
CELSIUS = {"c": 1, "degc": 1}
MASS = {"t": 1, "tonnes": 1, "tonne": 1, "kg": 1e-3}
DEGREES = {"deg": 1, "degrees": 1, "n": 1, "e": 1, "wgs84": 1}
SLOPE_RATIO = {"1inn": ONE_IN, "1in": ONE_IN, "1n": ONE_IN, "1inx": ONE_IN, "1x": ONE_IN}


@dataclass(frozen=True)
class Column:
    key: str
    names: tuple[str, ...]
    units: Mapping[str, float] = field(default_factory=dict)  # factors to the key's own unit
    required: bool = False
    unit_needed: bool = True  # False where there is only one unit in common use
    only_with_unit: bool = False  # the bare name may well mean something else, and is left alone
    unless: tuple[str, ...] = ()  # the columns that can stand in for a required one
    else_named: tuple[str, ...] = ()  # names that count only where the file has none of `names`
    no_errors: bool = False  # an empty cell would mean something, so a spreadsheet's error value is refused
    as_text: bool = False  # left to the format's reader, which may find that it means something else


@dataclass(frozen=True)
class Found:
    column: Column
    index: int
    header: str
    factor: float | None
    scale: float = 1.0  # from --column NAME=HEADER*SCALE
    unit: str = ""  # as written


def headers_in(given: str | Sequence[str]) -> list[str]:
    return [str(header) for header in given] if isinstance(given, list | tuple) else [str(given)]


def squash(text: str) -> str:
    """Lower-case letters and digits alone, so that `Speed [km/h]` and `speed_kmh` agree."""
    text = unicodedata.normalize("NFKC", text).lower().replace("‰", "permille").replace("%", "percent")
    text = re.sub(r"[\[(]°[\])]", "deg", text)
    return re.sub(r"[\W_]+", "", text.replace("o/oo", "permille").replace("μ", "u"))


def recognise(header: str, columns: tuple[Column, ...]) -> tuple[Column, str] | None:
    """The column, and the unit as written: "" for none, and an unknown one only if it stands in brackets."""
    return _named(header, columns, False) or _named(header, columns, True)


def _named(header: str, columns: tuple[Column, ...], otherwise: bool) -> tuple[Column, str] | None:
    text = squash(header)
    if not text or len(header) > 200:
        return None
    for column in columns:
        names = column.else_named if otherwise else column.names
        for name in names if text.startswith(names) or text.endswith(names) else ():
            if otherwise and text.endswith(name) and (unit := text.removesuffix(name)) in column.units and name:
                return column, unit  # as in "km from"
            unit = text.removeprefix(name)
            bare = not unit and not column.only_with_unit
            if text.startswith(name) and (bare or unit in column.units or unit.removeprefix("in") in column.units):
                return column, unit if unit in column.units else unit.removeprefix("in")
        if otherwise and text == "km" and column.key == "position_m" and column.required:
            return column, text
    bracketed = re.fullmatch(r"(.*?)[\[(](.*)[\])]\s*", header)
    for column in columns if bracketed else ():
        assert bracketed
        if squash(bracketed[1]) in (column.else_named if otherwise else column.names) and not column.only_with_unit:
            return column, squash(bracketed[2]) if column.units and squash(bracketed[2]) != "kmm" else ""
    return None


class Matcher:
    def __init__(self, columns: tuple[Column, ...], mapping: ColumnMap, strict: bool = True) -> None:
        """`mapping` takes a known name, with any unit, to a header in the file or to a column's number."""
        self._columns = columns
        self._mapped: dict[str, tuple[Column, str]] = {}
        self._scales: dict[str, float] = {}
        self._seen: dict[str, tuple[Column, str] | None] = {}
        self.numbered: dict[int, str] = {}
        self.wanted: dict[str, str] = {}  # by key, the header that was asked for
        for name, header in ((name, header) for name, given in mapping.items() for header in headers_in(given)):
            if not recognise(name, columns) and recognise(header, columns):
                name, header = header, name  # given the other way round
            if known := recognise(name, columns):
                self._add(name, header, known)
            elif strict:
                hint = nearest(name, (column.key for column in columns))
                raise RosseckError(f"--column {name}={header}: {name!r} is not a known column. Did you mean {hint}?")

    def _add(self, name: str, header: str, known: tuple[Column, str]) -> None:
        scale = 1.0
        if scaled := re.fullmatch(r"(.+)\*\s*(-?\d{1,9}(?:\.\d+)?(?:e-?\d\d?)?)", header):
            if squash(header) != squash(scaled[1]):
                self._mapped[squash(header)] = known  # a header may itself end so
            header, scale = scaled[1], float(scaled[2])
        if re.fullmatch(r"[0-9]{1,4}", header):
            self.numbered[int(header)] = name
            header = f"column {int(header)}"
        self._mapped[squash(header)], self._scales[squash(header)] = known, scale
        self.wanted[known[0].key] = header

    def is_mapped(self, header: str) -> bool:
        return squash(header) in self._mapped

    def score(self, cells: list[str]) -> int:
        return len({key for cell in cells if (key := self.key(cell))})

    def key(self, header: str) -> str | None:
        return known[0].key if (known := self._known(header)) else None

    def is_text(self, header: str) -> bool:
        return bool((known := self._known(header)) and not known[0].units)

    def suffices(self, header: list[str]) -> bool:
        return self._missing({self.key(cell) for cell in header}) is None

    def match(self, source: str, header: list[str], units_row: list[str]) -> dict[str, Found]:
        """Whatever is there. `require` says what is not."""
        choices: dict[str, list[tuple[int, int]]] = {}
        for index, cell in enumerate(header):
            if key := self.key(cell):
                usual = 2 if _named(cell, self._columns, False) else 3
                rank = 0 if squash(cell) in self._mapped else 1 if squash(cell) == squash(key) else usual
                choices.setdefault(key, []).append((rank, index))
        found = {}
        for key, ranked in choices.items():
            (rank, index), *others = sorted(ranked)
            cell, known = header[index].strip(), self._known(header[index])
            assert known
            column, unit = known
            if others and others[0][0] == rank and not column.as_text:
                raise RosseckError(
                    f"{source}: both {cell!r} and {header[others[0][1]].strip()!r} could be {key}. "
                    f"Remove one, or choose with --column {key}=NAME."
                )
            below = squash(units_row[index]) if index < len(units_row) and column.units else ""
            loose = column.as_text and key != "position_m"
            factor = column.units.get(unit or below) if loose else _factor(source, cell, column, unit, below)
            found[key] = Found(column, index, cell, factor, self._scales.get(squash(cell), 1.0), unit or below)
        return found

    def require(self, source: str, header: list[str], keys: Collection[str | None]) -> None:
        if key := self._missing(keys):
            if all(re.fullmatch(r"column \d+", cell) for cell in header):
                wanted = [column.key for column in self._columns if column.required]
                example = " ".join(f"--column {key}={number}" for number, key in enumerate(wanted, 1))
                raise RosseckError(
                    f"{source}: no {key} column, and no header. Add one, or give each column by its number, "
                    f"as in {example}."
                )
            if key in self.wanted and any(header):
                wanted_header, hint = self.wanted[key], nearest(self.wanted[key], header).strip()[:60]
                raise RosseckError(
                    f"{source}: no {key} column, since it has no header {wanted_header!r}, which --column names. "
                    f"Did you mean {hint!r}?"
                )
            seen = ", ".join(repr(cell.strip()[:40]) for cell in header[:12]) or "nothing"
            raise RosseckError(
                f"{source}: no {key} column; the header has {seen}. Rename the column, or give --column {key}=NAME."
            )

    def _missing(self, keys: Collection[str | None]) -> str | None:
        needed = (column for column in self._columns if column.required)
        return next((column.key for column in needed if not {column.key, *column.unless} & set(keys)), None)

    def _known(self, header: str) -> tuple[Column, str] | None:
        if header not in self._seen:
            lettered = len(header) < 200 and LETTER.search(header)
            self._seen[header] = self._look_up(header) if lettered else None
        return self._seen[header]

    def _look_up(self, header: str) -> tuple[Column, str] | None:
        by_name = recognise(header, self._columns)
        if mapped := self._mapped.get(squash(header)):
            column, unit = mapped
            own = re.search(r"[\[(](.*)[\])]", header)
            unit = unit or (by_name[1] if by_name and by_name[1] in column.units else "")
            return column, squash(own[1]) if own and squash(own[1]) in column.units else unit
        return by_name


def _factor(source: str, header: str, column: Column, unit: str, below: str) -> float | None:
    if unit in column.units and below in column.units and column.units[unit] != column.units[below]:
        raise RosseckError(f"{source}: the header {header!r} and the unit below it, {below!r}, disagree. Correct one.")
    unit = unit or below.replace("kmm", "")  # km+m is a layout, and its cells tell their own unit
    if unit and unit not in column.units and column.key != "time_s":  # a clock's layout is no unit
        raise RosseckError(f"{source}: {header!r} has the unknown unit {unit!r}. Known: {', '.join(column.units)}.")
    return column.units.get(unit)
