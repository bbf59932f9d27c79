"""A receiver's own output as a run."""

import re
from datetime import date
from math import nan
from pathlib import Path
from typing import Any

import numpy as np

from rosseck._errors import RosseckError
from rosseck._files.rides import ride
from rosseck._files.saved.text import open_input
from rosseck._model.run import Run
from rosseck._model.timetable import DAY_S

SUFFIXES = (".nmea", ".nma", ".ubx")
_MOST_BYTES = 500_000_000
_ANY_BYTES = 2_000_000_000
_SENTENCE = re.compile(rb"\$[A-Z]{2}(?:GGA|RMC),[ -#%-)+-~]{0,110}\*[0-9A-Fa-f]{2}")
_UBX = b"\xb5\x62\x01"


def looks_like(path: Path) -> bool:
    """Receivers' logs go by any name."""
    try:
        with open_input(path, _ANY_BYTES) as file:
            head = file.read(16_384)
    except (OSError, RosseckError):
        return False
    return bool(_SENTENCE.search(head)) or head.count(_UBX) > 2


def _is_measured(sentence: Any) -> bool:
    """And not estimated, entered by hand or simulated. RMC's last field is V even with a good fix, so is not asked."""
    if sentence.sentence_type == "GGA":
        return bool(sentence.is_valid)
    return sentence.status == "A" and sentence.mode_indicator not in ("E", "M", "S", "N")


def read_runs(path: Path, warnings: list[str]) -> list[Run]:
    import pynmea2

    with open_input(path, _MOST_BYTES) as file:
        data = file.read()
    fixes: dict[float, list[float]] = {}
    damaged, days, last_s, dated_s = 0, 0, 0.0, 0.0
    for found in _SENTENCE.finditer(data):
        try:
            sentence = pynmea2.parse(found[0].decode(), check=True)
            if not _is_measured(sentence) or not sentence.lat or not sentence.lon:
                continue
            clock, place = sentence.timestamp, [sentence.latitude, sentence.longitude]
            clock_s = 3600 * clock.hour + 60 * clock.minute + clock.second + clock.microsecond / 1e6
            altitude_m = float(getattr(sentence, "altitude", None) or nan)
        except (pynmea2.ParseError, ValueError, AttributeError, TypeError):
            damaged += 1
            continue
        days, last_s = days + (clock_s < last_s - DAY_S / 2), clock_s
        if isinstance(day := getattr(sentence, "datestamp", None), date):
            if dated_s:
                days = round((day - date(1970, 1, 1)).days - dated_s / DAY_S)
            else:
                dated_s = ((day - date(1970, 1, 1)).days - days) * DAY_S
        fix = fixes.setdefault(days * DAY_S + clock_s, [*place, nan])
        fix[2] = fix[2] if np.isnan(altitude_m) else altitude_m
    if not fixes:
        cause = (
            "holds u-blox's binary UBX, and no NMEA fix" if _UBX in data else "has no GGA or RMC sentence with a fix"
        )
        raise RosseckError(f"{path}: {cause}. Set the receiver to send NMEA, under open sky.")
    if damaged:
        warnings.append(f"{path}: {damaged} damaged sentences were left out.")
    return ride(path, np.array([[time_s + dated_s, *fix] for time_s, fix in fixes.items()]), warnings)
