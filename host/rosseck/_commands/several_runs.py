"""The runs that a command is given: where each began, and which way it went."""

import filecmp
import os
from collections.abc import Iterable, Sequence
from itertools import combinations
from pathlib import Path

from rosseck._errors import RosseckError
from rosseck._model.run import Run
from rosseck._runs.prepare import Log

from .checks import Source, check_number


def paths_of(runs: Source | Sequence[Source]) -> list[Path]:
    paths = [Path(run) for run in ([runs] if isinstance(runs, str | os.PathLike) else runs)]
    if not paths:
        raise RosseckError("Give at least one run.")
    return paths


def refuse_repeats(sources: list[Path]) -> None:
    for one, other in combinations(sources, 2):
        if filecmp.cmp(one, other, shallow=False):
            raise RosseckError(f"{one}: the same run is given twice, which would narrow the intervals falsely.")


def placed_logs(
    files: list[list[Run]],
    sources: list[Path],
    start_m: float | Sequence[float] | None,
    reverse: bool | Sequence[Source],
) -> list[Log]:
    """One start or direction is meant for the runs without a position, where there are any such."""
    bare = [runs[0].position_m is None for runs in files]
    meant = bare if any(bare) else [True] * len(files)
    given = [] if start_m is None else list(start_m) if isinstance(start_m, Iterable) else [start_m]
    for value in given:
        check_number("--start-m", value, -1e8, 1e8)
    if len(given) not in (0, 1, len(files)):
        raise RosseckError(f"--start-m is given {len(given)} times for {len(files)} runs. Give it once, or for each.")
    starts = given if len(given) == len(files) else [given[0] if given and on else None for on in meant]
    if isinstance(reverse, Iterable):
        named = [Path(name) for name in ([reverse] if isinstance(reverse, str) else reverse)]
        if strays := [name for name in named if name not in sources]:
            raise RosseckError(f"--reverse-run {strays[0]}: is not among the runs.")
        turned = [source in named for source in sources]
    else:
        turned = [bool(reverse) and on for on in meant]
    return [Log(*log) for log in zip(files, starts, turned, strict=True)]
