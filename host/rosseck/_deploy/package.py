"""Everything that goes on a board, compiled and checked for size."""

import subprocess
import tempfile
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import _rosseck_fw
from rosseck._errors import RosseckError

FOLDER = "rosseck"
BLOCK_BYTES = 4096
MOST_BYTES = 1_250_000  # of the 1,441,792 in a Pico's file system; the rest is for the log
SOURCE = Path(_rosseck_fw.__file__).parent
_MAIN = SOURCE / "pico" / "main.py"


def stored_bytes(files: dict[str, bytes]) -> int:
    """A file takes whole blocks, less their links, and a folder takes two."""
    folders = {path.rpartition("/")[0] for path in files}
    return (sum(len(data) // (BLOCK_BYTES - 16) + 1 for data in files.values()) + 2 * len(folders)) * BLOCK_BYTES


def package(compiled: dict[str, bytes]) -> dict[str, bytes]:
    """By path on the board, in the order of writing."""
    files = {f"{FOLDER}/{name}": data for name, data in (_firmware() | compiled).items()}
    if (size := stored_bytes(files)) > MOST_BYTES:
        raise RosseckError(
            f"With its braking tables the route takes {size // 1000} kB, and the board has {MOST_BYTES // 1000} kB "
            "for it. Nothing was written. Cut the route down to the day's part."
        )
    return files | {"main.py": _MAIN.read_bytes()}


@cache
def _firmware() -> dict[str, bytes]:
    """Each file as it is written, with its path and line numbers for tracebacks."""
    if not find_spec("mpy_cross"):
        raise RosseckError(
            "mpy-cross, which compiles the firmware, is not installed, and has no build for Windows on ARM. "
            "Deploy from another computer, or with the x64 build of Python."
        )
    import mpy_cross

    modules = {}
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) / "module.mpy"
        for path in sorted(set(SOURCE.rglob("*.py")) - {_MAIN}):
            name = path.relative_to(SOURCE.parent)
            arguments = "-march=armv6m", "-s", name.as_posix(), "-o", str(out), str(path)
            process = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
            said = process.communicate()[0]
            if process.returncode:
                raise RosseckError(f"{name}: mpy-cross failed: {said.strip()}")
            modules[name.with_suffix(".mpy").as_posix()] = out.read_bytes()
    return modules
