"""Rewrites the firmware's source for the board: the same steps, in less time and less heap."""

import ast
import json
from collections.abc import Collection
from functools import cache
from pathlib import Path

import _rosseck_fw

from . import hints
from .bare import strip
from .bundle import bundle, drop_unused
from .calls import write_in_calls
from .constants import write_in_constants
from .names import shorten_arguments, shorten_attributes
from .start import move_out_start
from .symbols import borrow_builtins, shorten_globals, shorten_methods
from .trees import Trees
from .tuples import text_without_tuples

SOURCE = Path(_rosseck_fw.__file__).parent
_ROOT, _ENTRY = "pico/loop.py", "run"
# The collector begins at the first's globals, the assembler swaps the second's, and the third may be unloaded.
_APART = "pico/heap.py", "pico/axle_program.py", "pico/sdcard.py"
_MADE_AT_A_START = "Pico", "Station"
# What every tick calls, where that has several callers, or one that has. No foreign object may have such a method.
_HOT = """
    ._channel ._parabola .target .curve ._meet ._needed_m .before_m .judge ._change_to ._aim _half
    .show_advice .keep_log .is_due .queue_up .drain _top
""".split()  # noqa: SIM905


def sources_for(compiled: dict[str, bytes]) -> dict[str, str]:
    """What this train and route need, by the path within the package. main.py goes on the board as it is."""
    config = json.loads(compiled["config.json"])
    return _sources(navigating=bool(config["course"]), pacing=bool(config["pacing"]))


@cache
def _sources(navigating: bool, pacing: bool) -> dict[str, str]:
    without = [module for module, wanted in (("navigator.py", navigating), ("pacer.py", pacing)) if not wanted]
    return rewritten(read_source(), without)


def rewritten(trees: Trees, without: Collection[str] = (), exported: Collection[str] = ()) -> dict[str, str]:
    """The `exported` globals and methods keep their names, as the entry does."""
    first_free = shorten_attributes(trees)
    joined = bundle(trees, _ROOT, _APART, without)
    write_in_calls(joined, _HOT)
    drop_unused(joined, _ENTRY)
    apart = {module: trees[module] for module in _APART}
    apart["pico/start.py"] = start = move_out_start(joined, Path(_ROOT).stem, _MADE_AT_A_START)
    hints.put_busy_locals_first(joined)
    shorten_arguments([joined, *apart.values()])
    borrow_builtins(joined)
    shorten_methods(joined, start, first_free, exported)
    shorten_globals(joined, start, [_ENTRY, *exported])
    before = hints.names_first(), hints.texts_as_names(joined), hints.globals_in_place(joined)
    text = text_without_tuples(joined)
    after = hints.constant_objects(ast.parse(text))
    sources = {_ROOT: "\n".join([*before, text, after])}
    sources |= {module: ast.unparse(tree) for module, tree in apart.items()}
    return {"__init__.py": "", "pico/__init__.py": ""} | sources


def read_source() -> Trees:
    trees = {}
    for path in sorted(path for path in SOURCE.rglob("*.py") if path.name != "main.py"):
        tree = trees[path.relative_to(SOURCE).as_posix()] = ast.parse(path.read_bytes())
        strip(tree)
        write_in_constants(tree, path)
    return trees
