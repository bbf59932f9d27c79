"""Real loggers' and real railways' files give the right value, or a message that names the cause."""

import json
import os
import shutil
from functools import reduce
from xml.etree import ElementTree

import numpy as np
import pytest

import rosseck
from rosseck._files.inputs import Inputs
from support import DATA, desk, read_csv, recording, rosseck_command, rosseck_json, write_table
from support.saving import Reader

FIELD = DATA / "field"
CASES = json.loads((FIELD / "index.json").read_text(encoding="utf-8"))
FILES = {"train": FIELD / "train.toml", "route": FIELD / "line.csv"}
ONLY_NAMED = {"switchback"}
ROUTE_HEAD = "position_m,gradient_permille,stop\n"


def columns_of(name):
    rows = read_csv(FIELD / name)
    return {key: np.array([float(row[key]) for row in rows]) for key in rows[0]}


@pytest.mark.parametrize("name", CASES)
def test_each_case(name, tmp_path, monkeypatch):
    def last_of(commands):
        return [rosseck_command(*command, "--json") for command in commands][-1]

    case = CASES[name]
    monkeypatch.chdir(shutil.copytree(FIELD, tmp_path / "field"))
    done = last_of(case["commands"])
    if "same_as" not in case or name in ONLY_NAMED:
        assert any(word in done.stderr for word in case.get("a_message_with") or case["or_a_message_with"])
        return
    results = [json.loads(one.stdout) for one in (done, last_of(case["same_as"]))]
    for key in case["keys"]:
        found, clean = (reduce(dict.__getitem__, key.split("."), result) for result in results)
        assert found == pytest.approx(clean, rel=case["within"])


def test_a_misspelt_header_of_a_route_is_refused_with_the_nearest(tmp_path):
    route = Reader(tmp_path).write("r.csv", "position_m,gradient_permille,Vzul\n0,0,60\n900,0,60\n")
    with pytest.raises(rosseck.RosseckError, match="no header 'Vzull'.*Did you mean 'Vzul'"):
        rosseck.plan(train=FILES["train"], route=route, columns={"speed_limit_kmh": "Vzull"})


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ({"speed_kmh": "Tacho"}, "no header 'Tacho'"),
        ({"gradient_permille": "Neigung"}, "Its own gradient_permille"),
        ({"arrival": "An"}, "--column arrival=An was not used"),
    ],
)
def test_a_column_that_does_no_harm_is_only_warned_of(columns, said):
    result = rosseck.fit(FIELD / "run.csv", **FILES, columns=columns)
    assert any(said in warning for warning in result["warnings"])


def test_a_column_that_one_file_has_needs_no_word_for_the_others(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text((FIELD / "run.csv").read_text().replace("position_m", "Weg"))
    assert rosseck.fit(log, **FILES, columns={"position_m": "Weg"})["warnings"] == []


def test_a_repeated_option_is_warned_of():
    result = rosseck_json("brake", "--train", "other.toml", "--train", FILES["train"], "--speed", 80)
    assert "--train is given more than once" in result["warnings"][0]


@pytest.mark.parametrize(
    ("key", "code"),
    [("effort_kn", 3276.75), ("effort_kn", 655.35), ("effort_kn", -999), ("speed_kmh", 255), ("position_m", 99999.9)],
)
def test_a_code_for_not_available_is_no_reading(key, code, tmp_path):
    log = columns_of("effort.csv")
    log[key][100:104] = code
    found, clean = (
        rosseck.compare(run, **FILES) for run in (write_table(tmp_path / "x.csv", log), FIELD / "effort.csv")
    )
    assert (found["energy_kwh"], found["time_s"]) == pytest.approx((clean["energy_kwh"], clean["time_s"]), rel=0.005)
    assert "not available" in found["warnings"][0]


def test_a_true_reading_that_is_spelt_like_a_code_or_near_a_counters_end_stays(tmp_path):
    log = columns_of("effort.csv")
    for top in (255, 600):
        effort_kn = np.where(log["effort_kn"] > 1, top, 0.0)
        run = Inputs().runs(write_table(tmp_path / "x.csv", log | {"effort_kn": effort_kn}), None)[0]
        assert run.effort_kn == pytest.approx(effort_kn)


@pytest.mark.parametrize("span", [6553.6, 65536])
def test_an_unsigned_number_is_read_as_negative(span, tmp_path):
    log = columns_of("electric.csv")
    signed = log["effort_kn"].round()
    run = Inputs().runs(write_table(tmp_path / "x.csv", log | {"effort_kn": signed % span}), None)[0]
    assert run.effort_kn == pytest.approx(signed)


def test_heights_of_0_are_dropped_but_not_on_a_line_at_sea_level(tmp_path):
    log = columns_of("straight.csv")
    at_sea = np.round(3 * np.sin(log["time_s"] / 40))
    for heights, kept in ((at_sea, True), (np.where(log["time_s"] % 200 < 30, 0, 300 + at_sea), False)):
        run = Inputs().runs(write_table(tmp_path / "x.csv", log | {"altitude_m": heights}), None)[0]
        assert np.array_equal(np.isnan(run.altitude_m), (heights == 0) & (not kept))


def test_rows_that_lose_a_column_half_way_are_refused_but_ragged_ends_are_not(tmp_path):
    lines = (FIELD / "run.csv").read_text().splitlines()
    lost = [",".join(np.delete(line.split(","), 2)) for line in lines[200:]]
    with pytest.raises(rosseck.RosseckError, match="line 201: the header has 6 names"):
        Reader(tmp_path).run("\n".join(lines[:200] + lost))
    noted = [lines[0] + ",note", *(line + ",signal" * (row == 50) for row, line in enumerate(lines[1:]))]
    assert len(Reader(tmp_path).run("\n".join(noted)).time_s) == len(lines) - 1


def test_a_position_that_restarts_at_each_kilometre_post_is_no_ring(tmp_path):
    log = columns_of("run.csv")
    log["position_m"] = np.maximum(log["position_m"], 0) % 1000
    found, clean = (rosseck.fit(run, **FILES) for run in (write_table(tmp_path / "x.csv", log), FIELD / "run.csv"))
    assert found["a"]["value"] == pytest.approx(clean["a"]["value"], rel=0.02)
    assert "restarts" in found["warnings"][0]


@pytest.mark.parametrize("name", ["Nan", "Na", "None", "+Nord", "'+Nord", "=Ost", "'s-Gravenhage"])
def test_a_name_stays_a_name_through_an_export(name, tmp_path):
    reader = Reader(tmp_path)
    guarded = "'" * name.startswith("'+") + name
    route = reader.write("r.csv", f"{ROUTE_HEAD}0,0,Aue\n500,1,\n900,0,{guarded}\n2000,0,Berg\n")
    rosseck.export(route, out=tmp_path / "again.csv")
    assert [stop.name for stop in Inputs().route(tmp_path / "again.csv").stops] == ["Aue", name, "Berg"]
    assert reader.timetable(f"stop,arrival\nAue,8:00\n{guarded},8:02\nBerg,8:04\n").calls[1].name == name


@pytest.mark.parametrize("nothing", ["None", "NA", "nan"])
def test_a_programs_word_for_an_empty_cell_is_no_stop(nothing, tmp_path):
    route = Reader(tmp_path).route(f"{ROUTE_HEAD}0,0,Aue\n500,1,{nothing}\n900,0,{nothing}\n2000,0,Berg\n")
    assert len(route.stops) == 2


def test_a_control_character_in_a_name_leaves_our_xml_well_formed(tmp_path):
    rows = "position_m,gradient_permille,latitude,longitude,stop\n0,0,47,9,A\x07ue\n"
    rows += "".join(f"{111.2 * at:.1f},0,{47 + at / 1000},9,\n" for at in range(1, 20))
    route = Reader(tmp_path).write("r.csv", rows)
    rosseck.export(route, out=tmp_path / "r.gpx")
    rosseck.plan(train=FILES["train"], route=route, plot=tmp_path / "r.svg")
    assert "A ue" in "".join(ElementTree.parse(tmp_path / "r.gpx").getroot().itertext())
    assert ElementTree.parse(tmp_path / "r.svg").getroot().tag.endswith("svg")


def test_a_file_name_that_is_not_utf_8(tmp_path):
    def copied(name):
        return shutil.copy(FIELD / name, tmp_path / os.fsdecode(b"G\xfcsten-" + name.encode()))

    files, out = {"train": copied("train.toml"), "route": copied("line.csv")}, tmp_path / os.fsdecode(b"\xfc.run")
    assert rosseck.deploy(**files, timetable=copied("times.csv"), check=True)["bytes"]
    assert rosseck.bench(**files, seconds=5, out=out)["samples"] >= 100
    rosseck.export(out, out=tmp_path / "x.parquet")
    rosseck.export(files["train"], out=tmp_path / "x.yaml")
    rosseck.fit(copied("run.csv"), **files, report=tmp_path / "x.html")
    assert "sten-run.csv" in (tmp_path / "x.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    route = tmp_path_factory.mktemp("ring") / "ring.csv"
    return route, rosseck.survey(FIELD / "ring-laps.csv", out=route)


def test_laps_are_passes_of_one_ring(ring, tmp_path):
    _, surveyed = ring
    assert len(surveyed["passes"]) == 3
    assert [(stop["name"], stop["passes"]) for stop in surveyed["stops"]] == [(f"Stop {number}", 3) for number in "121"]
    log = columns_of("ring-laps.csv")
    back = {key: values[::-1] for key, values in log.items()} | {"time_s": log["time_s"]}
    midway = write_table(tmp_path / "back.csv", {key: values[200:900] for key, values in back.items()})
    both = rosseck.survey([FIELD / "ring-lap.csv", midway], out=tmp_path / "r.csv")
    assert both["length_m"] == pytest.approx(6000, rel=0.005)
    assert [one["reverse"] for one in both["passes"]] == [False, True, True]


@pytest.mark.parametrize("beyond_m", [None, -0.2, 0.2, 4])
def test_compare_has_the_same_legs_in_each_lap(ring, beyond_m, tmp_path):
    route, surveyed = ring
    log = columns_of("ring-laps.csv")
    if beyond_m is not None:  # by a logged position, which wraps a little before or after the halt
        travel_m = np.cumsum(log["speed_kmh"])
        position_m = (travel_m / travel_m[-1] * 3 * surveyed["length_m"] + beyond_m) % surveyed["length_m"]
        log = {"time_s": log["time_s"], "speed_kmh": log["speed_kmh"], "position_m": position_m}
    legs = rosseck.compare(write_table(tmp_path / "x.csv", log), train=FILES["train"], route=route)["legs"]
    assert [leg["to_m"] - leg["from_m"] for leg in legs] == pytest.approx([3000] * 6, abs=15)


def test_fit_takes_each_lap_as_a_run_over_the_same_gradients(tmp_path):
    lap = columns_of("run.csv")
    laps = {key: np.tile(values, 3) for key, values in lap.items()} | {"time_s": np.arange(3.0 * len(lap["time_s"]))}
    found, clean = (rosseck.fit(run, **FILES) for run in (write_table(tmp_path / "x.csv", laps), FIELD / "run.csv"))
    assert len(found["runs"]) == 3
    assert found["a"]["value"] == pytest.approx(clean["a"]["value"], rel=0.01)


def test_rmc_of_nmea_4_1_dates_the_run():
    assert Inputs().runs(FIELD / "nmea-4-1.nmea", None)[0].date == "2025-05-04"


def test_export_of_a_table_asks_for_a_route(tmp_path):
    with pytest.raises(rosseck.RosseckError, match="Give --route"):
        rosseck.export(FIELD / "run.csv", out=tmp_path / "x.parquet")


def test_a_file_just_over_its_limit_is_not_said_to_be_at_it(tmp_path):
    with pytest.raises(rosseck.RosseckError, match=r"10\.1 MB is over the limit of 10 MB"):
        Reader(tmp_path).route(b" " * 10_000_001, "x.json")


def test_ctrl_c_while_a_command_loads_prints_no_traceback(monkeypatch):
    def interrupted(command):
        raise KeyboardInterrupt

    monkeypatch.setattr("rosseck._cli.parser.module_of", interrupted)
    done = rosseck_command("fit", "x.run")
    assert (done.returncode, done.stderr) == (130, "rosseck: interrupted.\n")


def test_a_full_disk_leaves_no_empty_recording(tmp_path):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    with desk(Inputs().train(FILES["train"]), Inputs().route(FILES["route"])) as bench:
        bench.run(0.2)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        with pytest.raises(rosseck.RosseckError, match="writing failed"), recording(tmp_path / "x.run", []) as live:
            for frame in bench.frames:
                live.recorder.take(frame, live=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert not (tmp_path / "x.run").exists()


def test_logs_from_two_loggers_each_have_their_own_header(tmp_path):
    text, logs = (FIELD / "run.csv").read_text(), [tmp_path / "one.csv", tmp_path / "other.csv"]
    for log, header in zip(logs, ("Bremse", "Frein"), strict=True):
        log.write_text(text.replace("brake", header))
    files = ("--train", FILES["train"], "--route", FILES["route"])
    result = rosseck_json("compare", *logs, *files, "--column", "brake=Bremse", "--column", "brake=Frein")
    assert not [warning for warning in result["warnings"] if "header" in warning or "no brake signal" in warning]
    assert result["brake"] == rosseck.compare(FIELD / "run.csv", **FILES)["brake"]


def test_a_padded_title_is_not_taken_for_an_unknown_header(tmp_path):
    (tmp_path / "log.csv").write_text("Fahrdaten;;\nUhr;Tacho;Zug\n0;0;0\n1;2;80\n")
    with pytest.raises(rosseck.RosseckError, match="the header has 'Uhr', 'Tacho'"):
        rosseck.fit(tmp_path / "log.csv", **FILES)


def test_the_electric_brake_is_not_credited_to_the_friction_brake(tmp_path):
    train = Inputs().train(FILES["train"])
    time_s = np.arange(0, 45, 0.1)
    speed_ms = np.clip(25 - 0.8 * (time_s - 5), 0, 25)
    slowing = (time_s > 5) & (speed_ms > 0)
    log = {"time_s": time_s, "speed_kmh": 3.6 * speed_ms, "brake": (time_s > 5).astype(int)}
    electric_kn = slowing * 0.5 * train.mass_t * train.rotating_mass_factor
    (tmp_path / "level.csv").write_text(ROUTE_HEAD + "0,0,\n2000,0,\n")
    run = write_table(tmp_path / "x.csv", log | {"effort_kn": -electric_kn})
    brake = rosseck.compare(run, train=FILES["train"], route=tmp_path / "level.csv")["brake"]
    assert brake["deceleration_ms2"] == pytest.approx(0.3, abs=0.02)


def test_a_log_of_power_is_replayed_with_its_effort(tmp_path):
    log = columns_of("effort.csv")
    effort_kn = log.pop("effort_kn")
    run = write_table(tmp_path / "x.csv", log | {"power_kw": effort_kn * log["speed_kmh"] / 3.6})
    rosseck.export(rosseck.replay(run, **FILES, out=tmp_path / "x.run")["run"], out=tmp_path / "again.csv")
    replayed_kn = [float(row["effort_kn"]) for row in read_csv(tmp_path / "again.csv")]
    assert replayed_kn[20 * 30] == pytest.approx(effort_kn[30], rel=0.05)


def test_a_log_that_is_placed_on_a_route_keeps_its_columns(tmp_path):
    rosseck.survey([FIELD / "ride.gpx"], out=tmp_path / "line.csv")
    rosseck.export(FIELD / "ride.gpx", route=tmp_path / "line.csv", out=tmp_path / "ride.csv")
    ride = read_csv(tmp_path / "ride.csv")
    log = {key: [row[key] for row in ride] for key in ("time_s", "speed_kmh", "latitude", "longitude")}
    extra = {"torque_nm": 900, "supply_kw": 350, "mass_t": 410}
    write_table(tmp_path / "log.csv", log | {key: [value] * len(ride) for key, value in extra.items()})
    rosseck.export(tmp_path / "log.csv", route=tmp_path / "line.csv", out=tmp_path / "placed.csv")
    row = read_csv(tmp_path / "placed.csv")[50]
    assert {key: float(row[key]) for key in extra} == extra
