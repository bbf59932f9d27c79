"""The fit on logs that lack something: an effort, a route, or a clock that is fine enough."""

import random
from dataclasses import replace

import numpy as np
import pytest

import rosseck
from _rosseck_fw import protocol as p
from _rosseck_hil.receiver import NOON, Receiver, with_a_course
from _rosseck_hil.track import Track
from rosseck._files.inputs import Inputs
from support import desk, seconds_of, warned, write_table
from support.field import TRAIN, field_case, largest_error, rows_of, without
from support.modern import service_trips
from support.phones import POINT


@pytest.fixture(scope="module")
def trips():
    return service_trips(random.Random("sparse"), count=2)


@pytest.mark.parametrize("lacking", [["effort_kn"], ["effort_kn", "brake"], ["effort_kn", "brake", "position_m"]])
def test_the_coasting_is_found_in_the_speed_alone(lacking, trips, tmp_path):
    files = trips.write(tmp_path, [without(log, *lacking) for log in trips.logs])
    result = rosseck.fit(**files, reverse=files["runs"][1:] if "position_m" in lacking else False)
    coasted_s = sum(0.2 * np.count_nonzero((log["effort_kn"] == 0) & (log["speed_kmh"] > 5)) for log in trips.logs)
    assert 0.5 * coasted_s < sum(run["used_s"] for run in result["runs"]) < coasted_s
    assert trips.is_covered(result)
    assert any("Light power" in sentence for sentence in result["not_covered"])


@pytest.mark.parametrize("routed", [True, False])
@pytest.mark.parametrize("lacking", [["effort_kn"], ["effort_kn", "brake"]])
def test_a_log_with_no_coasting_is_refused(lacking, routed, tmp_path):
    case = service_trips(random.Random("no coasting"), count=1, coasts=False)
    files = case.write(tmp_path, [without(log, *lacking) for log in case.logs])
    with pytest.raises(rosseck.RosseckError, match="no coasting"):
        rosseck.fit(**files | ({} if routed else {"route": None}))


def test_a_phones_gpx_is_fitted_on_its_coasting(trips, tmp_path):
    case = replace(trips, route=with_a_course(trips.route, 0))
    files = case.write(tmp_path) | {"runs": [tmp_path / "out.gpx", tmp_path / "back.gpx"], "model": "rosseck"}
    for seed, (log, path) in enumerate(zip(case.logs, files["runs"], strict=True)):
        receiver, start = Receiver(case.route, (1, -1)[seed], 0, seed), np.datetime64(NOON.replace(tzinfo=None), "s")
        places_m = log["position_m"][::5].tolist()
        points = (POINT.format(*receiver.fix(at_m), start + 3600 * seed + row) for row, at_m in enumerate(places_m))
        path.write_text(f'<gpx version="1.1"><trk><trkseg>{"".join(points)}</trkseg></trk></gpx>')
    result = rosseck.fit(**files)
    curve = result["curve"]
    assert case.is_covered(result)
    assert np.interp(100, curve["speed_kmh"], curve["value"]) == pytest.approx(case.true_w(100), rel=0.1)


@pytest.mark.parametrize("notch", ["logged", "unwired", "absent"])
def test_a_current_that_reads_nothing_is_not_taken_for_coasting(notch, tmp_path):
    case = field_case("service", 0)
    log = case.logs[0]
    log = log | {"current_a": np.random.default_rng(0).normal(3, 4, len(log["time_s"])).round(1)}
    log = {"logged": log, "unwired": log | {"notch": 0 * log["notch"]}, "absent": without(log, "notch")}[notch]
    result = rosseck.fit(**replace(case, logs=[log]).write(tmp_path))
    assert warned(result, "Is that input wired?")
    assert largest_error(result["a"]["value"], result["b"]["value"], case.truth.a, case.truth.b, 60, 110) < 0.06


def test_a_board_whose_current_input_is_open_is_fitted_on_its_coasting(locomotive, tmp_path):
    with desk(locomotive) as bench:
        read = bench.sensors.read

        def with_an_open_input(state):
            reading = read(state)
            return reading._replace(current_code=0, inputs=reading.inputs | p.IN_CURRENT_OPEN)

        bench.sensors.read = with_an_open_input
        bench.run(60, 0.5)
        while bench.speed_ms > 18:
            bench.run(1, -locomotive.resistance.at(3.6 * bench.speed_ms) * locomotive.permille_to_ms2)
        bench.run(30, -0.6)
    path = tmp_path / "open.run"
    path.write_bytes(b"".join(p.encode(frame.kind, frame.stream, frame.seq, frame.payload) for frame in bench.frames))
    rosseck.export(path, out=tmp_path / "open.csv")
    for run in (path, tmp_path / "open.csv"):
        result = rosseck.fit(run, train=TRAIN)
        assert warned(result, "only the speed is used")
        assert largest_error(result["a"]["value"], result["b"]["value"], 2.1, 0.00038, 70, 105) < 0.01


def with_gradients(trips, length_m):
    """As a train of this length feels them, with the curves."""
    logs = []
    for log, heading in zip(trips.logs, (1, -1), strict=True):
        track = Track(trips.route, length_m, heading)
        felt = [track.slope_permille(heading * at_m) for at_m in log["position_m"].tolist()]
        logs.append(without(log, "position_m") | {"gradient_permille": np.round(felt, 1)})
    return logs


@pytest.mark.parametrize("at_the_front", [False, True])
def test_a_gradient_column_serves_in_place_of_a_route(at_the_front, trips, tmp_path):
    logs = with_gradients(trips, 0 if at_the_front else trips.train["length_m"])
    result = rosseck.fit(**trips.write(tmp_path, logs) | {"route": None})
    assert trips.is_covered(result)
    routed = rosseck.fit(**trips.write(tmp_path))
    assert result["curve"]["value"] == pytest.approx(routed["curve"]["value"], rel=0.03)
    assert not warned(result, "any slope goes into a")
    assert not seconds_of(result, "unexplained drag")


def test_a_gradient_that_wraps_round_gets_its_sign_back(trips, tmp_path):
    gradients = [log["gradient_permille"].round() % 256 for log in with_gradients(trips, 0)]
    files = trips.write(
        tmp_path, [log | {"gradient_permille": g} for log, g in zip(trips.logs, gradients, strict=True)]
    )
    runs = [Inputs().runs(path, None)[0] for path in files["runs"]]
    for run, log in zip(runs, with_gradients(trips, 0), strict=True):
        assert run.gradient_permille == pytest.approx(log["gradient_permille"].round())
    assert trips.is_covered(rosseck.fit(**files))


@pytest.mark.parametrize(
    ("rate_hz", "jitter_s", "most_error_s"),
    [(5, 0, 1e-6), (5, 0.03, 0.08), (2, 0, 1e-6), (3.3, 0, 0.1), (20, 0.01, 0.04)],
)
def test_rows_under_a_clock_in_whole_seconds_get_their_times_back(rate_hz, jitter_s, most_error_s, tmp_path):
    dice = np.random.default_rng(0)
    true_s = np.arange(3, 300 * rate_hz) / rate_hz
    true_s = true_s[(true_s < 100.5) | (true_s > 130.5)]
    stamped_s = np.floor(true_s + dice.uniform(-jitter_s, jitter_s, len(true_s)) + 1e-9)
    path = write_table(tmp_path / "x.csv", {"time_s": stamped_s, "speed_kmh": 100 - true_s / 10})
    (run,) = (inputs := Inputs()).runs(path, None)
    errors_s = run.time_s - true_s
    assert np.percentile(np.abs(errors_s - np.median(errors_s)), 98) <= most_error_s
    assert "several rows share each time" in inputs.warnings[0]


def test_a_coarse_clock_fits_like_a_fine_one_but_one_in_minutes_is_refused(trips, tmp_path):
    log = rows_of(trips.logs[0], slice(2, None))
    fine = rosseck.fit(**trips.write(tmp_path, [log]))
    coarse = rosseck.fit(**trips.write(tmp_path, [log | {"time_s": np.floor(log["time_s"])}]))
    assert coarse["curve"]["value"] == pytest.approx(fine["curve"]["value"], rel=1e-4)
    with pytest.raises(rosseck.RosseckError, match="clock is coarser than the log"):
        rosseck.fit(**trips.write(tmp_path, [log | {"time_s": log["time_s"] // 60 * 60}]))


def test_a_gradient_that_leaps_is_refused(trips, tmp_path):
    logs = [log | {"gradient_permille": np.where(log["time_s"] < 100, -70.0, 70.0)} for log in trips.logs]
    with pytest.raises(rosseck.RosseckError, match="leaps to 70"):
        rosseck.fit(**trips.write(tmp_path, logs) | {"route": None})
