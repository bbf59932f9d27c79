"""Turns rows of text into columns of numbers, and of indexes into words."""

from operator import itemgetter

import numpy as np

from rosseck._errors import RosseckError
from rosseck._model.units import Floats, Ints

from .books.sheet import Row
from .clock import Clock, looks_like_clock
from .columns import Found
from .grid import Grid
from .markers import ERROR_VALUE, UNCALCULATED, Merged
from .numbers import CellError, decimal_mark, parse_numbers


class Parser:
    def __init__(
        self, source: str, grid: Grid, found: dict[str, Found], spare: dict[str, int], warnings: list[str]
    ) -> None:
        self.lines: list[Ints] = []
        self.texts: dict[str, list[str]] = {key: [] for key, item in found.items() if item.column.as_text}
        self.spare: dict[str, list[str]] = {header: [] for header in spare}
        self.parts: dict[str, list[Floats]] = {key: [] for key in found if key not in self.texts}
        self.words: dict[str, dict[str, int]] = {key: {} for key in self.parts if not found[key].column.units}
        self._source, self._found, self._spare, self._warnings = source, found, spare, warnings
        self._marks: dict[str, str | None] = {}
        self._with_errors: set[str] = set()
        self._usual_mark = "." if grid.separator in (",", "") else None
        self._is_workbook = not grid.separator
        self.clock: Clock | None = None

    def add(self, chunk: list[Row]) -> None:
        lines, rows = zip(*chunk, strict=True) if chunk else ((), ())
        cells = {key: list(map(itemgetter(item.index), rows)) for key, item in self._found.items()}
        if not self.lines and "time_s" in cells:
            compact = "hhmmss" in self._found["time_s"].header.lower() or self._found["time_s"].unit == "hhmmss"
            if compact or any(map(looks_like_clock, cells["time_s"][:20])):
                self.clock = Clock(compact)
        self.lines.append(np.array(lines, dtype=np.intp))
        for header, index in self._spare.items():
            self.spare[header] += [row[index] for _, row in chunk]
        for key in self.parts.keys() - self.words.keys():
            self._marks[key] = self._marks.get(key) or decimal_mark(cells[key])
        for key, item in self._found.items():
            try:
                if self._is_workbook and UNCALCULATED in cells[key]:
                    cause = "its formula was never calculated. Open the workbook in a spreadsheet, and save it again"
                    raise CellError(cells[key].index(UNCALCULATED), cause)
                if key in self.texts:
                    self.texts[key] += cells[key]
                else:
                    self.parts[key].append(self._parse(key, item, cells[key]))
                    self._note_errors(item, cells[key])
            except CellError as error:
                where = f"{self._source}, line {chunk[error.row][0]}, {item.header}"
                raise RosseckError(f"{where}: {error.cause}.") from None

    def mark_for(self, cells: list[str]) -> str | None:
        """For a column that does not show its own decimal mark."""
        told = {mark for mark in self._marks.values() if mark}
        if told:
            return told.pop() if len(told) == 1 else None
        return None if "," in "".join(cells) else self._usual_mark  # a quoted 1,500 may be either

    def _note_errors(self, item: Found, cells: list[str]) -> None:
        if item.header not in self._with_errors and "#" in "".join(cells):
            row = next((row for row, cell in enumerate(cells) if ERROR_VALUE.fullmatch(cell.strip())), None)
            if row is not None:
                self._with_errors.add(item.header)
                self._warnings.append(
                    f"{self._source}, line {self.lines[-1][row]}, {item.header}: {cells[row].strip()[:40]!r}, "
                    "and any error value below it, was read as empty."
                )

    def _parse(self, key: str, item: Found, cells: list[str]) -> Floats:
        if key in self.words:
            if key == "stop":  # a name that is merged over several rows is still one stop
                cells = ["" if isinstance(cell, Merged) else cell for cell in cells]
            words = self.words[key]
            indexes = {cell: words.setdefault(cell.strip(), len(words)) for cell in dict.fromkeys(cells)}
            return np.fromiter(map(indexes.__getitem__, cells), float, len(cells))
        if key == "time_s" and self.clock:
            return self.clock.parse(cells)
        return parse_numbers(cells, item, self._marks[key] or self.mark_for(cells)) * item.scale
