"""The bench drives a day: out and back, laps of a ring, passing times and a day sheet."""

import numpy as np
import pytest

import rosseck
from _rosseck_fw import protocol as p
from rosseck._files.formats.recording import read_recording
from support import DATA, EXAMPLES, edited, holds, warned

DAY = DATA / "day"
TRAIN = EXAMPLES / "locomotive.toml"
HEAD = "position_m,gradient_permille,speed_limit_kmh,stop\n"


def files(tmp_path, route, times):
    (tmp_path / "r.csv").write_text(HEAD + route)
    (tmp_path / "t.csv").write_text("stop,arrival,departure\n" + times)
    return {"train": TRAIN, "route": tmp_path / "r.csv", "timetable": tmp_path / "t.csv"}


def check(result, arrivals):
    assert len(result["arrival_errors_s"]) == arrivals
    assert -10 <= min(result["arrival_errors_s"]) <= max(result["arrival_errors_s"]) <= 3, result
    assert max(result["stop_errors_m"]) <= 0.5
    assert (result["wrong_green_s"], result["lost"], result["stops_passed_m"]) == (0, 0, [])
    assert result["overspeed_kmh"] < 1


@pytest.mark.parametrize("box", ["no receiver", "receiver at the front", "receiver on its vehicle"])
def test_out_past_a_station_and_back_with_a_halt_there(box, tmp_path):
    times = "A,,8:00:00\nB,pass,8:01:35\nC,8:02:55,8:05:00\nB,8:07:00,8:07:40\nA,8:09:55,\n"
    day = files(tmp_path, "0,2,80,A\n1200,-1,80,B\n2500,0,80,C\n", times)
    if box == "receiver on its vehicle":
        day["train"] = edited(TRAIN, tmp_path / "train.toml", sensors={"antenna_m": 5, "antenna_reverse_m": 195})
    result = rosseck.bench(**day, gnss=box != "no receiver", out=tmp_path / "x.run")
    check(result, 3)
    assert result["available_percent"] == pytest.approx(100)
    stream = read_recording(tmp_path / "x.run").streams[0]
    (turn,) = (event for event in stream.events if "trip" in event)
    assert (turn["heading"], turn["position_mm"] / 1000) == (-1, pytest.approx(2300, abs=10))
    waiting = slice(turn["seq"] + 1, 20 * (20 + 300) - 10)
    assert (stream.samples["advice"][waiting] == p.PREPARE).all()
    legs = rosseck.compare(tmp_path / "x.run", **day)["timetable"]
    assert [leg["name"] for leg in legs] == ["B", "C", "B", "A"]
    assert [leg["late_s"] for leg in legs[1:]] == pytest.approx(result["arrival_errors_s"], abs=2)


@pytest.mark.parametrize("gnss", [False, True])
def test_three_laps_of_a_ring(gnss, tmp_path):
    rows = [f"{name},8:{3 * row:02}:00,8:{3 * row:02}:50" for row, name in enumerate("ABABABA")]
    day = files(tmp_path, "0,0,70,A\n1200,0,70,B\n2200,0,50,\n2400,0,50,A\n", "\n".join(rows))
    result = rosseck.bench(**day, gnss=gnss, out=tmp_path / "x.run")
    if gnss:  # where a ring closes, the receiver cannot tell its ends apart, so the driver leaves by sight
        result["arrival_errors_s"][0] = 0
    check(result, 6)
    assert result["available_percent"] > (90 if gnss else 99.9)
    assert [event["trip"] for event in read_recording(tmp_path / "x.run").streams[0].events if "trip" in event] == [
        2,
        3,
    ]
    legs = rosseck.compare(tmp_path / "x.run", **day)["timetable"]
    assert [leg["late_s"] for leg in legs][-5:] == pytest.approx(result["arrival_errors_s"][1:], abs=2)


def test_a_working_that_is_a_whole_round_late_is_judged_by_its_own_trips(tmp_path):
    times = "A,,8:00:00\nC,8:01:30,8:02:00\nA,8:03:30,8:04:00\nC,8:05:30,\n"
    day = files(tmp_path, "0,0,60,A\n800,0,60,C\n", times)
    result = rosseck.bench(**day, late={"A": 230}, out=tmp_path / "x.run")
    legs = rosseck.compare(tmp_path / "x.run", **day)["timetable"]
    assert [leg["late_s"] for leg in legs] == pytest.approx(result["arrival_errors_s"], abs=2)


def test_a_limit_that_hides_behind_a_stop_is_braked_for_when_the_stop_is_passed(tmp_path):
    route = "0,0,100,A\n2950,0,60,\n3000,0,40,B\n3300,0,100,\n5000,0,100,C\n"
    day = files(tmp_path, route, "A,,8:00:00\nB,|,|\nC,8:04:00,\n")
    result = rosseck.bench(**day, out=tmp_path / "x.run")
    assert (len(result["stop_errors_m"]), result["wrong_green_s"]) == (1, 0)
    assert result["overspeed_kmh"] < 1


def test_the_recording_keeps_the_sheet_for_fit_compare_and_replay(tmp_path):
    sheet = tmp_path / "day.toml"
    sheet.write_text('mass_t = 560\npass = ["Halt A"]\n[[restriction]]\nfrom_m = 4000\nto_m = 4600\nspeed_kmh = 40\n')
    day, run = {"train": TRAIN, "route": EXAMPLES / "line.csv"}, tmp_path / "x.run"
    result = rosseck.bench(**day, day_sheet=sheet, time=2100, out=run, seconds=1000)
    assert (result["wrong_green_s"], result["stop_errors_m"]) == (0, [])
    stream = read_recording(run).streams[0]
    position_m, speed_kmh = stream.column("position_m"), stream.column("speed_kmh")
    assert speed_kmh[(position_m > 4000) & (position_m < 4800)].max() <= 40.5
    assert np.interp(10_800, position_m, speed_kmh) > 40
    fitted = rosseck.fit(run, **day)
    assert holds(fitted["a"], 2.1)
    assert holds(fitted["b"], 0.00038)
    assert holds(fitted["runs"][0]["mass_t"], 560)
    compared, told = rosseck.compare(run, **day), rosseck.compare(run, **day, day_sheet=sheet)
    assert compared["planned_time_s"] == told["planned_time_s"]
    assert not warned(compared, "shows no halt")
    (tmp_path / "none.toml").write_text("")
    plain = rosseck.compare(run, **day, day_sheet=tmp_path / "none.toml")
    assert warned(plain, "shows no halt at 'Halt A'")
    rosseck.export(run, out=tmp_path / "x.csv")
    assert holds(rosseck.fit(tmp_path / "x.csv", **day)["b"], 0.00038)
    rosseck.replay(tmp_path / "x.csv", **day, day_sheet=sheet, out=tmp_path / "again.run")
    again = read_recording(tmp_path / "again.run").streams[0]
    assert 40 in again.column("limit_kmh")
    assert not (again.samples["flags"] & p.STOP_PASSED).any()
