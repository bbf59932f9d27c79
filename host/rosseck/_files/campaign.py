"""The runs of a campaign and what differs between them, from a table or from the depot's folder."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rosseck._errors import RosseckError
from rosseck._runs.air import PRESSURES_HPA, TEMPERATURES_C

from .saved.columns import AIR_PRESSURE, CELSIUS, LENGTH, MASS, Column
from .saved.markers import ERROR_VALUE, YES, says_no, tidy, visible
from .saved.names import unguarded
from .saved.table import Table, read_tables

_LIMITS = (50_000_000, 200_000)
_COLUMNS = (
    Column("run", ("run",), required=True, else_named=("file", "filename", "path", "log", "recording"), as_text=True),
    Column("mass_t", ("mass", "trainmass"), MASS, no_errors=True),
    Column("wagons", ("wagons", "coaches"), {"count": 1}, unit_needed=False, no_errors=True),
    Column("day", ("day",), as_text=True),
    Column("reverse", ("reverse",), as_text=True),
    Column("start_m", ("start",), LENGTH, only_with_unit=True, no_errors=True),
    Column("air_temperature_c", ("airtemperature", "airtemp"), CELSIUS, no_errors=True),
    Column("air_pressure_hpa", ("airpressure",), AIR_PRESSURE, no_errors=True),
)
_RANGES = {
    "mass_t": (0.001, 100_000.0),
    "wagons": (0.0, 1000.0),
    "start_m": (-1e8, 1e8),
    "air_temperature_c": TEMPERATURES_C,
    "air_pressure_hpa": PRESSURES_HPA,
}
_COLLECTED = re.compile(r"(.+?)-[0-9a-f]{8}(-\d+)?\.run")


@dataclass(frozen=True)
class Entry:
    """One file of runs. What is None is as the file or the train says."""

    path: Path
    mass_t: float | None = None
    wagons: int | None = None
    day: int = 0
    reverse: bool = False
    start_m: float | None = None
    air_temperature_c: float | None = None
    air_pressure_hpa: float | None = None
    labels: dict[str, str] = field(default_factory=dict)
    is_found: bool = False  # in a folder, and not named by anyone


def entries_in(folder: Path) -> list[Entry]:
    """Its recordings, each labelled with the unit that `collect` put in its name."""
    paths = sorted(path for path in folder.glob("*.run") if not path.name.startswith("."))
    if not paths:
        raise RosseckError(
            f"{folder}: holds no .run file. Name other logs one by one, or list them in a table with a column `run` "
            "and any labels such as `unit`, and give that as --campaign."
        )
    units = [named[1] if (named := _COLLECTED.fullmatch(path.name)) else "" for path in paths]
    return [Entry(path, labels={"unit": unit}, is_found=True) for path, unit in zip(paths, units, strict=True)]


def read_campaign(path: Path, warnings: list[str]) -> list[Entry]:
    table = read_tables(path, _COLUMNS, {}, _LIMITS, warnings)[0]
    numbers = {key: _numbers(table, key) for key in _RANGES}
    days = _days(table)
    entries = []
    for row in range(len(table.lines)):
        wagons = numbers["wagons"][row]
        labels = {header: _label(table, row, header, cells[row]) for header, cells in table.spare.items()}
        if "day" in table.texts:
            labels["day"] = _label(table, row, "day", table.texts["day"][row])
        entries.append(
            Entry(
                _path(table, row),
                numbers["mass_t"][row],
                None if wagons is None else int(wagons),
                days[row],
                _is_reversed(table, row),
                numbers["start_m"][row],
                numbers["air_temperature_c"][row],
                numbers["air_pressure_hpa"][row],
                labels,
            )
        )
    return entries


def _numbers(table: Table, key: str) -> list[float | None]:
    values = table.values.get(key)
    if values is None or np.isnan(values).all():
        return [None] * len(table.lines)
    low, high = _RANGES[key]
    table.refuse((values < low) | (values > high), key, f"but must be from {low:g} to {high:g}. Check its unit")
    if key == "wagons":
        table.refuse(values != values.round(), key, "but must be a whole number in every row")
    return [None if np.isnan(value) else value for value in values.tolist()]


def _label(table: Table, row: int, header: str, cell: str) -> str:
    text = " ".join(unguarded(visible(cell)).split())
    if ERROR_VALUE.fullmatch(text):
        raise table.error(row, f"{header} is {text[:40]!r}. Correct the formula")
    return text


def _days(table: Table) -> list[int]:
    """Numbers stay. Dates and names are numbered as they come."""
    days = [tidy(cell) for cell in table.texts.get("day", [])]
    if not any(days):
        return [0] * len(table.lines)
    if not all(days):
        raise table.error(days.index(""), "day is empty. Give it for every run, or for none")
    if all(re.fullmatch(r"0*[1-9]\d{0,8}([.,]0*)?", day) for day in days):
        return [int(float(day.replace(",", "."))) for day in days]
    numbers = {day: number for number, day in enumerate(dict.fromkeys(days), 1)}
    return [numbers[day] for day in days]


def _is_reversed(table: Table, row: int) -> bool:
    cell = table.texts["reverse"][row] if "reverse" in table.texts else ""
    if tidy(cell) in YES or re.fullmatch(r"1([.,]0*)?", tidy(cell)):
        return True
    if says_no(cell) and not ERROR_VALUE.fullmatch(cell.strip()):
        return False
    raise table.error(row, f"reverse is {cell.strip()[:40]!r}. Write 0 or 1")


def _path(table: Table, row: int) -> Path:
    """Relative to the table. Windows copies a path with quotes and backslashes."""
    name = visible(table.texts["run"][row]).strip().strip('"')
    if not name:
        raise table.error(row, "names no run")
    path = table.path.parent / name.replace("\\", "/")
    if not path.is_file():
        raise table.error(row, f"there is no file {name[:200]!r}. Give its path from the table's folder")
    return path
