"""The manual says what the code does."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

from _rosseck_fw import protocol as p
from _rosseck_fw.pico import wiring
from rosseck._cli.main import main
from rosseck._cli.parser import build_parser
from rosseck._files.formats.export import COLUMNS
from rosseck._files.validation import _keys
from rosseck._model.day_sheet import DaySheet
from rosseck._model.train import Train
from rosseck._study.vehicle import Vehicle
from support import ROOT
from support.programmes import judged

WALK = "walk-through.md"
PAGES = {path.name: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if "\n$ rosseck" in text and name != WALK])
def test_the_examples_run(page, demo, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(demo["run"]).parent, tmp_path / "demo"))
    for line in re.findall(r"^\$ rosseck (.*)", PAGES[page], re.MULTILINE):
        assert main(shlex.split(line)) == 0, line
    for code in re.findall(r"```python\n(.*?)```", PAGES[page], re.DOTALL):
        exec(code, names := {})
        assert names["result"]


def test_the_walk_through_leads_from_a_box_on_the_desk_to_a_report(demo, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(Path(demo["run"]).parent, tmp_path / "demo"))
    results = []
    for line in re.findall(r"^\$ rosseck (.*)", PAGES[WALK], re.MULTILINE):
        assert main([*shlex.split(line), "--json"]) == 0, line
        results.append(json.loads(capsys.readouterr().out))
    *_, surveyed, planned, tested, fitted, _, timed, compared = results
    assert [stop["position_m"] for stop in surveyed["stops"]] == pytest.approx([0, 4600, 9000], abs=10)
    assert tested["coasts_counted"] == len(planned["coasts"])
    found = judged(fitted, demo["truth"])
    assert found["holds"] >= 0.9
    assert found["percent"] < 1.3 * planned["half_width_percent"]
    assert all(-10 <= late_s <= 3 for late_s in timed["arrival_errors_s"])
    for driven in (tested, timed):
        assert driven["longest_wrong_green_s"] <= 2
        assert all(-20 <= error_m <= 0.5 for error_m in driven["stop_errors_m"])
    assert [leg["late_s"] for leg in compared["timetable"]] == pytest.approx(timed["arrival_errors_s"], abs=2)


def test_the_examples_that_need_a_board_or_a_broker_parse():
    lines = re.findall(r"^rosseck (.*)", "\n".join(PAGES.values()), re.MULTILINE)
    assert len(lines) > 10
    assert all(build_parser().parse_args(shlex.split(line, comments=True)) for line in lines)


def test_the_pin_table():
    rows = re.findall(
        r"^\| ([\w ]+) \| ([\d, ]+) \| [\d, ]+ \|", PAGES["building.md"].split("## Pins")[1], re.MULTILINE
    )
    documented = {name.upper().replace(" ", "_"): tuple(map(int, pins.split(","))) for name, pins in rows}
    wired = {name: pins for name, pins in vars(wiring).items() if name.isupper()}
    assert documented == {name: pins if isinstance(pins, tuple) else (pins,) for name, pins in wired.items()}


def test_every_key_column_field_and_flag_is_explained():
    names = {
        "files.md": [*(key[-1] for key in _keys(Train)), *COLUMNS],
        "day.md": [key[-1] for key in _keys(DaySheet)],
        "studies.md": [key[-1] for key in _keys(Vehicle)],
        "protocol.md": [*(field[0] for field in p.FIELDS), *p.FLAGS],
    }
    assert not [name for page in names for name in names[page] if not re.search(rf"[`\[.]{name}[`\]]", PAGES[page])]
