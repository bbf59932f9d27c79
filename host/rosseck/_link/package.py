"""Everything that goes on a board, compiled and checked for size."""

import subprocess
import tempfile
from pathlib import Path

from rosseck._errors import RosseckError

from .rewrite import SOURCE, sources_for

FOLDER = "rosseck"
BLOCK_BYTES = 4096
MOST_BYTES = 1_000_000  # of the 1,441,792 in the file system; the rest is for the log
_NO_LINE_NUMBERS = "-O3"  # they would take 4 kB of the heap


def stored_bytes(files: dict[str, bytes]) -> int:
    """A file takes whole blocks, less their links, and so does each of the three folders."""
    return sum(len(data) // (BLOCK_BYTES - 16) + 1 for data in files.values()) * BLOCK_BYTES + 6 * BLOCK_BYTES


def package(compiled: dict[str, bytes]) -> dict[str, bytes]:
    """By path on the board, in the order of writing."""
    modules = _modules(sources_for(compiled))
    files = {f"{FOLDER}/{name}": data for name, data in (modules | compiled).items()}
    if (size := stored_bytes(files)) > MOST_BYTES:
        raise RosseckError(
            f"With its braking tables the route takes {size // 1000} kB, and the board has {MOST_BYTES // 1000} kB "
            "for it. Nothing was written. Cut the route down to the day's part."
        )
    return files | {"main.py": (SOURCE / "pico" / "main.py").read_bytes()}


def _modules(sources: dict[str, str]) -> dict[str, bytes]:
    import mpy_cross

    modules = {}
    with tempfile.TemporaryDirectory() as scratch:
        text, out = Path(scratch) / "module.py", Path(scratch) / "module.mpy"
        for path, source in sources.items():
            name = Path(SOURCE.name, path)
            text.write_text(source, encoding="utf-8")
            arguments = "-march=armv6m", _NO_LINE_NUMBERS, "-s", name.name, "-o", str(out), str(text)
            process = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
            said = process.communicate()[0]
            if process.returncode:
                raise RosseckError(f"{name}: mpy-cross failed: {said.strip()}")
            modules[name.with_suffix(".mpy").as_posix()] = out.read_bytes()
    return modules
