"""Reads clock times and date-times as seconds. Only their differences matter, so a date is just a label."""

import re

import numpy as np

from rosseck._model.timetable import DAY_S
from rosseck._model.units import Floats

from .markers import ERROR_VALUE, tidy
from .numbers import CellError

_CLOCK = re.compile(
    r"(?P<date>.*?[\st,_-])??(?P<first>\d{1,3}):(?P<second>\d\d)(?::(?P<third>\d\d))?(?P<fraction>[.,]\d+|:\d{3})?"
    r"\s*(?P<half>[ap]\.?m\b\.?)?\s*(?P<zone>[a-z]{1,5}(?![a-z/]))?"
    r"\s*(?:(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?"
    r"\s*(?:[\[(]?[a-z][a-z/_ ]*[\])]?)?(?:\s\d{4})?"
)
_COMPACT = re.compile(r"(?:(\d{8}|\d{4}-\d\d-\d\d)[t _-]?(?=\d{6}))?(\d{1,6})([.,]\d+)?(\s*[a-z+-].*)?")
_DATED = re.compile(r"(19|20)\d\d-?(0[1-9]|1[0-2])-?[0-3]\d[t _-]?[0-2]\d[0-5]\d[0-5]\d(\D.*)?")
_NO_COLONS = re.compile(r"(.*[\st_])?(\d\d?)[.h-] ?(\d\d)[.m-] ?(\d\d)([.,]\d+)?s?")
# Hours ahead of UTC. A name that is not here counts as 0, which does no harm while it stays the same.
ZONES: dict[str, float] = {}
ZONES |= {"west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "met": 1, "mest": 2, "eet": 2, "eest": 3}
ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "msk": 3, "jst": 9}
ZONES |= {"aest": 10, "aedt": 11, "acst": 9.5, "acdt": 10.5, "awst": 8, "nzst": 12, "nzdt": 13}
_LONGEST = 100


def looks_like_clock(cell: str) -> bool:
    text = tidy(cell)[:_LONGEST]
    if ERROR_VALUE.fullmatch(text):
        return False
    return ":" in text or bool(_DATED.fullmatch(text) or _NO_COLONS.fullmatch(text))


class Clock:
    def __init__(self, compact: bool) -> None:
        """`compact` is hhmmss without colons, as satellite receivers write it."""
        self._compact = compact
        self.first_date: str | None = None
        self._days = 0
        self._day_of: dict[str, int] = {}
        self._date: str | None = None
        self._last_s = 0.0

    def parse(self, cells: list[str]) -> Floats:
        seconds = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if text := tidy(cell):
                parts = _CLOCK.fullmatch(text) if len(text) < _LONGEST else None
                if not parts or not parts["third"]:
                    parts = _CLOCK.fullmatch(self._with_colons(text[:_LONGEST])) if len(text) < _LONGEST else None
                if not parts and ERROR_VALUE.fullmatch(text):
                    continue
                if not parts or int(parts["second"]) > 59:
                    raise CellError(
                        row, f"{cell.strip()[:40]!r} is not a time. Write it as 10:57:30, or empty the cell"
                    )
                if not parts["third"] and (parts["date"] or not parts["fraction"]):
                    raise CellError(row, f"{cell.strip()!r} may be hours and minutes. Save the time with its seconds")
                seconds[row] = self._seconds(parts)
        return seconds

    def _with_colons(self, text: str) -> str:
        if parts := _NO_COLONS.fullmatch(text):
            return f"{parts[1] or ''}{parts[2]}:{parts[3]}:{parts[4]}{parts[5] or ''}"
        if self._compact and re.fullmatch(r"\d{9}", text):  # with milliseconds
            text = f"{text[:6]}.{text[6:]}"
        if (parts := _COMPACT.fullmatch(text)) and (self._compact or parts[1]):
            clock = ":".join(re.findall("..", parts[2].zfill(6)))
            return f"{parts[1] + ' ' if parts[1] else ''}{clock}{parts[3] or ''}{parts[4] or ''}"
        return text

    def _seconds(self, parts: re.Match[str]) -> float:
        first, second, period_s, date = int(parts["first"]), int(parts["second"]), DAY_S, parts["date"]
        if parts["half"]:
            first = first % 12 + (12 if parts["half"][0] == "p" else 0)
        if parts["third"]:
            clock_s = float(first * 3600 + second * 60 + int(parts["third"]))
        else:
            clock_s, period_s = float(first * 60 + second), 3600
        if parts["fraction"]:
            clock_s += float("." + parts["fraction"][1:])
        if date and date != self._date:
            self._days = self._day_of.setdefault(date, len(self._day_of))
        elif not date and self._last_s - clock_s > 0.96 * period_s:
            self._days += 1
        self.first_date = self.first_date or date
        self._date, self._last_s = date, clock_s
        ahead_s = ZONES.get(parts["zone"], 0) * 3600
        if parts["sign"]:
            ahead_s = int(parts["sign"] + "1") * (int(parts["hours"]) * 3600 + int(parts["minutes"] or 0) * 60)
        return self._days * period_s + clock_s - ahead_s
