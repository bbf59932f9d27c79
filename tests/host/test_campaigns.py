"""Campaigns: loads, groups and consists, and the ways to list their runs."""

import json
import random
import re
import shutil
import tomllib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import rosseck
from _rosseck_hil.loop import Scene
from rosseck import RosseckError, study
from rosseck._files.inputs import Inputs
from rosseck._fit import solver
from support import EXAMPLES, changed, edited, holds, rosseck_command, run_scene, warned, width, write_table
from support.campaigns import campaign_case, loaded, logged_trip, short_line
from support.field import TRAIN, largest_error
from support.modern import Trips, multiple_unit


def near(interval, value):
    """Of many intervals at 95 %, one may just miss. The benchmark counts them."""
    return abs(interval["value"] - value) <= 0.75 * width(interval)


def at(curve, speed_kmh):
    return {key: np.interp(speed_kmh, curve["speed_kmh"], curve[key]) for key in ("value", "low", "high")}


def test_each_trip_is_weighed(tmp_path):
    case = campaign_case("loads", 0, count=6)
    result = rosseck.fit(**case.write(tmp_path))
    found_t = np.array([run["mass_t"]["value"] for run in result["runs"]])
    assert case.is_covered(result)
    assert all(near(run["mass_t"], true) for run, true in zip(result["runs"], case.hidden["masses_t"], strict=True))
    assert np.ptp(found_t / case.hidden["masses_t"]) < 0.01
    assert not warned(result, "masses")


@pytest.fixture(scope="module")
def two_loads():
    """Out empty and back with half as much again."""
    dice = random.Random("two loads")
    stated, truth = multiple_unit(dice, linear=False)
    truth, route = loaded(truth, 1000 * stated["mass_t"] / truth.mass_kg), short_line(dice)
    trips = ((1.0, 1), (1.5, -1))
    logs = [logged_trip(loaded(truth, times), route, stated["length_m"], way, (1, 1), dice) for times, way in trips]
    return Trips(logs, route, stated, truth, {"masses_t": [stated["mass_t"], 1.5 * stated["mass_t"]]})


def test_masses_that_nobody_stated_are_named(two_loads, tmp_path):
    result = rosseck.fit(**two_loads.write(tmp_path))
    assert warned(result, "masses seem to differ")
    assert float(re.findall(r"run2.csv ([\d.]+) times", str(result["warnings"]))[0]) == pytest.approx(1.5, abs=0.03)
    assert not warned(result, "gradients")


def test_a_mass_comes_from_the_table_or_from_a_column(two_loads, tmp_path):
    files, masses_t = two_loads.write(tmp_path), two_loads.hidden["masses_t"]
    table = write_table(tmp_path / "campaign.csv", {"run": ["run1.csv", "run2.csv"], "mass_t": masses_t})
    by_table = rosseck.fit(**files | {"runs": ()}, campaign=table)
    assert two_loads.is_covered(by_table)
    assert width(at(by_table["curve"], 100)) < 0.2 * two_loads.true_w(100)
    assert [run["mass_t"]["value"] for run in by_table["runs"]] == pytest.approx(masses_t, rel=0.01)

    noted_once = [np.where(log["time_s"] == 0, t, np.nan) for log, t in zip(two_loads.logs, masses_t, strict=True)]
    logs = [log | {"mass_t": column} for log, column in zip(two_loads.logs, noted_once, strict=True)]
    assert rosseck.fit(**two_loads.write(tmp_path, logs))["curve"] == by_table["curve"]


def test_a_load_that_changes_at_a_halt(two_loads, tmp_path):
    """One log, with a load cell that sways."""
    (out, back), sway = two_loads.logs, np.random.default_rng(0)
    back = back | {"time_s": back["time_s"] + out["time_s"][-1] + 1}
    log = {name: np.append(out[name], back[name]) for name in out}
    mass_t = np.repeat(two_loads.hidden["masses_t"], [len(out["time_s"]), len(back["time_s"])])
    result = rosseck.fit(**two_loads.write(tmp_path, [log | {"mass_t": mass_t * sway.normal(1, 0.02, len(mass_t))}]))
    assert two_loads.is_covered(result)
    assert [run["mass_t"]["value"] for run in result["runs"]] == pytest.approx(two_loads.hidden["masses_t"], rel=0.02)


@pytest.fixture
def depot(locomotive, once, micropython):
    """Two units' recordings, named as `collect` names them. The second had 620 t deployed."""

    def record(folder):
        route = Inputs().route(EXAMPLES / "line.csv")
        for name, mass_t in (("E-1-0000000a.run", 420), ("E-2-0000000b.run", 620)):
            lightness = 420 / mass_t
            train = changed(locomotive, mass_t=mass_t, resistance={"b": locomotive.resistance.b * lightness})
            train = changed(train, rotating_mass_factor=1 + 0.08 * lightness)
            run_scene(Scene(train, route, seed=mass_t), train, route, folder / name, seconds=700)
        (folder / "E-2-0000000c.run").write_bytes(b"")
        return str(folder)

    return once("depot of two", record)


def test_a_depots_folder_is_fitted_by_unit_with_the_masses_that_were_deployed(depot):
    done = rosseck_command("fit", depot, "--by", "unit", "--train", TRAIN, "--route", EXAMPLES / "line.csv", "--json")
    result = json.loads(done.stdout)
    assert [(group["name"], group["runs"]) for group in result["groups"]] == [("E-1", 1), ("E-2", 1)]
    assert [run["mass_t"]["value"] for run in result["runs"]] == pytest.approx([420, 620], rel=0.01)
    assert largest_error(result["a"]["value"], result["b"]["value"], 2.1, 0.00038, 30, 90) < 0.02
    assert warned(result, "620 t deployed")
    assert warned(result, "0000000c.run")


def test_a_train_that_was_weighed_after_the_run_corrects_the_deployed_mass(depot, tmp_path):
    weighed = edited(TRAIN, tmp_path / "train.toml", mass_t=431)
    result = rosseck.fit(f"{depot}/E-1-0000000a.run", train=weighed, route=EXAMPLES / "line.csv")
    assert result["calibration"]["effort_scale"][0]["value"] == pytest.approx(431 / 420, abs=0.005)
    assert not warned(result, "deployed")


def test_the_unit_that_drags_stands_out(tmp_path, monkeypatch):
    monkeypatch.setattr(solver, "_BATCH_RUNS", 10)  # as in a far larger fleet
    case = campaign_case("fleet", 0, units=4, trips=4)
    result = rosseck.fit(**case.write(tmp_path), update_train=True)
    (odd,) = (group for group in result["groups"] if group["stands_out"])
    assert f"the mean of all groups, including {odd['name']}," in result["warnings"][-1]
    assert [odd["name"]] == case.hidden["dragging"]
    assert near(at(odd["difference"], 100), 0.4)
    assert result["a"]["value"] == pytest.approx(np.mean([group["a"]["value"] for group in result["groups"]]))
    assert all(0 < width(run["mass_t"]) < 0.2 * case.train["mass_t"] for run in result["runs"])


@pytest.fixture
def fairing(tmp_path):
    case = campaign_case("fairing", 0)
    return case, case.write(tmp_path)


def test_a_report_to_sign(fairing, tmp_path):
    case, files = fairing
    title = '\n[test]\ncustomer = "<b>A & B</b>"\nvehicle = "007"\ndate = 2026-05-04\ninstruments = ["Axle", "GNSS"]\n'
    files["train"].write_text(files["train"].read_text() + title)
    result = rosseck.fit(**files, report=tmp_path / "report.html")
    before, after = result["groups"]
    assert not any(before["difference"]["value"])
    assert near(at(after["difference"], 140), -case.hidden["saved"] * 140**2)
    assert any("between the groups' days" in sentence for sentence in result["not_covered"])
    assert not any("Coast" in step["advice"] for step in result["narrowing"])
    page = (tmp_path / "report.html").read_text()
    for words in ("&lt;b&gt;A &amp; B", ">007<", "2026-05-04", "Axle\nGNSS", "Checked by", "ORTSDavis_A", "The groups"):
        assert words in page
    assert all(item["sha256"] in page for item in result["inputs"])
    assert str(files["campaign"]) in [item["path"] for item in result["inputs"]]
    assert max(map(float, re.findall(r"<tr><td>(\d+)<td><b>", page))) >= 159


def test_runs_with_different_labels_are_not_pooled_without_a_word(fairing):
    assert warned(rosseck.fit(**fairing[1] | {"by": None}), "--by variant")


def test_a_table_as_people_save_it(fairing, tmp_path):
    _, files = fairing
    clean = rosseck.fit(**files | {"model": "rosseck"})
    (tmp_path / "logs").mkdir()
    rows = ["File;Variant ;Day;Mass [kg];Reverse"]
    for number in range(1, 17):
        shutil.move(tmp_path / f"run{number}.csv", tmp_path / "logs")
        variant, day = ("früher", "04.05.2026") if number <= 8 else ("später", "05.05.2026")
        rows.append(f"logs\\run{number}.csv; {variant};{day};;no")
    files["campaign"].write_text("\r\n".join([*rows, ";;;;"]), encoding="utf-16")
    with ThreadPoolExecutor(2) as threads:
        saved = rosseck.fit(**files | {"model": "rosseck"}, executor=threads)
    assert [group["name"] for group in saved["groups"]] == ["früher", "später"]
    assert saved["groups"][1]["difference"] == clean["groups"][1]["difference"]


@pytest.mark.parametrize(
    ("text", "by", "words"),
    [
        ("run\nrun1.csv\nnone.csv", None, "line 3: there is no file 'none.csv'"),
        ("run\nrun1.csv\nrun1.csv", None, "given twice"),
        ("run,mass_t\nrun1.csv,300000", None, "mass_t is 300000"),
        ("run,wagons\nrun1.csv,3\nrun2.csv,", None, "line 3: wagons is empty"),
        ("run,wagons\nrun1.csv,3\nrun2.csv,4", None, r"\[locomotive\] is missing"),
        ("run,day\nrun1.csv,1\nrun2.csv,", None, "day is empty"),
        ("run,reverse\nrun1.csv,back", None, "reverse is 'back'"),
        ("run,unit\nrun1.csv,A\nrun2.csv,", "unit", "run2.csv: has no unit"),
        ("run,unit\nrun1.csv,ET 1\nrun2.csv,et1", "unit", "may be one group"),
        ("run,unit\nrun1.csv,A", "variant", "The labels are 'unit'"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(text, by, words, fairing):
    _, files = fairing
    files["campaign"].write_text(text + "\n")
    with pytest.raises(RosseckError, match=words):
        rosseck.fit(**files | {"by": by})


def test_a_dask_cluster_and_the_commands_own_processes_give_the_same(tmp_path):
    from dask.distributed import Client, LocalCluster

    files = campaign_case("consists", 1).write(tmp_path)
    local = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with LocalCluster(**local) as cluster, Client(cluster) as client:
        result = rosseck.fit(**files, executor=client.get_executor())
        assert cluster.scheduler.n_tasks >= 24
    options = [f"--{name}={files[name]}" for name in ("campaign", "train", "route")]
    assert json.loads(rosseck_command("fit", *options, "--wind", "--json").stdout)["parts"] == result["parts"]


def test_the_locomotive_and_a_wagon_give_any_consist(tmp_path):
    case = campaign_case("consists", 0)
    rest = {"brake": {"block_force_ratio": 0.6}, "traction": {"speed_kmh": [0, 160], "effort_kn": [200, 100]}}
    files = replace(case, train=case.train | rest).write(tmp_path)
    with pytest.raises(RosseckError, match="update-train"):
        rosseck.brake(train=files["train"], speed=100, wagons=12)
    result = rosseck.fit(**files, update_train=True)
    assert case.is_covered(result)
    assert all(near(part[term], case.hidden[name][term]) for name, part in result["parts"].items() for term in part)
    assert tomllib.loads(files["train"].read_text())["wagons"].keys() == {"count", "a", "air_n"}

    stated, truth = case.hidden["formed"](15)
    true = edited(files["train"], tmp_path / "long.toml", **stated, resistance={"a": truth.a, "b": truth.b})
    for work, key in (
        (lambda **train: rosseck.plan(**train, route=files["route"]), "energy_kwh"),
        (lambda **train: rosseck.brake(**train, speed=140), "distance_m"),
        (lambda **train: study.haul(**train, gradient=2, speed=120), "trailing_t"),
    ):
        as_stated, longer = work(train=files["train"])[key], work(train=files["train"], wagons=15)[key]
        assert abs(longer - work(train=true)[key]) < 0.2 * abs(longer - as_stated), key


def test_one_consist_tells_nothing_of_another(tmp_path):
    case = campaign_case("consists", 0)
    files = replace(case, logs=case.logs[:8], columns={"wagons": 8 * [3]}).write(tmp_path)
    with pytest.raises(RosseckError, match="All runs have 3 wagons"):
        rosseck.fit(**files)


@pytest.mark.parametrize("kind", ["loads", "consists", "fairing", "fleet"])
def test_an_independent_models_campaigns(kind, reference):
    folder = reference / "modern" / kind
    truth = json.loads((folder / "truth.json").read_text())
    runs = {"runs": sorted(folder.glob("run-*.csv"))} if kind == "loads" else {"campaign": folder / "campaign.csv"}
    options = {"wind": kind in ("consists", "fairing"), "by": {"fairing": "variant", "fleet": "unit"}.get(kind)}
    model = "davis" if truth["linear"] else "rosseck"
    result = rosseck.fit(**runs, **options, train=folder / "train.toml", route=folder / "route.csv", model=model)
    curve = result["groups"][0]["curve"] if kind == "fairing" else result["curve"]
    if kind == "fleet":  # its curve is the mean of ten units, of which one drags
        truth["a"] += truth["by"] / 10
        assert holds(at(curve, 40), truth["a"] + 40**2 * truth["b"])
        assert [group["name"] for group in result["groups"] if group["stands_out"]] == [truth["dragging"]]
    assert holds(at(curve, 100), truth["a"] + 100 * truth["linear"] + 100**2 * truth["b"])
    if kind == "fairing":
        assert holds(at(result["groups"][1]["difference"], 140), -truth["air_term_saved"] * truth["b"] * 140**2)
    assert result["warnings"] == []
