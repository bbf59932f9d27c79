"""Everything that goes on a board, compiled and checked for size."""

import subprocess
import tempfile
from pathlib import Path

import _rosseck_fw
from rosseck._errors import RosseckError

from .inline import board_source

FOLDER = "rosseck"
BLOCK_BYTES = 4096
MOST_BYTES = 1_000_000  # of the 1,441,792 in the file system; the rest is for the log
# Machine code takes four times the heap, so it is only for the functions that gain most.
_NATIVE = {
    "analog": ("_channel",),
    "drive": ("update",),
    "lookahead": ("most_pressing", "_meet"),
    "motion": ("update", "_jolt"),
    "odometer": ("update", "_estimate", "_parabola"),
}
_NO_LINE_NUMBERS = "-O3"  # they would take 4 kB of the heap
_SOURCE = Path(_rosseck_fw.__file__).parent


def stored_bytes(files: dict[str, bytes]) -> int:
    """A file takes whole blocks, less their links, and so does each of the three folders."""
    return sum(len(data) // (BLOCK_BYTES - 16) + 1 for data in files.values()) * BLOCK_BYTES + 6 * BLOCK_BYTES


def package(compiled: dict[str, bytes]) -> dict[str, bytes]:
    """By path on the board, in the order of writing."""
    files = {f"{FOLDER}/{name}": data for name, data in (_modules() | compiled).items()}
    if (size := stored_bytes(files)) > MOST_BYTES:
        raise RosseckError(
            f"With its braking tables the route takes {size // 1000} kB, and the board has {MOST_BYTES // 1000} kB "
            "for it. Nothing was written. Cut the route down to the day's part."
        )
    return files | {"main.py": (_SOURCE / "pico" / "main.py").read_bytes()}


def _modules() -> dict[str, bytes]:
    import mpy_cross

    modules = {}
    with tempfile.TemporaryDirectory() as scratch:
        text, out = Path(scratch) / "module.py", Path(scratch) / "module.mpy"
        for source in sorted(path for path in _SOURCE.rglob("*.py") if path.name != "main.py"):
            name = source.relative_to(_SOURCE.parent)
            text.write_text(board_source(source, _NATIVE.get(source.stem, ())), encoding="utf-8")
            arguments = "-march=armv6m", _NO_LINE_NUMBERS, "-s", source.name, "-o", str(out), str(text)
            process = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
            said = process.communicate()[0]
            if process.returncode:
                raise RosseckError(f"{source}: mpy-cross failed: {said.strip()}")
            modules[name.with_suffix(".mpy").as_posix()] = out.read_bytes()
    return modules
