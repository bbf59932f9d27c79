"""Runs and routes as people save them: the clean file's result, or a message that names the cause."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from rosseck import RosseckError
from rosseck._files.formats import run_table
from rosseck._files.inputs import Inputs

RUN = "time_s,speed_kmh,current_a,notch,brake\n0,36.5,1200.5,1,0\n0.5,37.25,310,2,0\n1,38,0,0,1\n"
ROUTE = """position_m,gradient_permille,speed_limit_kmh,curve_radius_m,stop
0,2.5,80,,Güsten
1500,-10,60,400,
4000,0,60,,Ende
"""

SAVED = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac line ends": lambda text: text.replace("\n", "\r").encode(),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "capitals": lambda text: (text.split("\n")[0].upper() + text[text.index("\n") :]).encode(),
    "titles": lambda text: f"Test run 7, time 12:00\n\nLogger: X;Y\n{text}".encode(),
    "empty rows": lambda text: text.replace("\n", "\n\n,,,,\n").encode(),
    "trailing separators": lambda text: text.replace("\n", ",,\n").encode(),
    "quoted and padded": lambda text: ('"' + text.replace(",", '", "').replace("\n", '"\n"'))[:-1].encode(),
}


@pytest.fixture
def read(tmp_path, locomotive):
    def read_file(content, kind="run", **columns):
        path, inputs = tmp_path / f"{kind}.csv", Inputs(columns)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        read_file.warnings = inputs.warnings
        return inputs.runs(path, locomotive) if kind == "run" else inputs.route(path)

    return read_file


def assert_same(found, clean):
    for name, value in vars(clean).items():
        if isinstance(value, np.ndarray):
            assert getattr(found, name) == pytest.approx(value), name
        else:
            assert getattr(found, name) == value, name


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_however_it_was_saved(save, read):
    assert_same(read(save(RUN))[0], read(RUN)[0])
    assert_same(read(save(ROUTE), "route"), read(ROUTE, "route"))
    assert read(RUN)[0].current_a.tolist() == [1200.5, 310, 0]
    assert read(ROUTE, "route").stops[0] == (0, "Güsten")


@pytest.mark.parametrize(
    "text",
    [
        "time_s  speed_kmh\n 0    36\n 0.5  72\n",
        "Time,Speed\ns,m/s\n0,10\n0.5,20\n",
        "Time (ms),Speed [m/s]\n0,10\n500,20\n",
        "time_s,speed_mph\n0,22.369363\n0.5,44.738726\n",
        "time,speed_kmh\n23:59:59.75,36\n00:00:00.25,72\n",
        "Time (hhmmss),speed_kmh\n235959.75,36\n0.25,72\n",
        "time,speed_kmh\n11:59:59.75 PM,36\n12:00:00.25 AM,72\n",
        "timestamp,speed_kmh\n2026-03-01T23:59:59.75Z,36\n2026-03-02T00:00:00.25Z,72\n",
        "Date Time;Speed km/h\n01.03.2026 23:59:59,75;36\n02.03.2026 00:00:00,25;72\n",
        "time_s,speed_kmh\n0,36\n0.25,\n0.5,72\n",
    ],
)
def test_units_and_clocks(text, read):
    (run,) = read(text)
    assert np.diff(run.time_s) == pytest.approx([0.5])
    assert run.speed_ms == pytest.approx([10, 20])


@pytest.mark.parametrize(
    ("header", "rising", "falling"),
    [("gradient_%", 0.5, -1), ("Gradient (1 in n)", 200, -100), ("grade", "1 in 200", "-1:100")],
)
def test_gradients_in_other_units(header, rising, falling, read):
    route = read(f"position_km,{header}\n0,{rising}\n1.5,{falling}\n2,{falling}\n", "route")
    assert route.position_m.tolist() == [0, 1500, 2000]
    assert route.gradient_permille[:2] == pytest.approx([5, -10])


def test_notches_as_letters_and_brakes_as_words(read):
    (run,) = read("time_s,speed_kmh,notch,brake\n0,1,N,off\n1,1,P3,no\n2,1,B2,ON\n3,1,WF,0\n")
    assert [run.notch_label(notch) for notch in run.notch] == ["0", "3", "-2", "WF"]
    assert run.brake.tolist() == [False, False, True, False]


def test_unfamiliar_names_are_mapped(read):
    (run,) = read("Zeit;Geschw\n0;10\n1;20\n", time_s="Zeit", speed_ms="geschw")
    assert run.speed_ms == pytest.approx([10, 20])


def test_a_comment_is_skipped_but_a_stop_called_number_one_is_not(read):
    route = read("stop,position_m,gradient_permille\n,0,1\n# surveyed in May\n#1,500,2\n,900,0\n", "route")
    assert route.stops == ((500, "#1"),)


def test_a_workbook(read, tmp_path):
    book, start = Workbook(), datetime(2026, 3, 1, 23, 59, 59)
    for row in (["Run 7"], [], ["Time", "Speed [km/h]"], [start, 36.125], [start + timedelta(seconds=2), 72]):
        book.active.append(row)
    book.save(tmp_path / "x.xlsx")
    (run,) = read((tmp_path / "x.xlsx").read_bytes())
    assert np.diff(run.time_s) == pytest.approx([2])
    assert run.speed_ms * 3.6 == pytest.approx([36.125, 72])


def test_a_clock_that_restarts_splits_the_run(read):
    runs = read("time_s,speed_kmh\n5,1\n6,2\n7,3\n0,4\n1,5\n")
    assert [len(run.time_s) for run in runs] == [3, 2]
    assert "line 5" in read.warnings[0]


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("run", "", "empty"),
        ("run", "time_s,tempo\n0,1\n", "no speed_kmh column.*--column"),
        ("run", "time_s,speed\n0,1\n1,2\n", "line 2, speed: '1' has no unit"),
        ("run", "time_s,speed [knots]\n0,1\n1,2\n", "unknown unit 'knots'"),
        ("run", "time_s,speed_kmh\n0,1\n1,fast\n", "line 3, speed_kmh: 'fast' is not a number"),
        ("run", "time_s,speed_kmh\n0,1,5\n1,2,5\n", "line 2: more values"),
        ("run", "time_s;speed_kmh;position_m\n0;1;1.500\n1;2;1.600\n", "thousands mark"),
        ("run", "time,speed_kmh\n10:01,1\n10:02,2\n", "hours and minutes"),
        ("run", "time_s,speed_mph,speed_ms\n0,1,1\n1,2,2\n", "both 'speed_mph' and 'speed_ms'"),
        ("run", "time,speed_kmh\n46082.99998,1\n46082.99999,2\n", "counts days.*time_days=time"),
        ("route", "position_m,gradient_permille\n0,1\n#REF!,2\n900,0\n", "line 3, position_m: '#REF!'"),
        ("route", "position_m,gradient_permille\n0,1\n", "two rows"),
        ("route", "position_m,gradient_permille\n0,1\n500,2\n400,0\n", "line 4: position_m is 400"),
        ("route", "position_m,gradient_permille\n0,\n500,2\n", "line 2: gradient_permille is empty"),
        ("route", "position_m,gradient_permille,speed_limit_kmh\n0,1,0\n500,2,0\n", "line 2: speed_limit_kmh is 0"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(kind, text, message, read):
    with pytest.raises(RosseckError, match=f"{kind}.csv.*{message}"):
        read(text, kind)


def test_a_file_over_the_limit_is_refused_unread(tmp_path, locomotive):
    with (tmp_path / "x.csv").open("wb") as file:
        file.truncate(run_table.LIMITS[0] + 1)
    with pytest.raises(RosseckError, match="over the limit of 2,000 MB"):
        Inputs().runs(tmp_path / "x.csv", locomotive)


@given(st.sampled_from([RUN, ROUTE]), st.integers(0, 120), st.integers(0, 30), st.binary(max_size=12))
def test_no_damage_gives_a_traceback(tmp_path_factory, locomotive, text, at, lost, junk):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(text.encode()[:at] + junk + text.encode()[at + lost :])
    try:
        rising = Inputs().runs(path, locomotive)[0].time_s if text == RUN else Inputs().route(path).position_m
    except RosseckError as error:
        assert "damaged.csv" in str(error)
    else:
        assert (np.diff(rising) > 0).all()


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Köln Süd", "cp1252"), ("Kraków Główny", "cp1250"), ("Москва", "cp1251"), ("北京南", "gb18030")],
)
def test_a_code_page_is_read_and_named(name, encoding, tmp_path):
    (path := tmp_path / "x.csv").write_bytes(
        f"position_m,gradient_permille,stop\n0,0,{name}\n900,0,End\n".encode(encoding)
    )
    inputs = Inputs()
    assert inputs.route(path).stops[0].name == name
    assert f"was read as {encoding}" in inputs.warnings[0]
