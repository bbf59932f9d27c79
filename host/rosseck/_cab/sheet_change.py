"""Checks and compiles a day sheet that the crew has edited, and says what it changes."""

import secrets
from dataclasses import replace
from typing import Any, NamedTuple

from _rosseck_fw import VERSION
from _rosseck_fw.protocol import FORMAT
from rosseck._compile.files import compile_files
from rosseck._compile.setup import unpack_given
from rosseck._errors import RosseckError
from rosseck._files.validation import validate
from rosseck._model.day import Day, work_out
from rosseck._model.day_sheet import DaySheet, Restriction
from rosseck._model.train import Train

_RAILS = {None: "as deployed", "wet": "wet", "poor": "poor", "dry": "dry, if the driver's switch says so"}


class Change(NamedTuple):
    id: str
    setup: bytes | None  # to which it applies
    files: dict[str, bytes]
    changes: list[str]
    warnings: list[str]


def prepare(header: dict[str, Any], setup: bytes | None, document: Any) -> Change:
    if setup is None:
        raise RosseckError("The board has not sent its route yet.")
    given = unpack_given(setup)
    if not given or (header.get("firmware"), header.get("format")) != (VERSION, FORMAT):
        raise RosseckError("The board has another release of the firmware. Run `rosseck deploy` with --day-sheet.")
    warnings: list[str] = []
    old = work_out(given, [])
    new = work_out(replace(given, sheet=validate("The day sheet", DaySheet, document)), warnings)
    if not (changes := _changes(old, new)):
        raise RosseckError("That is the sheet which the board has.")
    files = compile_files(new, warnings)
    return Change(secrets.token_hex(8), setup, files, changes, list(dict.fromkeys(warnings)))


def _changes(old: Day, new: Day) -> list[str]:
    before, after = _facts(old), _facts(new)
    changes = [f"{name}: {before[name]} → {after[name]}" for name in before if before[name] != after[name]]
    was, now = old.given.sheet, new.given.sheet
    changes += [f"New restriction: {_words(one)}" for one in now.restriction if one not in was.restriction]
    changes += [f"Restriction lifted: {_words(one)}" for one in was.restriction if one not in now.restriction]
    changes += [f"Runs through {name}" for name in now.passes if name not in was.passes]
    return changes + [f"Halts again at {name}" for name in was.passes if name not in now.passes]


def _facts(day: Day) -> dict[str, str]:
    train, sheet = day.train, day.given.sheet
    wagons = train.wagons.count if sheet.wagons is None and train.wagons else sheet.wagons
    return {
        "Mass": f"{train.mass_t:g} t",
        "Length": f"{train.length_m:g} m",
        "Wagons": "not stated" if wagons is None else str(wagons),
        "Brake": _brake(train),
        "Rail": _RAILS[sheet.rail],
    }


def _brake(train: Train) -> str:
    brake = train.brake
    return f"{brake.percentage:g} %, {brake.regime}" if brake and brake.percentage else "as in the train file"


def _words(restriction: Restriction) -> str:
    return "{speed_kmh:g} km/h from {from_m:g} to {to_m:g} m".format_map(restriction.model_dump())
