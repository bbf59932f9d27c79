"""The one reader of tables, for runs and routes alike."""

import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

import numpy as np

from rosseck._errors import RosseckError
from rosseck._model.units import Floats, Ints
from rosseck._progress import progress

from .books.sheet import Row
from .cells import Parser
from .columns import Column, ColumnMap, Found, Matcher
from .grid import Grid, open_grids
from .headers import is_units_row, joined, with_numbers
from .long_form import is_long, widened
from .numbers import CellError, decimal_mark, parse_numbers
from .plain import read_plain
from .widths import Widths

_CHUNK_ROWS = 50_000  # text takes ten times the room of numbers, so it is not all held at once
_CELL_ERROR = re.compile(r"#[A-ZÄÖÜ/0]+[!?]|#N/?[AVD]|#{3,}")
_MOST_SPARE_COLUMNS = 50


@dataclass
class Table:
    """Columns with units are numbers. The others are indexes into their `words`."""

    path: Path
    lines: Ints
    values: dict[str, Floats]
    words: dict[str, list[str]]
    found: dict[str, Found]
    unused: list[str]
    first_date: str | None  # as written, where the times have dates
    by_clock: bool = False  # the times count from midnight
    texts: dict[str, list[str]] = field(default_factory=dict)  # the columns that are kept as text
    spare: dict[str, list[str]] = field(default_factory=dict)  # by header: unused ones, where any is kept as text
    mark: str | None = None  # the decimal mark of the other columns
    sheet: str = ""  # its name, where several were read

    @property
    def source(self) -> str:
        return f"{self.path}, sheet {self.sheet!r}" if self.sheet else str(self.path)

    def numbers(self, item: Found, cells: list[str]) -> Floats:
        """Of a column that was kept as text."""
        mark = decimal_mark(cells) or self.mark
        try:
            return parse_numbers(cells, item, mark) * item.scale
        except CellError as error:
            raise RosseckError(f"{self.source}, line {self.lines[error.row]}, {item.header}: {error.cause}.") from None

    def error(self, row: int, cause: str) -> RosseckError:
        return RosseckError(f"{self.source}, line {self.lines[row]}: {cause}.")

    def refuse(self, bad: "np.typing.NDArray[np.bool_]", key: str, cause: str) -> None:
        if bad.any():
            row = int(bad.argmax())
            raise self.error(row, f"{key} is {self.values[key][row]:g}, {cause}".replace("is nan", "is empty"))


def read_tables(
    path: Path, columns: tuple[Column, ...], mapping: ColumnMap, limits: tuple[int, int], warnings: list[str]
) -> list[Table]:
    """The file's table, and any other sheet that adds a column against the first of `columns`.

    `limits` are the most bytes and the most rows.
    """
    matcher = Matcher(columns, mapping, strict=False)
    with open_grids(path, limits[0], matcher.score, warnings) as grids:
        chosen: list[Grid] = []
        keys: set[str | None] = set()
        for grid in (with_numbers(grid, matcher) for grid in grids):
            grid = widened(str(path), grid, matcher) if is_long(grid.header, matcher) else grid
            own = {matcher.key(cell) for cell in grid.header}
            if not chosen or (columns[0].key in own and not (own & keys) - {None, columns[0].key, "to_m"}):
                chosen.append(grid)
                keys |= own
            else:
                first = chosen[0].sheet
                warnings.append(
                    f"{path}: several sheets have such columns; {first!r} was read, and not {grid.sheet!r}."
                )
        if len(chosen) > 1:
            matcher.require(str(path), chosen[0].header, keys)
        return [_read(path, grid, matcher, limits[1], len(chosen) == 1, warnings) for grid in chosen]


def _read(path: Path, grid: Grid, matcher: Matcher, most_rows: int, alone: bool, warnings: list[str]) -> Table:
    source = str(path) if alone else f"{path}, sheet {grid.sheet!r}"
    named_first = bool(grid.header) and matcher.is_text(grid.header[0])
    first = list(islice(_filled_rows(grid, named_first), 1))
    units_row = first.pop()[1] if first and not grid.units and is_units_row(first[0][1]) else []
    header, units = joined(grid.header, units_row or grid.units, matcher)
    grid = replace(grid, header=header) if any(header[len(grid.header) :]) or units_row else grid
    found = matcher.match(source, header, units)
    if alone:
        matcher.require(source, header + grid.others, found)
    used = {item.index for item in found.values()}
    unused = {cell.strip()[:60]: index for index, cell in enumerate(header) if index not in used and cell.strip()}
    keeps_text = any(item.column.as_text for item in found.values())
    spare = dict(islice(unused.items(), _MOST_SPARE_COLUMNS * keeps_text))
    parser = Parser(source, grid, found, spare, warnings)
    if keeps_text or units_row or not read_plain(source, grid, found, parser, most_rows):
        rows = islice(_filled_rows(grid, named_first), bool(units_row), None)
        _read_rows(source, grid, parser, _whole_rows(source, grid, found, units_row, rows, warnings), most_rows)
    if not parser.lines:
        raise RosseckError(f"{source}: there is a header, but no rows below it.")
    return Table(
        path,
        np.concatenate(parser.lines),
        {key: np.concatenate(parts) for key, parts in parser.parts.items()},
        {key: list(words) for key, words in parser.words.items()},
        found,
        [*unused, *(name[:60] for name in grid.others)],
        parser.clock.first_date if parser.clock else None,
        parser.clock is not None,
        parser.texts,
        parser.spare,
        parser.mark_for([cell for cells in parser.texts.values() for cell in cells]),
        "" if alone else grid.sheet,
    )


def _filled_rows(grid: Grid, named_first: bool) -> Iterator[Row]:
    for row in grid.rows():
        if "".join(row[1]).strip() and not (row[1][0].startswith("#") and _is_comment(row[1], named_first)):
            yield row


def _read_rows(source: str, grid: Grid, parser: Parser, body: Iterator[Row], most_rows: int) -> None:
    chunk_rows = max(min(_CHUNK_ROWS, 50 * _CHUNK_ROWS // len(grid.header)), 1)
    with progress(f"Reading {Path(source).name}", 1) as done, _uncollected(bool(grid.separator)):
        while chunk := list(islice(body, chunk_rows)):
            parser.add(chunk)
            done(grid.share_read())
            if sum(map(len, parser.lines)) > most_rows:
                raise RosseckError(f"{source}: over the limit of {most_rows:,} rows. Split it.")


@contextmanager
def _uncollected(is_text: bool) -> Iterator[None]:
    """Rows of text form no cycles, and searching them for some takes a good share of the reading."""
    pause = is_text and gc.isenabled()
    if pause:
        gc.disable()
    try:
        yield
    finally:
        if pause:
            gc.enable()


def listed(names: list[str]) -> str:
    return ", ".join(map(repr, names[:30])) + (f" and {len(names) - 30} more" if len(names) > 30 else "")


def coordinates(table: Table) -> tuple[Floats | None, Floats | None]:
    """Latitude and longitude, or neither. Receivers without a fix write 0 for both."""
    latitude, longitude = table.values.get("latitude"), table.values.get("longitude")
    if latitude is None and longitude is None:
        return None, None
    if latitude is None or longitude is None:
        raise RosseckError(f"{table.path}: has only one of latitude and longitude. --column maps a name.")
    table.refuse(np.abs(latitude) > 90, "latitude", "but must be in decimal degrees, from -90 to 90")
    table.refuse(np.abs(longitude) > 180, "longitude", "but must be in decimal degrees, from -180 to 180")
    absent = np.isnan(latitude + longitude) | ((latitude == 0) & (longitude == 0))
    return (None, None) if absent.all() else (np.where(absent, np.nan, latitude), np.where(absent, np.nan, longitude))


def _is_comment(cells: list[str], named_first: bool) -> bool:
    """Of a row that begins with #. Not a spreadsheet's #REF!, nor a stop called #1."""
    return len(cells) == 1 or not (named_first or _CELL_ERROR.fullmatch(cells[0]))


def _whole_rows(
    path: str, grid: Grid, found: dict[str, Found], units_row: list[str], rows: Iterator[Row], warnings: list[str]
) -> Iterator[Row]:
    """Rows as wide as the header, without repeats of the header."""
    width = len(grid.header)
    named = max(index for index, cell in enumerate(grid.header) if cell.strip()) + 1
    ends_in_name = "stop" in found and found["stop"].index == width - 1
    short: Row | None = None
    widths = Widths(named)
    for line, cells in rows:
        if short:
            widths.add(short[0], len(short[1]))
            yield short[0], short[1] + [""] * (width - len(short[1]))
            short = None
        if cells == grid.header or cells == units_row:
            continue
        if grid.separator == " " and len(cells) != width:
            if not ends_in_name or len(cells) < width - 1:
                raise RosseckError(
                    f"{path}, line {line}: {len(cells)} values under {width} headers, and spaces do not show "
                    "which is which. Separate the columns with commas, semicolons or tabs."
                )
            cells = [*cells[: width - 1], " ".join(cells[width - 1 :])]
        if grid.separator and len(cells) > named and "".join(cells[named:]).strip():
            raise RosseckError(
                f"{path}, line {line}: more values than the header's {named} columns. "
                "Is a decimal comma, or a comma in a name, unquoted?"
            )
        if len(cells) < widths.last and grid.separator and "time_s" in found:
            short = line, cells
        else:
            widths.add(line, len(cells))
            yield line, cells + [""] * (width - len(cells)) if len(cells) < width else cells
    if grid.separator:
        widths.check(path, found, warnings)
    if short:  # a logger that loses power stops in the middle of a number
        warnings.append(f"{path}, line {short[0]}: the last row is cut short, and was left out.")
