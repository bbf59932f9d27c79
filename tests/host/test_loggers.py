"""Runs as loggers write them: their clocks, their rows, their packing and their mistakes."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
from datetime import datetime, timedelta

import numpy as np
import pytest

from rosseck import RosseckError
from rosseck._files.saved import plain
from rosseck._runs.signals import medians
from support.saving import SAVED, Reader, assert_alike, xlsx, zipped

TEXT = (SAVED / "run.csv").read_text()
HEADER, *ROWS = (line.split(",") for line in TEXT.splitlines())
SIGNALS = ("speed_ms", "current_a", "notch", "brake", "position_m")
NIGHT, UNIX_S = datetime(2026, 5, 4, 23, 58), 1_777_890_000


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)


def table(header, rows):
    return "".join(",".join(map(str, row)) + "\n" for row in (header, *rows))


def changed(column, change, name=None):
    at = HEADER.index(column)
    rows = [[*row[:at], change(float(row[at])), *row[at + 1 :]] for row in ROWS]
    return table([*HEADER[:at], name or column, *HEADER[at + 1 :]], rows)


def assert_the_run(read, run):
    clean = read.run(TEXT, "clean.csv")
    assert run.time_s - run.time_s[0] == pytest.approx(clean.time_s, abs=1e-5)
    assert_alike(run, clean, SIGNALS)


def night(layout):
    return lambda s: (NIGHT + timedelta(seconds=s)).strftime(layout)


def changing(hour, by, zones=("", "")):
    start = datetime(2026, 10, 25, hour) - timedelta(seconds=120)
    return lambda s: f"{start + timedelta(seconds=s, hours=by * (s >= 120))}{zones[s >= 120]}"


@pytest.mark.parametrize(
    ("name", "clock"),
    [
        ("UTC", night("%H%M%S.00")),
        ("time", night("%H%M%S000")),
        ("time", night("%Y%m%d%H%M%S")),
        ("time", night("%Y%m%dT%H%M%SZ")),
        ("time", night("%d.%m.%Y %H.%M.%S")),
        ("time", night("%H:%M:%S:000")),
        ("time", night("%a %b %d %H:%M:%S CEST %Y")),
        ("time", night("%Y-%m-%dT%H:%M:%S+02:00[Europe/Berlin]")),
        ("time", night("%Y-%m-%d %H:%M:%S America/New_York")),
        ("time", night("%m/%d/%Y %I:%M:%S %p GMT-5")),
        *(("timestamp", lambda s, n=n: int(UNIX_S + s) * 10**n) for n in (0, 3, 6, 9)),
        ("Time [µs]", lambda s: s * 1e6),
        ("time_nanos", lambda s: s * 1e9),
        ("time", changing(2, 1)),
        ("time", changing(3, -1)),
        ("time", changing(3, -1, (" CEST", " CET"))),
        ("time", changing(2, 1, ("+01:00", "+02:00"))),
        ("time", changing(2, -1, (" AKDT", " AKST"))),
    ],
)
def test_clocks(name, clock, read):
    assert_the_run(read, read.run(changed("time_s", clock, name)))


@pytest.mark.parametrize("layout", ["hh:mm:ss", "[h]:mm:ss"])
def test_a_workbooks_time_of_day_across_midnight(layout, read):
    rows = [["Time", "speed_kmh"], *([(86_398 + second) / 86_400, 30] for second in range(5))]
    assert np.diff(read.run(xlsx(rows, formats={"A": layout}), "x.xlsx").time_s) == pytest.approx([1] * 4)


def readings(only_changes=False):
    for before, row in zip([[None] * 6, *ROWS], ROWS, strict=False):
        for at in range(1, 6):
            if not only_changes or row[at] != before[at]:
                yield float(row[0]) + 0.002 * at, at, row[at]


@pytest.mark.parametrize("only_changes", [False, True])
@pytest.mark.parametrize("form", ["long", "long by signal", "sparse"])
def test_a_row_for_each_signal(form, only_changes, read):
    rows = sorted(readings(only_changes), key=lambda row: row[1] if form == "long by signal" else 0)
    if form == "sparse":
        text = table(HEADER, ([time, *[""] * (at - 1), value, *[""] * (5 - at)] for time, at, value in rows))
    else:
        names = [(name.rpartition("_")[0] or name, name.partition("_")[2]) for name in HEADER]
        text = table(["time_s", "Signal", "Unit", "Value"], ([time, *names[at], value] for time, at, value in rows))
    run, clean = read.run(text), read.run(TEXT)
    assert run.time_s[-1] > float(ROWS[-8][0])  # once the train stands, nothing changes any more
    assert_alike(run, clean.part(slice(len(run.time_s))), SIGNALS)


def test_cells_that_are_empty_until_they_change(read):
    pairs = zip([[None] * 6, *ROWS], ROWS, strict=False)
    rows = ([new * (new != old) for old, new in zip(*pair, strict=True)] for pair in pairs)
    run = read.run(table(HEADER, rows))
    assert read.warned("only on change")
    assert_the_run(read, run)


def test_a_position_in_every_tenth_row_is_not_held(read):
    rows = [[*row[:5], row[5] * (number % 10 == 0 and number != 50)] for number, row in enumerate(ROWS)]
    assert np.isfinite(read.run(table(HEADER, rows)).position_m).sum() == 33


def test_a_sensor_that_drops_out_is_not_held(read):
    rows = [[second, 50 + second / 7, "" if 30 < second < 95 else 300 + second / 3] for second in range(100)]
    assert np.isnan(read.run(table(HEADER[:3], rows)).current_a[31:95]).all()


def test_signals_on_sheets_of_their_own(read):
    speeds, currents = [[0, 36], [1, 36], [2, 36]], [[-0.5, 100], [0.5, 200], [1.5, 300], [2.5, 400]]
    run = read.run(xlsx([HEADER[:2], *speeds], [["time_s", "current_a"], *currents]), "x.xlsx")
    assert run.current_a.tolist() == [150, 250, 350]


@pytest.mark.parametrize("separator", ",;\t ")
def test_no_header(separator, read):
    text = TEXT.split("\n", 1)[1].replace(",", separator).replace(".", "," if separator == ";" else ".")
    with pytest.raises(RosseckError, match="no header.*--column time_s=1 --column speed_kmh=2"):
        read.run(text)
    assert_the_run(read, read.run(text, **{name: str(number) for number, name in enumerate(HEADER, 1)}))


@pytest.mark.parametrize(("released", "full"), [(0.03, 3.8), (3, 380), (-0.02, 3.8)])
def test_a_pressure_for_a_flag(released, full, read):
    dice = np.random.default_rng(1)
    assert_the_run(read, read.run(changed("brake", lambda on: full * on + released * dice.integers(1, 4))))


def tarred(data):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        member = tarfile.TarInfo("run.csv")
        member.size = len(data)
        archive.addfile(member, io.BytesIO(data))
    return packed.getvalue()


@pytest.mark.parametrize(
    ("suffix", "pack"),
    [
        ("gz", gzip.compress),
        ("bz2", bz2.compress),
        ("xz", lzma.compress),
        ("tgz", tarred),
        ("zip", lambda data: zipped({"logs/run.csv": data, "__MACOSX/._run.csv": "x", "README.txt": "x"})),
    ],
)
def test_packed(suffix, pack, read):
    assert_the_run(read, read.run(pack(TEXT.encode()), f"x.{suffix}"))
    with pytest.raises(RosseckError, match="cannot be unpacked"):
        read.run(pack(TEXT.encode())[:900], f"x.{suffix}")


@pytest.mark.parametrize("word", ["#DIV/0!", "inf", "-inf", "NULL", "—", "FALSE"])
def test_a_cell_with_no_reading(word, read):
    run = read.run(f"time_s,speed_kmh,current_a,notch\n0,36,{word},0\n1,{word},5,0\n2,36,7,{word}\n")
    assert run.time_s.tolist() == [0, 2]
    assert np.isnan(run.current_a[0])
    assert run.notch.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("column", "by", "name", "cause"),
    [
        ("current_a", -1, None, "sign"),
        ("current_a", 4, None, "all 4 motors"),
        ("current_a", 10, None, "tenths"),
        ("current_a", 1000, None, "mA"),
        ("current_a", 0.001, None, "kA"),
        ("time_s", 1000, "time", "milliseconds"),
        ("time_s", 1000, None, "time_ms"),
        ("speed_kmh", 1 / 3.6, None, "speed_ms"),
        ("speed_kmh", 1 / 1.609344, None, "speed_mph"),
        ("speed_kmh", 10, None, "tenths"),
        ("position_m", 0.001, None, "position_km"),
    ],
)
def test_a_signal_that_cannot_be_right_and_the_remedy(column, by, name, cause, read):
    text = changed(column, lambda value: f"{value * by:.9f}", name)
    with pytest.raises(RosseckError, match=cause) as error:
        read.run(text)
    if renamed := re.search(r"rename it (\w+)", str(error.value)):
        text = text.replace(column, renamed[1])
    assert_the_run(read, read.run(text, **dict(re.findall(r"--column '(.*?)=(.*?)'", str(error.value)))))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (changed("current_a", lambda amperes: 250 * amperes, "effort_kn"), "if it is in N"),
        (changed("brake", lambda on: 1 - on), "swap its 0 and 1"),
        (changed("brake", lambda on: 5 - 1.5 * on), "brake pipe"),
    ],
    ids=range(3),
)
def test_other_likely_causes(text, cause, read):
    with pytest.raises(RosseckError, match=cause):
        read.run(text)


@pytest.mark.parametrize(
    ("old", "new"),
    [("", ""), (",", ";"), ("\n900,", "\n#900,"), ("\n900,", "\n\n900,"), ("\n900,54,", "\n900,NA,"), ("\n", "\r\n")],
)
def test_the_short_cut_through_a_long_table_changes_nothing(old, new, tmp_path, monkeypatch):
    currents = ["" if n % 97 == 5 else n % 300 + 0.5 for n in range(999)]
    rows = (f"{n},{36 + n // 50},{currents[n]},{n // 400},{'on' * (n > 990)}" for n in range(999))
    text = "\n".join(["Trip 7", "time_s,speed_mph,current_a,notch,brake", *rows, ""]).replace(old, new)
    text = text.replace(".", ",") if new == ";" else text
    careful, taken = Reader(tmp_path).run(text), []
    monkeypatch.setattr(plain, "LEAST_BYTES", 0)
    monkeypatch.setattr(
        "rosseck._files.saved.table.read_plain", lambda *given: taken.append(plain.read_plain(*given)) or taken[-1]
    )
    quick = Reader(tmp_path).run(text)
    assert taken == ["900" not in old]
    for key in ("time_s", "speed_ms", "current_a", "notch", "brake"):
        np.testing.assert_array_equal(getattr(quick, key), getattr(careful, key))


@pytest.mark.parametrize("shape", [(1,), (6,), (7,), (3, 4), (3, 5)])
def test_the_quicker_median_is_numpys(shape):
    rows = np.random.default_rng(0).normal(size=shape)
    assert np.array_equal(medians(rows), np.median(rows, axis=-1))
    rows.flat[0] = np.nan
    assert np.array_equal(medians(rows), np.median(rows, axis=-1), equal_nan=True)
