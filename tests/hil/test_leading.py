"""The board leads a test programme, and works with the sensors that a crew may have."""

import random

import numpy as np
import pytest
from playwright.sync_api import expect

import rosseck
from _rosseck_fw import protocol as p
from rosseck._files.formats.recording import read_recording
from support import edited, read_csv, route_of, write_route
from support.cab import advises, served
from support.programmes import BOXES, GUSTS, files_of, judged

HEADER = "pass,reverse,from_m,speed_kmh,until_m,to_kmh\n"
LEVEL = route_of((0, 0, 100), (5000, 0, 100), stops=[0, 5000])


def programme_on(folder, *rows, box="motor", route=LEVEL):
    (folder / "p.csv").write_text(HEADER + "\n".join(rows) + "\n")
    example, sensors = BOXES[box]
    train = edited(example, folder / "t.toml", sensors=sensors)
    return {"train": train, "route": write_route(folder / "r.csv", route), "programme": folder / "p.csv"}


def coasts_in(path):
    events = [event for stream in read_recording(path).streams for event in stream.events]
    return [(event["number"], event["counted"]) for event in events if event["event"] == "coast"]


@pytest.mark.parametrize("box", ["receiver", "torque", "supply"])
def test_each_box_is_led_and_its_recording_fitted_surveyed_and_exported(box, tmp_path):
    route = route_of((0, 2, 120), (3000, -3, 120), (7000, 0, 120), stops=[0, 7000])
    files, truth, law = files_of(random.Random(box), tmp_path, box, route)
    planned = rosseck.programme(**files, minutes=20, out=tmp_path / "p.csv")
    run = tmp_path / "p.run"
    driven = rosseck.bench(**files, truth=truth, gusts=GUSTS, gnss=True, programme=tmp_path / "p.csv", out=run)
    assert driven["coasts_counted"] == driven["coasts"] == len(planned["coasts"])
    assert driven["longest_wrong_green_s"] <= 2
    assert max(driven["stop_errors_m"]) <= 2
    fitted = rosseck.fit(run, **files)
    assert judged(fitted, law)["error_percent"] < 10
    assert len(fitted["runs"]) == planned["passes"]
    assert rosseck.survey(run, out=tmp_path / "s.csv")["length_m"] == pytest.approx(7000, abs=25)
    rosseck.export(run, out=tmp_path / "e.csv")
    rows = read_csv(tmp_path / "e.csv")
    efforts_kn = [float(row["effort_kn"]) for row in rows if row["effort_kn"]]
    assert (not efforts_kn) if box == "receiver" else np.percentile(efforts_kn, 99) == pytest.approx(160, rel=0.1)


@pytest.mark.parametrize(
    ("rows", "loss", "coasts"),
    [
        (["1,0,800,60,3000,45"], "95+3", [(1, False), (1, True)]),
        (["1,0,800,60,1500,55", "3,0,3000,70,4000,62"], "90+40", [(1, False), (1, True), (2, True)]),
    ],
)
def test_a_spoilt_coast_is_offered_again_at_once_or_on_a_later_pass(rows, loss, coasts, tmp_path):
    files = programme_on(tmp_path, *rows, box="receiver")
    driven = rosseck.bench(**files, fault=[f"gnss-loss@{loss}"], out=tmp_path / "x.run")
    assert coasts_in(tmp_path / "x.run") == coasts
    assert driven["longest_wrong_green_s"] <= 2


def test_a_train_that_is_found_again_at_the_terminus_has_not_turned(tmp_path):
    files = programme_on(tmp_path, "2,1,4000,60,3000,52", box="receiver")
    rosseck.bench(**files, seconds=330, out=tmp_path / "plain.run")
    plain = read_recording(tmp_path / "plain.run").streams[0]
    halted_s = plain.column("time_s")[(plain.column("position_m") > 4900) & (plain.column("speed_kmh") == 0)][0]
    driven = rosseck.bench(**files, fault=[f"gnss-loss@{halted_s - 12:.0f}+12"], seconds=330, out=tmp_path / "x.run")
    assert "direction misread" not in driven["wrong_green_causes_s"]


def test_braking_outranks_a_coast_that_would_run_into_a_limit(tmp_path):
    route = route_of((0, 0, 100), (3000, 0, 40), (5000, 0, 40), stops=[0, 5000])
    files = programme_on(tmp_path, "1,0,1500,80,4000,55", route=route)
    driven = rosseck.bench(**files, gnss=True, out=tmp_path / "x.run")
    assert coasts_in(tmp_path / "x.run") == [(1, False)]  # under half of it was left
    assert (driven["wrong_green_s"], driven["overspeed_kmh"]) == pytest.approx((0, 0), abs=0.5)


def test_what_has_counted_outlasts_a_restart(tmp_path):
    files = programme_on(tmp_path, "1,0,800,60,1600,54", "3,0,3000,70,4000,62")
    driven = rosseck.bench(**files, gnss=True, fault=["restart@180"], out=tmp_path / "x.run")
    assert coasts_in(tmp_path / "x.run") == [(1, True), (2, True)]
    assert driven["coasts_counted"] == 2


def test_with_only_a_receiver_advice_is_withdrawn_within_two_seconds_of_a_loss(tmp_path):
    files = programme_on(tmp_path, box="receiver")
    del files["programme"]
    rosseck.bench(**files, fault=["gnss-loss@60+20"], seconds=100, out=tmp_path / "x.run")
    stream = read_recording(tmp_path / "x.run").streams[0]
    time_s, unavailable = stream.column("time_s"), stream.raw("advice") == p.UNAVAILABLE
    assert unavailable[(time_s > 62) & (time_s < 80)].all()
    assert not unavailable[((time_s > 30) & (time_s < 60)) | (time_s > 92)].any()


def test_the_cab_page_shows_the_programme_and_only_the_sensors_that_are_fitted(page, tmp_path):
    files = programme_on(tmp_path, "1,0,800,60,2000,52", "1,0,2600,60,4200,50", box="receiver")
    with served(tmp_path / "x.run", **files, fault=["gnss-loss@215+3"]) as bench:
        page.goto(bench.url)
        bench.run_until(40)
        expect(page.locator("#coast")).to_have_text("1 of 2")
        expect(page.locator("#task")).to_contain_text("Reach 60 km/h, to coast in")
        bench.run_until(advises("coast"))
        expect(page.locator("#advice")).to_have_text("COAST")
        expect(page.locator("#task")).to_contain_text("No power, no brake for 1")
        bench.run_until(advises("run"))
        expect(page.locator("#last-coast")).to_have_text("No. 1 counted")
        expect(page.locator("#why")).to_have_text("Power, and hold 60 km/h")
        bench.run_until(advises("unavailable"))
        expect(page.locator("#why")).to_contain_text("The receiver has no fix")
        expect(page.locator("#last-coast")).to_have_text("No. 2 spoilt")
        expect(page.locator("#coasts-left")).to_have_text("1")
        page.click("#to-crew")
        expect(page.locator("#position")).to_be_visible()
        expect(page.locator("#current")).to_be_hidden()
