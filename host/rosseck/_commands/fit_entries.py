"""Which files `fit` is given, and what its options say of each."""

import re
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path

from rosseck._errors import RosseckError
from rosseck._files.campaign import Entry, entries_in, read_campaign
from rosseck._files.inputs import Inputs
from rosseck._files.saved.columns import squash
from rosseck._files.saved.markers import tidy

from .checks import Source, check_number
from .fit_runs import Reader, each
from .several_runs import placings

_MOST_NAMED = 8


def listed(sources: list[Path], campaign: Source | None, inputs: Inputs) -> list[Entry]:
    if campaign and sources:
        raise RosseckError("--campaign lists the runs, so give none beside it.")
    if campaign and not Path(campaign).is_dir():
        inputs.paths.append(Path(campaign))
        return read_campaign(Path(campaign), inputs.warnings)
    sources = [Path(campaign)] if campaign else sources
    if not sources:
        raise RosseckError("Give at least one run, or --campaign.")
    return [entry for path in sources for entry in (entries_in(path) if path.is_dir() else [Entry(path)])]


def label_named(by: str | None, entries: list[Entry], warnings: list[str]) -> str | None:
    """The label that --by means, as the table spells it."""
    labels = list(dict.fromkeys(label for entry in entries for label in entry.labels))
    if by is None:
        _note_pooling(entries, [label for label in labels if label != "day"], warnings)
        return None
    label = by if by in labels else next((label for label in labels if squash(label) == squash(by)), None)
    if label is None:
        known = "List the runs in a table with that column, and give the table as --campaign TABLE."
        if labels:
            known = f"The labels are {', '.join(map(repr, labels))}."
        raise RosseckError(f"--by {by}: the runs have no such label. {known}")
    spellings: dict[str, str] = {}
    for entry in entries:
        name = entry.labels.get(label)
        if not name:
            raise RosseckError(f"{entry.path}: has no {label}. --by needs one for every run.")
        if (first := spellings.setdefault(_unadorned(name), name)) != name:
            raise RosseckError(
                f"--by {by}: {first!r} and {name!r} may be one group. Spell them alike, or further apart."
            )
    return label


def _unadorned(name: str) -> str:
    """Without what a slip of typing or a spreadsheet adds: case, spaces, a full stop, or 7.0 for 7."""
    return re.sub(r"\s|\.0*$", "", tidy(name) or name)


def _note_pooling(entries: list[Entry], labels: list[str], warnings: list[str]) -> None:
    for label in labels:
        names = list(dict.fromkeys(entry.labels.get(label, "") for entry in entries))
        if all(names) and 1 < len(names) < len(entries):  # otherwise it is a remark, or a number for each run
            shown = ", ".join(map(repr, names[:_MOST_NAMED])) + ", …" * (len(names) > _MOST_NAMED)
            warnings.append(f"The runs differ in {label} ({shown}), and were pooled. --by {label} compares them.")


def placed(
    entries: list[Entry],
    start_m: float | Sequence[float] | None,
    reverse: bool | Sequence[Source],
    reader: Reader,
    executor: Executor | None,
) -> list[Entry]:
    paths = [entry.path for entry in entries]
    found = placings(paths, start_m, reverse, lambda: each(reader.has_position, entries, executor))
    return [
        replace(entry, start_m=entry.start_m if start is None else start, reverse=entry.reverse or is_turned)
        for entry, (start, is_turned) in zip(entries, found, strict=True)
    ]


def on_days(entries: list[Entry], days: Sequence[int]) -> list[Entry]:
    if not days:
        return entries
    if len(days) != len(entries):
        raise RosseckError(f"--day is given {len(days)} times for {len(entries)} runs. Give it for each.")
    for day in days:
        check_number("--day", day, 1, 1e9)
    return [replace(entry, day=day) for entry, day in zip(entries, days, strict=True)]
