import json
from datetime import timedelta

import numpy as np
import pytest

import rosseck
from _rosseck_hil.receiver import NOON, sentences, with_a_course
from rosseck._files.inputs import Inputs
from rosseck._model.earth import Polyline
from rosseck._model.route import Line
from support import EXAMPLES, holds, read_csv, route_of, warned, write_route, write_table
from support.field import field_case, largest_error, rows_of, unmapped_case


@pytest.fixture(scope="module")
def case():
    return unmapped_case(1000, length_m=9000)


def against(path, truth):
    """How far a route's rows lie from the true line, and where along it."""
    route, (line, plane) = Inputs().route(path), Polyline.of(truth)
    seen = np.isfinite(route.latitude)
    return route, *line.foot(plane.points(route.latitude[seen], route.longitude[seen]))


def height_error_m(route, along_m, truth):
    line = Line(truth)
    return np.std(route.height_m - line.integral(line.gradient_permille, along_m) / 1000)


def as_gpx(path, log, day):
    rows = np.flatnonzero(np.isfinite(log["latitude"]))
    points = "".join(
        f'<trkpt lat="{log["latitude"][row]}" lon="{log["longitude"][row]}">'
        f"<ele>{log['altitude_m'][row] + 30 * day}</ele>"
        f"<time>{(NOON + timedelta(day, log['time_s'][row])).isoformat()}</time></trkpt>"
        for row in rows
    )
    path.write_text(
        f'<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>{points}</trkseg></trk></gpx>'
    )
    return path


def test_the_motion_is_the_better_level(case, tmp_path, figure):
    files, errors_m = case.write(tmp_path), []
    for train in (None, files["train"]):
        result = rosseck.survey(files["runs"], out=tmp_path / "x.csv", train=train, plot=train and tmp_path / "x.png")
        route, along_m, aside_m = against(tmp_path / "x.csv", case.route)
        errors_m.append(height_error_m(route, along_m, case.route))
        assert 0.25 < 2 * errors_m[-1] / result["heights"]["half_width_m"] < 2.5
    figure(f"survey: heights within {errors_m[0]:.2f} m by the receiver and {errors_m[1]:.2f} m by the motion")
    assert errors_m[1] < errors_m[0] / 3
    assert np.median(aside_m) < 1.5
    assert warned(result, "not limits")
    assert result["length_m"] == pytest.approx(9000, abs=6)
    assert not np.isfinite(route.speed_limit_kmh).any()
    assert [stop["position_m"] for stop in result["stops"]] == pytest.approx([at for at, _ in case.route.stops], abs=6)
    curving = [
        np.mean(Line(one).drag(np.arange(0.0, 9000)) + Line(one, 0, -1).drag(-np.arange(0.0, 9000)))
        for one in (route, case.route)
    ]
    assert curving[0] == pytest.approx(curving[1], abs=0.06)


def test_phones_nmea_and_tables_with_other_ends_datums_strays_and_a_tunnel(case, tmp_path):
    logs = [{name: column.copy() for name, column in log.items()} for log in case.logs]
    line, plane = Polyline.of(case.route)
    for log in logs:
        along_m = np.full(len(log["time_s"]), np.nan)
        known = np.isfinite(log["latitude"])
        along_m[known] = line.foot(plane.points(log["latitude"][known], log["longitude"][known])).along_m
        log["latitude"][(along_m > 4000) & (along_m < 4900)] = np.nan
    logs[0]["latitude"][1200:1400] += 0.003
    logs[1]["longitude"][2000::700] += 0.01
    first, second = (as_gpx(tmp_path / f"{day}.gpx", rows_of(logs[day], slice(900, -1500)), day) for day in (1, 0))
    fixes = np.column_stack([logs[2][name] for name in ("time_s", "latitude", "longitude", "altitude_m")])
    said = [sentences(NOON + timedelta(seconds=at_s), *fix) for at_s, *fix in fixes.tolist() if np.isfinite(fix[0])]
    (tmp_path / "receiver.log").write_bytes(b"\xb5\x62junk".join(said))
    table = write_table(tmp_path / "table.csv", logs[3])
    result = rosseck.survey([first, second, tmp_path / "receiver.log", table], out=tmp_path / "x.csv")
    route, along_m, aside_m = against(tmp_path / "x.csv", case.route)
    assert [one["reverse"] for one in result["passes"]] == [False, True, True, False]
    assert along_m[0] > along_m[-1]
    assert result["length_m"] == pytest.approx(9000, abs=9)
    assert aside_m.max() < 6
    (tunnel,) = result["tunnels"]
    assert (tunnel["from_m"], tunnel["to_m"]) == pytest.approx((4100, 5000), abs=40)
    assert route.tunnel.any()


def test_a_fit_with_no_route_surveys_the_line_itself(tmp_path):
    case = field_case("unmapped", 1000)
    files = case.write(tmp_path)
    result = rosseck.fit(**files, report=tmp_path / "report.html")
    assert largest_error(result["a"]["value"], result["b"]["value"], case.truth.a, case.truth.b) < 0.04
    assert holds(result["a"], case.truth.a)
    assert "The line on the map" in (tmp_path / "report.html").read_text()
    one_way = rosseck.fit(**files | {"runs": files["runs"][::2]})
    assert warned(one_way, "All passes go one way")
    assert one_way["a"]["high"] - one_way["a"]["value"] > 1.5 * (result["a"]["high"] - result["a"]["value"])


def test_the_reference_case_without_a_route(reference, figure):
    folder = reference / "rough" / "unmapped"
    result = rosseck.fit(sorted(folder.glob("run-*.csv")), train=folder / "train.toml")
    truth = json.loads((folder / "truth.json").read_text())
    error = largest_error(result["a"]["value"], result["b"]["value"], truth["a"], truth["b"])
    figure(f"fit, reference case rough/unmapped: {error:.2%} off")
    assert error <= 0.04


def test_infrabels_open_line(reference, tmp_path, figure):
    folder = reference / "gnss" / "infrabel"
    result = rosseck.survey([folder / "log_29304.csv", folder / "log_32870.csv"], out=tmp_path / "x.csv")
    _, along_m, aside_m = against(tmp_path / "x.csv", Inputs().route(folder / "track_29304.geojson"))
    error = result["length_m"] / np.ptp(along_m) - 1
    figure(f"Infrabel, open line: {np.median(aside_m):.2f} m from the track at the median; length {error:+.3%}")
    assert np.median(aside_m) <= 3
    assert abs(error) <= 0.001


def test_infrabels_stray_fixes_neither_bend_the_line_nor_move_the_train(reference, tmp_path, figure):
    folder = reference / "gnss" / "infrabel"
    logs, track = [folder / "log_28573.csv", folder / "log_28586.csv"], folder / "track_28573.geojson"
    result = rosseck.survey(logs, out=tmp_path / "x.csv")
    aside_m = against(tmp_path / "x.csv", Inputs().route(track))[2]
    figure(f"Infrabel, around the tunnel: {np.median(aside_m):.1f} m at the median, and {aside_m.max():.0f} m at most")
    assert aside_m.max() < 25
    assert len(result["tunnels"]) == 1
    assert warned(result, "is a guess")
    for log in logs:
        rosseck.export(log, route=track, out=tmp_path / "placed.csv")
        rows = read_csv(tmp_path / "placed.csv")
        time_s, position_m = (np.array([float(row[key] or "nan") for row in rows]) for key in ("time_s", "position_m"))
        speeds_ms = np.abs(np.diff(position_m)) / np.diff(time_s)
        assert np.nanmax(speeds_ms) < 45
        assert max(float(row["off_route_m"] or 0) for row in rows) > 300
        assert np.nanmax(np.fmax.accumulate(position_m) - position_m) < 10


@pytest.mark.parametrize("suffix", [".geojson", ".gpx"])
def test_a_route_goes_out_and_comes_in(suffix, tmp_path):
    line = with_a_course(route_of((0, 4, 80, 700), (900, -6, 60), (2000, 2, 60), (3000, 0, 60), stops=[900]))
    first = write_route(tmp_path / "first.csv", line)
    result = rosseck.export(first, out=tmp_path / f"x{suffix}")
    rosseck.export(tmp_path / f"x{suffix}", out=tmp_path / "again.csv")
    again = Inputs().route(tmp_path / "again.csv")
    assert again.end_m == pytest.approx(3000, abs=0.5)
    assert again.stops[0] == (
        pytest.approx(900, abs=0.5),
        "stop at 900",
    )
    at_m = np.arange(100.0, 3000, 200)
    assert Line(again).drag(at_m) == pytest.approx(Line(line).drag(at_m), abs=0.6)
    assert np.isfinite(again.speed_limit_kmh).all() == (suffix == ".geojson") != warned(result, "no place for limits")


def test_a_board_with_no_route_records_a_survey_with_real_clock_times(tmp_path):
    files = {"train": EXAMPLES / "locomotive.toml", "gnss": True}
    line = write_route(tmp_path / "true.csv", with_a_course(route_of((0, 3, 60, 500), (700, -3, 60), (1500, 0, 60))))
    assert warned(rosseck.deploy(train=files["train"], check=True), "records but gives no advice")
    rosseck.bench(**files, true_route=line, out=tmp_path / "x.run")
    assert rosseck.survey(tmp_path / "x.run", out=tmp_path / "x.csv")["length_m"] == pytest.approx(1500, abs=8)
    rosseck.export(tmp_path / "x.run", route=line, out=tmp_path / "placed.csv")
    rows = read_csv(tmp_path / "placed.csv")
    assert sum(bool(row["latitude"]) for row in rows) == pytest.approx(len(rows) / 20, abs=1.5)
    assert rows[210]["utc"].startswith("2026-06-01T12:00:10.")
    assert {row["advice"] for row in rows} == {"unavailable"}
    assert float(rows[-1]["position_m"]) == pytest.approx(1500, abs=5)


def test_one_pass_whose_effort_contradicts_the_receivers_heights_is_refused(demo):
    with pytest.raises(rosseck.RosseckError, match="Give --route, or add a pass the other way"):
        rosseck.fit(demo["run"], train=EXAMPLES / "locomotive.toml")
