"""The runs that a command is given: where each began, and which way it went."""

import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from rosseck._errors import RosseckError
from rosseck._files.saved.text import sha256

from .checks import Source, check_number


def paths_of(runs: Source | Sequence[Source]) -> list[Path]:
    return [Path(run) for run in ([runs] if isinstance(runs, str | os.PathLike) else runs)]


def refuse_repeats(paths: Sequence[Path]) -> dict[Path, str]:
    """Returns each file's SHA-256."""
    seen: dict[str, Path] = {}
    for path in paths:
        if not path.is_file() or not path.stat().st_size:
            continue  # its reader says what is wrong
        digest = sha256(path)
        if first := seen.get(digest):
            also = "" if first == path else f", also as {path}"
            raise RosseckError(f"{first}: the same run is given twice{also}, which would narrow the intervals falsely.")
        seen[digest] = path
    return {path: digest for digest, path in seen.items()}


def placings(
    paths: Sequence[Path],
    start_m: float | Sequence[float] | None,
    reverse: bool | Sequence[Source],
    have_position: Callable[[], list[bool]],
) -> list[tuple[float | None, bool]]:
    """Each file's start and direction. One for all is meant for the runs without a position, where there are any."""
    given = [] if start_m is None else list(start_m) if isinstance(start_m, Iterable) else [start_m]
    for value in given:
        check_number("--start-m", value, -1e8, 1e8)
    if len(given) not in (0, 1, len(paths)):
        raise RosseckError(f"--start-m is given {len(given)} times for {len(paths)} runs. Give it once, or for each.")
    all_reversed = not isinstance(reverse, Iterable) and bool(reverse)
    meant = [True] * len(paths)
    if len(paths) > 1 and (len(given) == 1 or all_reversed):
        bare = [not has for has in have_position()]
        meant = bare if any(bare) else meant
    starts = given if len(given) == len(paths) else [given[0] if given and on else None for on in meant]
    named = paths_of(reverse) if isinstance(reverse, Iterable) else []
    if strays := [name for name in named if name not in paths]:
        raise RosseckError(f"--reverse-run {strays[0]}: is not among the runs.")
    turned = [path in named or (all_reversed and on) for path, on in zip(paths, meant, strict=True)]
    return list(zip(starts, turned, strict=True))
