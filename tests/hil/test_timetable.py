"""Plans driven on the bench, and bench runs compared with their plans."""

from dataclasses import replace

import pytest

import rosseck
from _rosseck_fw import protocol as p
from _rosseck_hil.feed import Feed
from _rosseck_hil.loop import Scene, drive
from _rosseck_hil.rigs import simulated_board
from _rosseck_hil.train import Truth
from rosseck._commands.live import recording
from rosseck._files.formats.recording import read_recording
from support import (
    EXAMPLES,
    advice_changes,
    compiled,
    read_csv,
    rosseck_command,
    route_of,
    run_scene,
    write_route,
    write_table,
)

TRAIN, LINE = EXAMPLES / "locomotive.toml", EXAMPLES / "line.csv"
SHORT = route_of((0, 0, 90), (1000, -4, 90), (3000, 3, 50), (3600, 0, 90), (6000, 0, 90))


def test_with_slack_the_advised_run_is_on_time_and_beats_a_steady_speed(exact_file, tmp_path, figure):
    time_s = 1.07 * rosseck.plan(train=TRAIN, route=LINE)["time_s"]
    planned = rosseck.plan(train=exact_file, route=LINE, time=time_s)
    coasted = rosseck.bench(train=exact_file, route=LINE, out=tmp_path / "coast.run", time=time_s)
    slower = tmp_path / "slower.toml"
    slower.write_text(
        exact_file.read_text().replace("max_speed_kmh = 110", f"max_speed_kmh = {planned['steady']['speed_kmh']}")
    )
    steady = rosseck.bench(train=slower, route=LINE, out=tmp_path / "steady.run")
    figure(
        f"7 % slack on the bench: {coasted['time_s'] - time_s:+.1f} s with {coasted['energy_kwh']:.0f} kWh; "
        f"at a steady speed {steady['time_s'] - time_s:+.1f} s with {steady['energy_kwh']:.0f} kWh"
    )
    assert abs(coasted["time_s"] - time_s) <= 5
    assert coasted["overspeed_kmh"] == 0
    assert steady["time_s"] > time_s - 5
    assert coasted["energy_kwh"] < steady["energy_kwh"]
    assert coasted["energy_kwh"] == pytest.approx(planned["energy_kwh"], rel=0.01)
    assert all(-5 <= miss <= 0.5 for miss in coasted["stop_errors_m"])
    changes = " ".join(advice_changes(read_recording(tmp_path / "coast.run").streams[0]))
    assert changes.count("coast") == changes.count("run coast prepare brake") == len(planned["coast_points"])


def test_a_train_that_is_slower_than_planned_is_told_to_pull_again(locomotive, tmp_path):
    route = route_of((0, 0, 90), (6000, 0, 90))
    scene = Scene(locomotive, route, truth=replace(Truth.of(locomotive), a=12.0))
    with (
        simulated_board(compiled(locomotive, route, time_s=400), []) as board,
        recording(tmp_path / "x.run", []) as live,
    ):
        drive(scene, Feed(board, live.recorder))
    stream = read_recording(tmp_path / "x.run").streams[0]
    assert advice_changes(stream)[:5] == ["run", "coast", "run", "prepare", "brake"]
    assert scene.driver.finished
    assert stream.column("brake_in_s")[stream.samples["advice"] == p.COAST].min() > 9


@pytest.mark.parametrize("name", ["CH_Fribourg_Bern", "CH_StGallen_Wil"])
def test_a_real_line_is_planned_and_driven_without_overspeed(name, exact_file, reference, tmp_path, figure):
    files = {"train": exact_file, "route": reference / "ttobench" / f"{name}.json"}
    planned, driven = rosseck.plan(**files), rosseck.bench(**files, out=tmp_path / "x.run")
    figure(f"{name}: planned {planned['time_s']:.0f} s, driven {driven['time_s']:.0f} s")
    assert driven["overspeed_kmh"] == driven["lost"] == 0
    assert -5 <= driven["stop_errors_m"][0] <= 0.5
    assert driven["time_s"] == pytest.approx(planned["time_s"], rel=0.02)


def test_a_run_that_obeyed_the_advice_matches_the_plan(demo, true_train, tmp_path):
    result = rosseck.compare(demo["run"], train=true_train, route=LINE, plot=tmp_path / "x.png")
    assert [leg["name"] for leg in result["legs"]] == ["Halt A", "Halt B", "Mansfeld"]
    assert not result["warnings"]
    assert result["planned_time_s"] == pytest.approx(rosseck.plan(train=true_train, route=LINE)["time_s"])
    assert result["time_s"] - result["planned_time_s"] == pytest.approx(sum(result["lost_s"].values()), abs=0.3)
    assert 20 < result["time_s"] - result["planned_time_s"] < 45
    assert 45 < result["standing_s"] < 60
    assert result["energy_kwh"] == pytest.approx(result["planned_energy_kwh"], rel=0.03)
    assert [braking["target_m"] for braking in result["brakings"]] == [10_800, 14_400, 22_600, 31_800]
    for braking in result["brakings"]:  # three quarters of the brake need a third more room, and less on a climb
        assert -braking["late_m"] / (braking["target_m"] - braking["ideal_m"]) == pytest.approx(0.3, abs=0.1)
        assert braking["friction"] == pytest.approx(0.25, rel=0.01)


@pytest.mark.parametrize(("rail", "heading"), [("wet", 1), ("dry", -1)])
def test_compare_finds_a_late_driver_and_the_brakes_that_the_train_really_has(rail, heading, locomotive, tmp_path):
    truth = Truth.of(locomotive, rail)
    scene = Scene(
        locomotive, SHORT, heading, rail, truth=replace(truth, block_force_n=1.25 * truth.block_force_n, delay_s=3)
    )
    scene.driver.reaction_s = 2
    run_scene(scene, locomotive, SHORT, tmp_path / "x.run")
    files = {"train": TRAIN, "route": write_route(tmp_path / "r.csv", SHORT)}
    result = rosseck.compare(tmp_path / "x.run", **files)
    first = result["brakings"][0]
    assert first["late_m"] == pytest.approx(first["speed_kmh"] / 3.6, abs=4)
    assert first["rail"] == rail
    assert first["block_force_ratio"] == pytest.approx(0.75, rel=0.015)
    assert result["brake"]["block_force_ratio"] == min(braking["block_force_ratio"] for braking in result["brakings"])
    assert first["delay_s"] == pytest.approx(3, abs=0.3)

    rosseck.export(tmp_path / "x.run", out=tmp_path / "x.csv")
    rows = read_csv(tmp_path / "x.csv")[::10]
    names = "time_s", "speed_kmh", "current_a", "notch", "position_m"
    bare = write_table(tmp_path / "bare.csv", {name: [row[name] for row in rows] for name in names})
    done = rosseck_command("compare", bare, "--train", TRAIN, "--route", files["route"], "--rail", rail)
    assert "braking was inferred" in done.stderr
    inferred = rosseck.compare(bare, **files, rail=rail)["brakings"]
    assert inferred[0]["block_force_ratio"] == pytest.approx(0.75, rel=0.015)
    # The last stop is from 20 km/h, where an error in the delay weighs most. It must fall on the safe side.
    assert 0.72 < float(done.stdout.split("block_force_ratio = ")[1][:5]) <= 0.75
