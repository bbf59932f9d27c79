"""`compare` as a brake test, against simulated stops whose distance on the level is known."""

import numpy as np
import pytest

import rosseck
from support import DATA, holds, rosseck_command, rosseck_json, route_of, write_route, write_table
from support.braked import HILLS, TRAIN, Drive, blocks, discs, true_distance_m

TRUE_M = true_distance_m(100)


@pytest.fixture
def files(tmp_path):
    (tmp_path / "train.toml").write_text(TRAIN)
    route = route_of(*((at, gradient, 160) for at, gradient in HILLS), stops=[10_500])
    return {"train": tmp_path / "train.toml", "route": write_route(tmp_path / "route.csv", route)}


@pytest.fixture
def save(tmp_path):
    def save_logs(*logs, **how):
        tables = [log if isinstance(log, dict) else log.columns(seed=seed, **how) for seed, log in enumerate(logs)]
        return [write_table(tmp_path / f"run{number}.csv", table) for number, table in enumerate(tables)]

    return save_logs


def flags_of(files):
    return "--train", files["train"], "--route", files["route"]


def good_stops():
    return [Drive(2000).approach(97).stop(), Drive(5000, -1).approach(102).stop(), Drive(5500).approach(101).stop()]


@pytest.mark.parametrize(("brake", "filling_s"), [(blocks, 4), (discs, 2), (blocks, 20)])
def test_stops_in_both_directions_are_corrected_to_the_true_distance(brake, filling_s, files, save, figure):
    starts = [(2000, 1, 92), (5000, -1, 108), (4200, 1, 100), (5500, 1, 93), (9000, -1, 107), (500, 1, 104)]
    kind = {"brake_ms2": brake, "filling_s": filling_s}
    drives = [Drive(at, heading, **kind).approach(kmh).stop() for at, heading, kmh in starts]
    test = rosseck.compare(save(*drives), **files, nominal_speed=100)["brake_test"]
    stops, true_m = test["stops"], true_distance_m(100, **kind)
    assert [stop["left_out"] for stop in stops] == [None] * 6
    assert [stop["speed_kmh"] for stop in stops] == pytest.approx([kmh for *_, kmh in starts], abs=0.1)
    assert [stop["distance_m"] for stop in stops] == pytest.approx([drive.distance_m for drive in drives], abs=2)
    assert [stop["gradient_permille"] for stop in stops[:2]] == pytest.approx([10, -10])
    before, after = (max(abs(stop[key] / true_m - 1) for stop in stops) for key in ("distance_m", "corrected_m"))
    figure(f"Brake test, {brake.__name__} filled in {filling_s} s: off by {before:.0%}, and corrected by {after:.1%}")
    assert before > 0.2
    assert after < 0.015
    assert test["mean_m"]["value"] == pytest.approx(true_m, rel=0.005)


def test_the_interval_is_students_and_one_stop_has_none(files, save):
    paths = save(*(Drive(100).approach(100).stop(strength=strength) for strength in (0.96, 1, 1.05)))
    test = rosseck.compare(paths, **files)["brake_test"]
    distances_m = np.array([stop["corrected_m"] for stop in test["stops"]])
    half_m = 4.3027 * distances_m.std(ddof=1) / 3**0.5
    expected = {"value": distances_m.mean(), "low": distances_m.mean() - half_m, "high": distances_m.mean() + half_m}
    assert test["mean_m"] == pytest.approx(expected, rel=1e-4)
    assert holds(test["mean_m"], TRUE_M)
    alone = rosseck.compare(run=paths[1], **files)["brake_test"]
    assert alone["mean_m"] == {"value": pytest.approx(TRUE_M, rel=0.005), "low": None, "high": None}
    assert "One stop gives no interval" in rosseck_command("compare", paths[1], *flags_of(files)).stdout


def test_one_file_with_several_stops_and_a_turn(files, save):
    drive = Drive(500).approach(98).stop().approach(103).stop().approach(60).stop()
    drive.heading = -1
    test = rosseck.compare(save(drive.approach(99).stop()), **files)["brake_test"]
    assert test["nominal_speed_kmh"] == 100
    assert [stop["heading"] for stop in test["stops"]] == [1, 1, 1, -1]
    assert "from the nominal 100 km/h" in test["stops"][2]["left_out"]
    assert test["counted"] == 3
    assert test["mean_m"]["value"] == pytest.approx(TRUE_M, rel=0.005)


def test_two_series_of_stops_do_not_give_a_nominal_speed_between_them(files, save):
    paths = save(*(Drive(100).approach(kmh).stop() for kmh in (79, 81, 118, 121)))
    assert rosseck.compare(paths, **files)["brake_test"]["nominal_speed_kmh"] == 120
    slower = rosseck.compare(paths, **files, nominal_speed=80)["brake_test"]
    assert slower["mean_m"]["value"] == pytest.approx(true_distance_m(80), rel=0.005)


def test_logs_without_position_are_placed_by_the_options_and_checked_by_their_approach(files, save):
    paths = save(*good_stops(), without=["position_m"])
    starts = [word for at in (2000, 5000, 5500) for word in ("--start-m", at)]
    test = rosseck_json("compare", *paths, *flags_of(files), *starts, "--reverse-run", paths[1])["brake_test"]
    assert [stop["corrected_m"] for stop in test["stops"]] == pytest.approx([TRUE_M] * 3, rel=0.008)
    assert all("no position was logged" in " ".join(stop["notes"]) for stop in test["stops"])
    unplaced = rosseck.compare(paths, **files)["brake_test"]
    assert all("off the route's gradient" in stop["left_out"] for stop in unplaced["stops"])
    assert unplaced["mean_m"] is None


def test_a_halt_near_a_station_does_not_rescale_the_stop(files, save):
    drive = Drive(9200).approach(100, 29).stop()
    assert 30 < abs(drive.position_m - 10_500) < 100
    paths = save(drive, without=["position_m"])
    result = rosseck.compare(paths, **files, start_m=9200, nominal_speed=100)
    assert any("by the stops" in warning for warning in result["warnings"])
    assert result["brake_test"]["mean_m"]["value"] == pytest.approx(TRUE_M, rel=0.005)


def spoilt(without=(), **how):
    return Drive(100).approach(100).stop(**how).columns(without)


def rows_of(columns, keep):
    return {name: column[keep(columns["time_s"])] for name, column in columns.items()}


def flagged(word):
    columns = spoilt()
    return columns | {"flags": [word] * len(columns["time_s"])}


NO_BAR = ["brake_bar"]
SPOILT = {
    "part": (lambda: spoilt(handle=lambda kmh: 0.8), "a part application, with 3.0 of 3.8 bar"),
    "part, no pressure": (lambda: spoilt(NO_BAR, handle=lambda kmh: 0.7), "longer than the usual"),
    "eased": (lambda: spoilt(handle=lambda kmh: 1 if kmh > 40 else 0.7), "eased from 3.8 to 2.7 bar"),
    "eased, no pressure": (lambda: spoilt(NO_BAR, handle=lambda kmh: 1 if kmh > 50 else 0.6), "an eased brake"),
    "released": (lambda: spoilt(handle=lambda kmh: not 59.8 < kmh < 60), "released before the halt"),
    "steps": (lambda: spoilt(handle=lambda kmh: 0.5 if kmh > 60 else 1), "applied in steps"),
    "steps, no pressure": (lambda: spoilt(NO_BAR, handle=lambda kmh: 0.4 if kmh > 60 else 1), "applied in steps"),
    "light first": (lambda: spoilt(handle=lambda kmh: 0.05 if kmh > 95 else 1), "a light application came first"),
    "slide": (lambda: spoilt(wheel=lambda s: 1 - 0.2 * max(1 - abs(s - 15) / 1.5, 0)), "wheel slide"),
    "locked": (lambda: spoilt(["position_m"], wheel=lambda s: min(max(23 - s, 0), 1)), "wheel slide"),
    "flagged slide": (lambda: flagged("slide"), "flagged a wheel slide"),
    "dry": (lambda: flagged("dry"), "on dry rail, and the test is on wet"),
    "no signal": (lambda: spoilt(["brake", "brake_bar"]), "no brake signal"),
    "pulling": (lambda: spoilt(effort_ms2=0.1), "pulled against the brake"),
    "electric": (lambda: spoilt(effort_ms2=-0.2), "with the electric brake"),
    "gap": (lambda: rows_of(spoilt(), lambda s: abs(s - 40) > 3), "a gap"),
    "begun late": (lambda: rows_of(spoilt(), lambda s: s > 27), "already applied"),
    "cut short": (lambda: rows_of(spoilt(), lambda s: s < 45), "ends before the halt"),
    "sparse": (lambda: Drive(100).approach(100).stop().columns(rate_hz=0.2), "a row every 5 s"),
    "off the route": (lambda: Drive(29_000).approach(100).stop().columns(), "beyond the route's end"),
}


@pytest.mark.parametrize("case", SPOILT)
def test_a_spoilt_stop_is_left_out_with_its_reason(case, files, save):
    make, reason = SPOILT[case]
    test = rosseck.compare(save(*good_stops(), make()), **files)["brake_test"]
    assert reason in test["stops"][3]["left_out"]
    assert test["counted"] == 3
    assert test["mean_m"]["value"] == pytest.approx(TRUE_M, rel=0.005)


def test_a_long_stop_at_full_pressure_stays_in_the_mean(files, save):
    test = rosseck.compare(save(*good_stops(), spoilt(strength=0.7)), **files)["brake_test"]
    assert test["counted"] == 4
    assert "longer than the usual" in test["stops"][3]["notes"][-1]


@pytest.mark.parametrize(
    ("how", "note", "within"),
    [
        ({}, "rail was not logged", 0.005),
        ({"without": NO_BAR}, "a full application is assumed", 0.005),
        ({"without": ["brake"]}, "timed by the cylinder's pressure", 0.05),
        ({"rate_hz": 1, "noise_kmh": 0.3}, "may be ±14 m off", 0.025),
    ],
)
def test_a_poorer_log_counts_and_is_marked(how, note, within, files, save):
    test = rosseck.compare(save(*good_stops(), **how), **files)["brake_test"]
    assert test["counted"] == 3
    assert note in " ".join(test["stops"][1]["notes"])
    assert test["mean_m"]["value"] == pytest.approx(TRUE_M, rel=within)


def test_a_slow_brake_from_a_low_speed_is_marked(files, save):
    paths = save(*(Drive(100, filling_s=filling_s).approach(60).stop() for filling_s in (20, 4)))
    slow, quick = (rosseck.compare(path, **files, rail="wet")["brake_test"]["stops"][0] for path in paths)
    assert "building up for much of the stop" in slow["notes"][0]
    assert quick["notes"] == []


def test_a_stated_deceleration_gets_the_mean_of_a_regulated_brake_too(files, save):
    files["train"].write_text(TRAIN.replace("block_force_ratio = 0.7", "deceleration_ms2 = 0.9"))
    drive = Drive(2000).approach(100).stop()
    test = rosseck.compare(save(drive), **files)["brake_test"]
    regulated_m = float(test["notes"][0].split()[-2])
    assert drive.distance_m < regulated_m < test["mean_m"]["value"] - 30


def test_a_stop_from_another_model():
    files = {"train": DATA / "day" / "high-speed.toml", "route": DATA / "day" / "high-speed-line.csv"}
    test = rosseck.compare(DATA / "day" / "stop-from-250.csv", **files, rail="dry")["brake_test"]
    assert (test["nominal_speed_kmh"], test["rail"]) == (250, "dry")
    assert test["mean_m"]["value"] == pytest.approx(2785, abs=5)  # by the log's own positions


def test_the_words_and_the_plot_tell_runs_of_one_name_apart(files, tmp_path):
    paths = []
    for name, log in zip("abc", [spoilt(), spoilt(strength=1.02), spoilt(handle=lambda kmh: 0.8)], strict=True):
        (tmp_path / name).mkdir()
        paths.append(write_table(tmp_path / name / "log.csv", log))
    said = rosseck_command("compare", *paths, *flags_of(files), "--plot", tmp_path / "x.png").stdout
    assert "from 100 km/h on level, wet rail, as the mean of 2 stops" in said
    assert "b/log.csv" in said
    assert "Stop 3: left out: a part application" in said


def test_what_is_wrong_is_named(files, save):
    one, other = save(*good_stops()[:2])
    for runs, more, message in [
        ([], {}, "at least one run"),
        ([one, one], {}, "given twice"),
        ([one], {"nominal_speed": float("nan")}, "--nominal-speed is nan"),
        ([one, other], {"start_m": [0, 1, 2]}, "3 times for 2 runs"),
        ([one], {"reverse": [other]}, "not among the runs"),
        ([one, other], {"timetable": "times.csv"}, "--timetable judges one run"),
    ]:
        with pytest.raises(rosseck.RosseckError, match=message):
            rosseck.compare(runs, **files, **more)
