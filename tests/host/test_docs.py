"""The manual says what the code does."""

import json
import posixpath
import re
import shlex
import shutil
from pathlib import Path

import pytest

from _rosseck_fw import protocol as p
from _rosseck_fw.pico import wiring
from rosseck._cli.main import main
from rosseck._cli.parser import build_parser
from rosseck._files.formats import export, run_table
from rosseck._files.validation import _keys
from rosseck._model.day_sheet import DaySheet
from rosseck._model.train import Train
from rosseck._study.vehicle import Vehicle
from support import ROOT
from support.programmes import judged

WALK = "docs/walk-through.md"
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}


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
        r"^\| ([\w ]+) \| ([\d, ]+) \| [\d, ]+ \|", PAGES["docs/building.md"].split("## Pins")[1], re.MULTILINE
    )
    documented = {name.upper().replace(" ", "_"): tuple(map(int, pins.split(","))) for name, pins in rows}
    wired = {name: pins for name, pins in vars(wiring).items() if name.isupper()}
    assert documented == {name: pins if isinstance(pins, tuple) else (pins,) for name, pins in wired.items()}


def test_every_key_column_field_and_flag_is_explained():
    names = {
        PAGES["docs/files/trains.md"]: [key[-1] for key in _keys(Train)],
        PAGES["docs/files/logs.md"] + PAGES["docs/recording.md"]: [
            *export.COLUMNS,
            *(column.key for column in run_table.COLUMNS),
        ],
        PAGES["docs/day-sheet.md"]: [key[-1] for key in _keys(DaySheet)],
        PAGES["docs/studies/guiding-forces.md"]: [key[-1] for key in _keys(Vehicle)],
        PAGES["docs/protocol.md"]: [*(field[0] for field in p.FIELDS), *p.FLAGS],
    }
    assert not [name for text in names for name in names[text] if not re.search(rf"[`\[.]{name}[`\]]", text)]


def links(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", PAGES[page]):
        path, _, anchor = link.partition("#")
        yield (posixpath.normpath(posixpath.join(posixpath.dirname(page), path)) if path else page), anchor


def anchors(page):
    headings = re.findall(r"^#+ (.*)", PAGES[page], re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere():
    found = [(page, target, anchor) for page in PAGES for target, anchor in links(page)]
    assert not [(page, target) for page, target, _ in found if not (ROOT / target).exists()]
    assert not [(page, target, anchor) for page, target, anchor in found if anchor and anchor not in anchors(target)]


def test_the_readme_lists_every_page():
    assert set(PAGES) - {target for target, _ in links("README.md")} == {"README.md"}
