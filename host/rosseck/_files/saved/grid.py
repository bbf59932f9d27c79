"""A CSV file or a workbook as numbered rows of text, from its header on."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from rosseck._errors import RosseckError

from .books.book import MAGICS, read_sheets
from .books.sheet import Row, Sheet
from .columns import LETTER
from .markers import visible
from .text import FENCE, detect_encoding, open_input

Score = Callable[[list[str]], int]

_HEADER_WITHIN = 200
_LONGEST_LINE = 100_000
_SEPARATORS = ",;\t| "
_WORD = re.compile(r'"([^"]*)"|(\S+(?:\s[\[(][^\])]{0,100}[\])])?)')
_VALUE = re.compile(r"\s*[-+]?\d[\d.:/+ TZe-]{0,40}(,\d+)?\s*")


@dataclass
class Grid:
    header: list[str]
    rows: Callable[[], Iterator[Row]]  # each call begins again below the header
    separator: str  # "" for a workbook, " " for runs of spaces
    share_read: Callable[[], float]
    header_line: int = 0
    sheet: str = ""
    units: list[str] = field(default_factory=list)  # where they are known apart from a row of units
    others: list[str] = field(default_factory=list)  # signals that were given no column
    utf8: BinaryIO | None = None  # the file, where it is such text and the rows are its lines


@contextmanager
def open_grids(path: Path, most_bytes: int, score: Score, warnings: list[str]) -> Iterator[list[Grid]]:
    """One for each sheet. The header is the early row, under the separator, in which `score` finds the most."""
    with open_input(path, most_bytes) as file:
        size = file.seek(0, io.SEEK_END)
        file.seek(0)
        magic = file.read(4)
        file.seek(0)
        try:
            if magic in MAGICS:
                yield _workbook(path, read_sheets(path, file, magic), score, lambda: file.tell() / size)
            else:
                yield [_text(path, file, size, score, warnings)]
        except csv.Error as error:
            raise RosseckError(f"{path}: not readable as a table ({error}). Look for a quote left open.") from None


def is_data(cells: list[str]) -> bool:
    return _values_in(cells) >= 0 and any(_VALUE.fullmatch(cell) for cell in cells)


def _values_in(cells: list[str]) -> int:
    """Numbers count for, and words against."""
    return sum(1 if _VALUE.fullmatch(cell) else -1 for cell in cells if cell.strip())


def _text(path: Path, file: BinaryIO, size: int, score: Score, warnings: list[str]) -> Grid:
    text = io.TextIOWrapper(file, detect_encoding(path, file, warnings), errors="replace")
    head = list(islice(_lines(path, text), _HEADER_WITHIN))

    def split(separator: str, lines: Iterable[tuple[int, str]]) -> list[Row]:
        return [row for index, line in lines for row in _split([line.lstrip("#")], separator, index)]

    worded = [(index, line) for index, line in enumerate(head) if LETTER.search(line)]
    candidates = ((separator, *row) for separator in _SEPARATORS for row in split(separator, worded))
    points, separator, number, header = _best_header(candidates, score)
    if not points and any(line.strip("#\n") for line in head):
        separator = max(_SEPARATORS, key=lambda one: _fit(split(one, enumerate(head))))
        number, header = _first_whole(split(separator, enumerate(head)))
    # Single spaces keep empty cells in place, as long as every row has the header's number of them.
    body = head[number:]
    spaced = separator == " " and all(len(cells) in (0, len(header)) for cells in csv.reader(body, delimiter=" "))

    def rows() -> Iterator[Row]:
        text.seek(0)
        return _split(islice(_lines(path, text), number, None), separator, number, spaced)

    utf8 = file if text.encoding.startswith("utf-8") and separator != " " else None
    return Grid(header, rows, separator, lambda: text.buffer.tell() / size, number, utf8=utf8)


def _best_header(candidates: Iterable[tuple[str, int, list[str]]], score: Score) -> tuple[int, str, int, list[str]]:
    """Its score, separator, number and cells. Among equals it is the widest, and then the earliest."""
    best: tuple[int, str, int, list[str]] = 0, ",", 0, []
    best_rank = -1, 0, 0
    for separator, number, cells in candidates:
        if sum(1 for cell in cells if LETTER.search(cell)) < best[0]:
            continue
        rank = score(cells), len(cells) if separator != " " else 0, -number
        if rank > best_rank:
            best, best_rank = (rank[0], separator, number, cells), rank
    return best


def _fit(rows: list[Row]) -> tuple[bool, int]:
    """How well a separator parts a table whose header is unknown."""
    parted = [cells for _, cells in rows if len(cells) > 1]
    return bool(parted) and 4 * len(parted) >= len(rows), sum(map(_values_in, parted))


def _first_whole(rows: list[Row]) -> Row:
    """The first row of the usual width, or wider, is the header or the beginning of the data."""
    untitled = [row for row in rows if sum(map(bool, row[1])) > 1]  # a spreadsheet pads its title to the full width
    filled = untitled or [row for row in rows if any(row[1])] or [(0, [])]
    usual = Counter(len(cells) for _, cells in filled).most_common(1)[0][0]
    return next(row for row in filled if len(row[1]) >= usual or is_data(row[1]) and len(row[1]) > 1)


def _lines(path: Path, text: io.TextIOWrapper) -> Iterator[str]:
    while line := text.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE and line.strip("\0"):
            raise RosseckError(f"{path}: a line is over {_LONGEST_LINE:,} characters long, so this is not a table.")
        if "\0" in line or "\x1b" in line:
            line = visible(line)
        yield "\n" if line[:1] in "`~" and FENCE.fullmatch(line) else line.strip("\ufeff\x1a")


def _split(lines: Iterable[str], separator: str, before: int, spaced: bool = False) -> Iterator[Row]:
    if separator == " " and not spaced:
        for number, line in enumerate(lines, before + 1):
            yield number, [quoted or word for quoted, word in _WORD.findall(line)]
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=not spaced)
    for cells in reader:
        yield before + reader.line_num, cells


def _workbook(path: Path, sheets: list[Sheet], score: Score, share_read: Callable[[], float]) -> list[Grid]:
    """Hidden sheets count only where no other has a known column."""
    grids: dict[tuple[bool, bool], list[Grid]] = {}
    for sheet in sheets:
        if head := [row for row in islice(sheet.rows(), _HEADER_WITHIN) if any(row[1])]:
            number, header = max(head, key=lambda row: score(row[1]))
            if not score(header):
                number, header = _first_whole(head)
            grid = Grid(header, partial(_below, sheet, number), "", share_read, number, sheet.title)
            grids.setdefault((score(header) < 2, sheet.hidden), []).append(grid)
    if not grids:
        raise RosseckError(f"{path}: the workbook is empty.")
    return sorted(grids[min(grids)], key=lambda grid: -score(grid.header))


def _below(sheet: Sheet, number: int) -> Iterator[Row]:
    return (row for row in sheet.rows() if row[0] > number)
