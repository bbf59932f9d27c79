import random

import numpy as np
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rosseck
from _rosseck_fw import protocol as p
from rosseck._compile.setup import unpack_setup, unpack_timetable
from rosseck._files.formats.recording import read_recording
from rosseck._files.sample_rows import SampleRows
from rosseck._link.frames import Decoder, Frame, event_frame, frames_in
from rosseck._link.samples import completed
from support import DATA, read_csv

SAMPLE = DATA / "format-1.run"


def test_format_1_opens_whole():
    recorded = read_recording(SAMPLE)
    assert recorded.counts() == {"samples": 650, "lost": 0, "damaged_bytes": 0}
    train, route = unpack_setup(recorded.setup)
    assert (train.mass_t, route.stops[-1].name) == (420, "Gate")
    stream = recorded.streams[0]
    assert stream.header["format"] == 1
    assert stream.column("time_s")[-1] == 32.45
    assert stream.column("position_m")[-1] == pytest.approx(79.8, abs=0.1)


def test_format_2_opens_whole():
    recorded = read_recording(DATA / "format-2.run")
    assert recorded.counts() == {"samples": 1190, "lost": 0, "damaged_bytes": 0}
    assert unpack_setup(recorded.setup)[1].is_mapped
    assert unpack_timetable(recorded.setup) == [[90, "Gate", "08:00:35"]]
    stream = recorded.streams[0]
    highest = {"position_m": 83.59, "brake_bar": 3.802, "brake_order": 1, "advised_kmh": 40, "latitude": 51.700019}
    assert {name: np.nanmax(stream.column(name)) for name in highest} == highest
    assert stream.header["format"] == 2
    assert stream.unix_start_s == pytest.approx(1_780_300_779.914, abs=0.001)


def test_format_3_opens_whole():
    recorded = read_recording(DATA / "format-3.run")
    assert recorded.counts() == {"samples": 820, "lost": 0, "damaged_bytes": 0}
    brake = unpack_setup(recorded.setup)[0].brake
    assert (brake.release, brake.speed_kmh, brake.deceleration_ms2) == ("direct", [0, 20], [0.9, 0.8])
    stream = recorded.streams[0]
    highest = {"position_m": 82.04, "fix_speed_kmh": 19.76, "brake_order": 0.375}
    assert {name: np.nanmax(stream.column(name)) for name in highest} == pytest.approx(highest)
    assert stream.header["format"] == 3
    assert (stream.samples["flags"] & p.POOR).all()


@pytest.mark.parametrize("seed", range(30))
def test_a_cut_or_scratched_file_yields_every_intact_sample_and_no_wrong_one(seed, tmp_path):
    dice, whole = random.Random(seed), SAMPLE.read_bytes()
    data = bytearray(whole)
    for _ in range(dice.randrange(1, 12)):
        at, size = dice.randrange(len(data)), dice.randrange(1, 300)
        data[at : at + size] = dice.choice([dice.randbytes(size), bytes(size), b""])
    data = data[dice.randrange(5000) * (seed % 2) : len(data) - dice.randrange(5000) * (seed % 3 == 0)]
    (tmp_path / "x.run").write_bytes(data)
    recorded, true = read_recording(tmp_path / "x.run"), read_recording(SAMPLE).streams[0].samples
    samples = recorded.streams[0].samples
    intact = [frame.seq for frame in frames_in(whole) if frame.is_sample and p.delimit(frame.sealed) in data]
    assert set(intact) <= set(samples["seq"].tolist())
    assert samples.tobytes() == true[samples["seq"]].tobytes()
    assert int(np.ptp(samples["seq"])) + 1 - len(samples) <= recorded.counts()["lost"] <= len(true) - len(samples)
    assert recorded.losses()


def test_a_run_that_lost_its_beginning_still_says_what_it_is(tmp_path):
    (tmp_path / "x.run").write_bytes(SAMPLE.read_bytes()[12_345:])
    recorded = read_recording(tmp_path / "x.run")
    assert recorded.streams[0].header["setup"]["route"]["name"] == "s.csv"
    assert recorded.counts()["samples"] + recorded.counts()["lost"] == 650


@pytest.mark.parametrize(
    ("data", "message"),
    [(b"", "is empty"), (b"time_s,speed_kmh\n", "not a recording"), (p.encode(0x41, 1, 0, b"x"), "format 4.*Update")],
)
def test_what_is_no_recording_of_ours_is_refused(data, message, tmp_path):
    (tmp_path / "x.run").write_bytes(data)
    with pytest.raises(rosseck.RosseckError, match=message):
        rosseck.export(tmp_path / "x.run", out=tmp_path / "x.csv")
    assert not (tmp_path / "x.csv").exists()


def test_csv_and_parquet_agree_and_a_note_stays_text(tmp_path):
    mark = event_frame(read_recording(SAMPLE).streams[0].number, 5, {"event": "mark", "note": '=cmd|"x",\n'})
    (tmp_path / "x.run").write_bytes(SAMPLE.read_bytes() + p.delimit(mark.sealed))
    for name in ("x.csv", "x.parquet"):
        rosseck.export(tmp_path / "x.run", out=tmp_path / name)
    rows, table = read_csv(tmp_path / "x.csv"), pq.read_table(tmp_path / "x.parquet").to_pydict()
    assert list(rows[0]) == list(table)
    assert [float(row["speed_kmh"]) for row in rows] == table["speed_kmh"]
    assert (rows[5]["note"], table["note"][5]) == ('\'=cmd|"x",\n', '=cmd|"x",\n')
    assert set(table["advice"]) == {"run", "prepare", "brake"}
    assert table["seq"] == list(range(650))


@given(
    st.lists(st.tuples(st.integers(0, 30_000), st.integers(0, 90), st.binary(max_size=9)), max_size=4),
    st.integers(1, 9),
)
def test_reading_in_bulk_finds_what_reading_frame_by_frame_does(damages, parts):
    data = (DATA / "format-1.run").read_bytes()[:15_000] + (DATA / "format-2.run").read_bytes()[-15_000:]
    for at, lost, junk in damages:
        data = data[:at] + junk + data[at + lost :]
    one_by_one, bulk, size = Decoder(), SampleRows(), len(data) // parts + 1
    frames = [Frame.of(sealed) for sealed in one_by_one.feed(data + p.END)]
    for at in range(0, len(data), size):
        bulk.feed(data[at : at + size])
    bulk.finish()
    assert bulk.rows.tobytes() == b"".join(completed(frame.sealed) for frame in frames if frame.is_sample)
    assert bulk.others == [frame for frame in frames if not frame.is_sample]
    assert bulk.damaged_bytes == one_by_one.damaged_bytes
