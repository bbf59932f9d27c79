"""The firmware as `deploy` rewrites it, laid out so that the bench on the Unix port can load it."""

import ast
import shutil
from pathlib import Path

import mpy_cross

from _rosseck_fw import protocol as p
from _rosseck_hil import rigs
from rosseck._link.rewrite import read_source, rewritten

# By bench_main.py and power_cuts.py
USED = "Journal", "Link", "Reading", "Station", "run_bench"
USED += "Link.drain", "Station.catch_up", "Station.keep_log", "Station.work_through"


def lay_out_for_the_bench(folder):
    trees = read_source()
    trees["pico/loop.py"].body += ast.parse(f"kept = {', '.join(USED)}").body  # or they would be written in
    exported = ["open", *(name.rpartition(".")[2] for name in USED)]
    package = folder / "_rosseck_fw"
    (package / "pico").mkdir(parents=True)
    for name, source in rewritten(trees, exported=exported).items():
        (package / name).write_text(source, encoding="utf-8")
    for path in (package / "pico" / name for name in ("loop.py", "start.py")):  # parsing them outgrows the heap
        assert mpy_cross.run("-march=host", "-s", path.name, str(path)).wait() == 0
        path.unlink()
    shutil.copy(Path(__file__).parent / "upy" / "joined_package.py", package / "__init__.py")
    (package / "protocol.py").write_text(f"ENTER_BENCH = {p.ENTER_BENCH}", encoding="utf-8")
    return str(folder)


def put_on_the_bench(folder):
    """For the rest of this process."""
    rigs.FIRMWARE_PATH = folder
