"""Writes a package to a board through mpremote."""

import hashlib
from typing import Any

from rosseck._errors import RosseckError
from rosseck._progress import progress

from .package import BLOCK_BYTES, FOLDER, stored_bytes
from .repl import at_the_repl, start_firmware

_SPARE_BYTES = 8 * BLOCK_BYTES
_ARMV6M_MPY = 6 | 3 << 8 | 4 << 10  # bytecode 6.3 with armv6m machine code, as MicroPython 1.23 and later report it
_TESTED_MACHINE, _TESTED_VERSION = "Raspberry Pi Pico with RP2040", "1.28"
_SURVEY = f"""
import os, sys
def walk(folder):
    try:
        entries = list(os.ilistdir(folder))
    except OSError:
        return
    for entry in entries:
        if entry[1] == 0x4000:
            yield from walk(folder + '/' + entry[0])
        else:
            yield folder + '/' + entry[0], entry[3]
def make(folder):
    try:
        os.mkdir(folder)
    except OSError:
        pass
space = os.statvfs('/')
survey = {{
    'platform': sys.platform,
    'mpy': sys.implementation._mpy,
    'machine': sys.implementation._machine,
    'version': sys.implementation.version[:2],
    'size': space[0] * space[2],
    'free': space[0] * space[3],
    'present': dict(walk('{FOLDER}')),
    'top': os.listdir('/'),
}}
"""


def install(name: str, files: dict[str, bytes], warnings: list[str]) -> int:
    """Returns the bytes left for logs. The board's logs are never touched."""
    with at_the_repl(name, "deploying", "deploy again") as repl:
        repl.exec(_SURVEY)
        survey = repl.eval("survey")
        check_image(name, survey, warnings)
        left = room_left(name, survey, files)
        present, top = survey["present"], survey["top"]
        changed = {path: data for path, data in files.items() if not _same(repl, path, data, present)}
        if "main.py" in top:  # from here until the end, a restart finds no firmware and waits at the REPL
            _retire_main(repl, top, warnings)
        for path in present.keys() - (files.keys() - changed.keys()):
            repl.fs_rmfile(path)
        for folder in sorted({path.rpartition("/")[0] for path in files} - {""}):
            repl.exec(f"make({folder!r})")
        _write(repl, changed | {f"{FOLDER}/fresh": b""})
        repl.exec("os.rename('main.new', 'main.py')")
        start_firmware(repl)
    return left


def check_image(name: str, survey: dict[str, Any], warnings: list[str]) -> None:
    if survey["platform"] != "rp2" or survey["mpy"] & 0x3FFF != _ARMV6M_MPY:
        raise RosseckError(f"{name}: this is not an RP2040 with MicroPython 1.28. Get that from micropython.org.")
    version = "{}.{}".format(*survey["version"])
    if (survey["machine"], version) != (_TESTED_MACHINE, _TESTED_VERSION):
        warnings.append(
            f"{name}: this is MicroPython {version} for the {survey['machine']}. The firmware has only run on "
            f"{_TESTED_VERSION} for the {_TESTED_MACHINE}, and another image may have too little heap. "
            "Check it with `rosseck doctor` before a run."
        )


def room_left(name: str, survey: dict[str, Any], files: dict[str, bytes]) -> int:
    """For logs, by this board's own file system."""
    needed = stored_bytes(files) + _SPARE_BYTES
    if needed > survey["size"]:
        raise RosseckError(
            f"{name}: firmware and route need {needed // 1000} kB, and this board's file system has only "
            f"{survey['size'] // 1000} kB. Nothing was written. Cut the route down to the day's part."
        )
    replaced = sum(-(-size // BLOCK_BYTES) * BLOCK_BYTES for size in survey["present"].values())
    left = survey["free"] + replaced - needed
    if left < 0:
        raise RosseckError(f"{name}: the board is too full, so nothing was written. Use `rosseck pull --remove`.")
    return int(left)


def _same(repl: Any, path: str, data: bytes, present: dict[str, int]) -> bool:
    return present.get(path) == len(data) and repl.fs_hashfile(path, "sha256", 2048) == hashlib.sha256(data).digest()


def _retire_main(repl: Any, top: list[str], warnings: list[str]) -> None:
    if b"_rosseck_fw" in repl.fs_readfile("main.py"):
        repl.fs_rmfile("main.py")
        return
    kept = next(name for number in range(1, len(top) + 2) if (name := f"main.py.{number}") not in top)
    repl.exec(f"os.rename('main.py', {kept!r})")
    warnings.append(f"The board had another main.py, which is kept as {kept}.")


def _write(repl: Any, files: dict[str, bytes]) -> None:
    written = 0
    with progress("Writing to the board", sum(map(len, files.values()))) as done:
        for path, data in files.items():
            target = "main.new" if path == "main.py" else path
            repl.fs_writefile(target, data, 2048, lambda count, _, before=written: done(before + count))
            if not _same(repl, target, data, {target: len(data)}):
                raise RosseckError(f"{path} did not arrive whole. Deploy again.")
            written += len(data)
