"""Reads the times of a timetable. Unlike a logger's, 10:57 is hours and minutes."""

import re
from typing import NamedTuple

from rosseck._model.timetable import DAY_S

from .clock import ZONES
from .markers import tidy

_TIME = re.compile(
    r"(?:(?:[a-z]{2,9}\.?,? )?\d{1,4}[-./](?:\d\d?|[a-z]{3})[-./]\d{1,4}[\st,]+)?"
    r"(?P<hours>\d\d?)(?:[:.h]| )?(?P<minutes>\d\d)(?:[:.m]?(?P<seconds>\d\d(?:[.,]\d+)?)s?|\s?(?P<half>1⁄2))?"
    r"\s*(?P<noon>[ap]\.?m\b\.?)?\s*(?:uhr|h)?\s*(?P<zone>[a-z]{1,4})?"
    r"\s*(?:\(?\+1 ?(?:d|day)?\)?|(?P<sign>[-+])(?P<ahead>\d\d?)(?::?(?P<more>\d\d))?)?"
)
_NUMBER = re.compile(r"\d{1,5}([.,]\d+)?")


class TimeOfDay(NamedTuple):
    seconds: float
    ahead_s: float | None = None  # of UTC, where it says


def times_of_day(cells: list[str]) -> list[TimeOfDay | None]:
    """None for what is no time. They are read together, since 0.5 is noon only among other fractions of a day."""
    texts = [tidy(cell.replace("½", " ½"))[:100] for cell in cells]
    in_days = any(re.fullmatch(r"([01]|\d{5})[.,]\d{5,}", text) for text in texts)
    in_digits = all(text.isdigit() for text in texts)
    width = 6 if any(len(text) > 4 for text in texts) else 4
    times: list[TimeOfDay | None] = []
    for text in texts:
        if in_days and _NUMBER.fullmatch(text):
            times.append(TimeOfDay(round(float(text.replace(",", ".")) % 1 * DAY_S)))
        elif span := re.fullmatch(r"(\d+\.\d{6}) s", text):  # a workbook's [h]:mm
            times.append(TimeOfDay(float(span[1])))
        else:
            times.append(_time(text.zfill(width) if in_digits else _as_typed(text)))
    return times


def _as_typed(text: str) -> str:
    """A spreadsheet takes 8.10 for a number, and drops its last zero."""
    if parts := re.fullmatch(r"(\d\d?)(?:[.,](\d\d?))?", text):
        return f"{parts[1]}:{(parts[2] or '').ljust(2, '0')}"
    return text


def _time(text: str) -> TimeOfDay | None:
    parts = _TIME.fullmatch(text)
    if not parts or (parts["zone"] and parts["zone"] not in (*ZONES, "z", "utc", "gmt", "wet")):
        return None
    hours, minutes = int(parts["hours"]), int(parts["minutes"])
    seconds = 30.0 if parts["half"] else float((parts["seconds"] or "0").replace(",", "."))
    if hours > (12 if parts["noon"] else 47) or minutes > 59 or seconds >= 60:
        return None
    if parts["noon"]:
        hours = hours % 12 + 12 * (parts["noon"][0] == "p")
    ahead_s = 3600 * ZONES.get(parts["zone"], 0) if parts["zone"] else None
    if parts["sign"]:
        ahead_s = int(parts["sign"] + "1") * (3600 * int(parts["ahead"]) + 60 * int(parts["more"] or 0))
    return TimeOfDay(3600 * hours + 60 * minutes + seconds, ahead_s)
