"""What we read is what runs: deploy compiles each file by itself, and changes nothing."""

import ast
import re
import shutil
import subprocess
from importlib.util import resolve_name

import pytest

from _rosseck_fw.pico import heap
from rosseck._deploy import package
from rosseck._deploy.package import SOURCE
from support.stand_in import StandIn

# Ordinary Python that a rewriter is apt to get wrong, as two modules.
ONE = """
from . import other

_LAMPS = [0] * 5
_LAMPS[4] = 7
_ticks = [0]
_quiet = other.made.append("pin")


class Empty:
    def __bool__(self):
        return False


def gather(kept=[]):
    kept.append(1)
    return len(kept)


def report():
    _ticks[0] += 1
    return _LAMPS[4], _ticks[0], other._ticks[0], other.Braking()._share, gather(), gather(), bool(Empty()), other.made
"""
OTHER = """
_ticks = [10]
made = []


class Braking:
    def __init__(self):
        self._share = 3
"""


def lay_out(files, folder):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    return folder / "rosseck"


def test_compiled_modules_do_what_their_source_says(micropython, tmp_path, monkeypatch):
    source = tmp_path / "_rosseck_fw"
    source.mkdir()
    (source / "one.py").write_text(ONE)
    (source / "other.py").write_text(OTHER)
    monkeypatch.setattr(package, "SOURCE", source)
    monkeypatch.setattr(package, "_firmware", package._firmware.__wrapped__)
    board = lay_out(package.package({}), tmp_path / "board")
    code = "from _rosseck_fw.one import report; print(report())"
    said = subprocess.run([*micropython, "-c", code], cwd=board, capture_output=True, text=True).stdout
    assert said.strip() == "(7, 1, 10, 3, 1, 2, False, ['pin'])"


def test_a_traceback_from_the_compiled_firmware_leads_to_a_line_of_the_source(locomotive, tmp_path):
    compiled = lay_out(package.package({}), tmp_path / "compiled")
    sums = compiled / "_rosseck_fw" / "pico" / "sums.mpy"
    sums.unlink()  # it holds the Pico's machine code
    shutil.copy(SOURCE / "pico" / "sums.py", sums.parent)
    cause = StandIn(tmp_path, locomotive, firmware=compiled).run(3, bug_at_s=2).streams[1].header["cause"]
    name, line = re.findall(r'File "(_rosseck_fw/[^"]+)", line (\d+)', cause)[-1]
    assert "self._receiver.any()" in (SOURCE.parent / name).read_text(encoding="utf-8").splitlines()[int(line) - 1]
    assert cause.endswith("ZeroDivisionError: planted")


def imported_by(name):
    tree = ast.parse((SOURCE / f"{name.replace('.', '/')}.py").read_bytes())
    for node in tree.body:
        if isinstance(node, ast.ImportFrom) and node.level:
            module = resolve_name("." * node.level + (node.module or ""), f"fw.{name}".rpartition(".")[0])
            yield from (one.removeprefix("fw.") for alias in node.names for one in (module, f"{module}.{alias.name}"))


def test_the_board_loads_every_module_after_those_that_it_imports():
    listed = heap.MODULES.split() + heap.ON_DEMAND.split()
    paths = (path.relative_to(SOURCE).with_suffix("") for path in SOURCE.rglob("[a-z]*.py"))
    assert set(listed) == {".".join(path.parts) for path in paths} - {"pico.main", "pico.heap"}
    for place, name in enumerate(listed):
        assert not set(imported_by(name)) & set(listed[place:]), name


@pytest.mark.parametrize("loads", [True, False])
def test_ctrl_c_is_off_while_the_firmware_loads_and_back_when_it_ends(loads, micropython):
    code = f"""
import sys
class Fake:
    kbd_intr = run = staticmethod(lambda *given: print(given[0], end=" "))
    load_firmware = staticmethod(lambda: print("load", end=" ") if {loads} else 1 / 0)
for name in ("micropython", "_rosseck_fw", "_rosseck_fw.pico", "_rosseck_fw.pico.heap", "_rosseck_fw.pico.loop"):
    sys.modules[name] = Fake
exec(open("pico/main.py").read().replace("import micropython", "micropython = Fake"))
"""
    said = subprocess.run([*micropython, "-c", code], cwd=SOURCE, capture_output=True, text=True).stdout
    assert said.startswith("-1 load /rosseck 3" if loads else "-1 3")
