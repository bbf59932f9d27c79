"""Reads and writes a test programme as a table."""

from pathlib import Path

import numpy as np

from rosseck._errors import RosseckError
from rosseck._files.output import write_rows
from rosseck._files.saved.columns import LENGTH, SPEED, Column
from rosseck._files.saved.markers import NO, YES, tidy
from rosseck._files.saved.table import Table, read_tables
from rosseck._model.programme import MOST_COASTS, MOST_PASSES, Coast, Programme

_MOST_BYTES = 1_000_000
_COLUMNS = (
    Column("pass", ("pass",), {"no": 1}, required=True, unit_needed=False),
    Column("reverse", ("reverse",), required=True, as_text=True),
    Column("from_m", ("from",), LENGTH, required=True),
    Column("speed_kmh", ("speed",), SPEED, required=True),
    Column("to_m", ("until",), LENGTH),
    Column("to_kmh", ("to",), SPEED, required=True),
)
_KEYS = "pass", "reverse", "from_m", "speed_kmh", "until_m", "to_kmh"


def row_of(coast: Coast) -> dict[str, float]:
    return dict(zip(_KEYS, (coast.pass_number, coast.heading < 0, *coast[2:]), strict=True))


def write_programme(path: Path, coasts: list[Coast]) -> None:
    rows = ([int(value) if value == int(value) else value for value in row_of(coast).values()] for coast in coasts)
    write_rows(path, list(_KEYS), rows)


def read_programme_table(path: Path, warnings: list[str]) -> Programme:
    table = read_tables(path, _COLUMNS, {}, (_MOST_BYTES, 2 * MOST_COASTS), warnings)[0]
    values = table.values
    if len(table.lines) > MOST_COASTS:
        raise RosseckError(f"{path}: has {len(table.lines)} coasts, and the board takes {MOST_COASTS}. Split it.")
    if "to_m" not in values:
        raise RosseckError(f"{path}: has no column until_m, for where each coast ends at the latest. Add it.")
    for key in values:
        if (empty := np.isnan(values[key])).any():
            raise table.error(int(empty.argmax()), f"{table.found[key].header} is empty")
    table.refuse(~np.isin(values["pass"], range(1, MOST_PASSES + 1)), "pass", f"but must be 1 to {MOST_PASSES}")
    for key in ("speed_kmh", "to_kmh"):
        table.refuse((values[key] < 5) | (values[key] > 500), key, "but must be from 5 to 500")
    rows = np.column_stack([values[key] for key in ("pass", "from_m", "speed_kmh", "to_m", "to_kmh")]).tolist()
    return Programme(str(path), [Coast(int(row[0]), _heading(table, at), *row[1:]) for at, row in enumerate(rows)])


def _heading(table: Table, row: int) -> int:
    cell = table.texts["reverse"][row]
    word = tidy(cell).removesuffix(".0")
    if word not in NO | YES | {"1"}:
        raise table.error(row, f"reverse is {cell.strip()[:40]!r}. Write 0 or 1")
    return 1 if word in NO else -1
