"""A short cut through long tables that hold nothing unusual. At any doubt it leaves them to the careful reader."""

from importlib.util import find_spec
from itertools import islice
from typing import Any

import numpy as np

from rosseck._errors import RosseckError

from .cells import Parser
from .columns import Found
from .grid import Grid

LEAST_BYTES = 1_000_000  # a shorter file is read before Arrow has loaded
_MOST_BYTES = 300_000_000  # it is all held at once
_TRIED_ROWS = 500


def read_plain(source: str, grid: Grid, found: dict[str, Found], parser: Parser, most_rows: int) -> bool:
    """Fills the parser, and says whether it did."""
    size = grid.utf8.seek(0, 2) if grid.utf8 else 0
    scaled = all(item.factor or not (item.column.units and item.column.unit_needed) for item in found.values())
    if not (LEAST_BYTES <= size <= _MOST_BYTES and scaled and all(map(str.strip, grid.header))):
        return False
    if not find_spec("pyarrow"):  # it has no build for Windows on ARM
        return False
    if not (mark := _decimal_mark(source, grid, found)) or not (table := _by_arrow(grid, found, mark)):
        return False
    values, words = {}, {}
    for key, item in found.items():
        column = table[str(item.index)].combine_chunks()
        if item.column.units:
            values[key] = _numbers(column) * (item.factor or 1.0) * item.scale
            continue
        cells = [cell.strip() for cell in column.dictionary.to_pylist()]
        if not all(map(str.isprintable, cells)):
            return False
        words[key] = {cell: index for index, cell in enumerate(dict.fromkeys(cells))}
        indexes = np.from_dlpack(column.indices).astype(np.intp)
        values[key] = np.array([words[key][cell] for cell in cells], dtype=float)[indexes]
    if len(table) > most_rows or np.isnan(values["time_s"]).any():  # as an empty line would make
        return False
    parser.lines = [grid.header_line + 1 + np.arange(len(table))]
    parser.parts, parser.words = {key: [column] for key, column in values.items()}, words
    return True


def _decimal_mark(source: str, grid: Grid, found: dict[str, Found]) -> str | None:
    """As the careful reader finds it in the first rows. None where those are not plain."""
    rows, tried = list(islice(grid.rows(), _TRIED_ROWS)), Parser(source, grid, found, {}, [])
    if "time_s" not in found or any(len(cells) != len(grid.header) for _, cells in rows):
        return None
    try:
        tried.add(rows)
    except RosseckError:
        return None
    return None if tried.clock else tried.mark_for([])


def _by_arrow(grid: Grid, found: dict[str, Found], mark: str) -> Any:
    import pyarrow as arrow
    from pyarrow import csv

    assert grid.utf8
    as_words = arrow.dictionary(arrow.int32(), arrow.string())
    kinds = {str(item.index): arrow.float64() if item.column.units else as_words for item in found.values()}
    names = [str(index) for index in range(len(grid.header))]
    converting = csv.ConvertOptions(
        column_types=kinds, include_columns=list(kinds), null_values=[""], decimal_point=mark
    )
    grid.utf8.seek(0)
    data = grid.utf8.read()
    body = data.split(b"\n", grid.header_line)[-1] if b"#" in data else b""
    if b"#" in body:  # a comment may look like a row
        return None
    try:
        reading = csv.ReadOptions(skip_rows=grid.header_line, column_names=names)
        parsing = csv.ParseOptions(delimiter=grid.separator, ignore_empty_lines=False)
        return csv.read_csv(arrow.BufferReader(data), reading, parsing, converting)
    except arrow.ArrowException:
        return None


def _numbers(column: Any) -> Any:
    """Arrow's own conversion would load pandas where that is installed."""
    valid, data = column.buffers()
    values = np.frombuffer(data, float, len(column), 8 * column.offset)
    if not column.null_count:
        return values
    known = np.unpackbits(np.frombuffer(valid, np.uint8), bitorder="little")[column.offset :][: len(column)]
    return np.where(known, values, np.nan)
