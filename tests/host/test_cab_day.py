"""A crew's day on the cab page, and loading a day sheet into the whole firmware."""

import numpy as np
import pytest
from playwright.sync_api import expect

import rosseck
from _rosseck_fw import protocol as p
from rosseck._files.formats.recording import read_recording
from support import EXAMPLES, holds, route_of, wait_for, warned
from support.cab import served, stands_near
from support.servers import running
from support.stand_in import StandIn

ROUTE = """position_m,gradient_permille,speed_limit_kmh,stop
0,2,90,Au
1500,-2,90,Berg
3500,1,90,Celle
5000,0,90,Dorf
"""
TIMES = """stop,arrival,departure
Au,,08:00:00
Berg,08:02:20,08:06:00
Celle,08:09:20,08:09:50
Dorf,08:12:10,08:16:00
Celle,pass,08:17:55
Berg,08:21:00,08:21:40
Au,08:24:00,
"""


def review(page, restriction=None, **fields):
    page.click("#to-crew")
    page.click("#edit-sheet")
    for name, value in fields.items():
        page.fill(f"#sheet [name={name}]", str(value))
    if restriction:
        page.click("#add-restriction")
        for key, value in zip(("from_m", "to_m", "speed_kmh"), restriction, strict=True):
            page.fill(f".restriction:last-child [data-key={key}]", str(value))
    page.click("#review-sheet")


def test_a_day_with_more_load_a_restriction_a_skipped_stop_and_the_way_back(page, tmp_path):
    files = {"route": tmp_path / "r.csv", "timetable": tmp_path / "t.csv"}
    files["route"].write_text(ROUTE)
    files["timetable"].write_text(TIMES)
    run = tmp_path / "x.run"
    with served(run, **files) as bench:
        page.goto(bench.url)
        bench.run_until(40)
        review(page, (2200, 2600, 40), mass_t=520, length_m=205)
        expect(page.locator("#asked")).to_contain_text("Mass: 420 t → 520 t")
        expect(page.locator("#asked")).to_contain_text("New restriction: 40 km/h from 2200 to 2600 m")
        page.click("#confirm")
        expect(page.locator("#answer")).to_contain_text("The train must stand")
        expect(page.locator("#in-force")).to_contain_text("as in its file")
        bench.run_until(lambda sample: sample["position_m"] == 1500 and not sample["speed_kmh"])
        page.click("#review-sheet")
        page.click("#confirm")
        expect(page.locator("#in-force")).to_contain_text("520 t, 205 m long")
        expect(page.locator("#in-force")).to_contain_text("40 km/h from 2200 to 2600 m")
        page.click("#to-driver")
        expect(page.locator("#advice")).to_have_text("WAIT")
        bench.run_until(lambda sample: sample["position_m"] > 1700)
        for undone in (True, False):
            expect(page.locator("#skip")).to_have_text("Skip Celle")
            page.wait_for_timeout(1300)  # or it would be a double tap
            page.click("#skip")
            page.click("#confirm")
            expect(page.locator("#notice")).to_have_text("No stop at Celle.")
            if undone:
                page.click("#skip")
        bench.run_until(stands_near(5000))
        bench.run_until(lambda sample: sample["flags"] & p.REVERSE)
        expect(page.locator("#why")).to_have_text("Dorf. Departure at 08:16:00.")
        expect(page.locator("#next")).to_have_text("Celle, 08:17:55")
        result = bench.result()
    assert (result["lost"], result["wrong_green_s"], result["stops_passed_m"]) == (0, 0, [])
    assert result["overspeed_kmh"] < 1
    assert [late_s is None for late_s in result["arrival_errors_s"]] == [False, True, False, False, False]
    recorded = read_recording(run)
    assert recorded.counts() == {"samples": result["samples"], "lost": 0, "damaged_bytes": 0}
    assert result["samples"] == pytest.approx(20 * bench.scene.train.time_s, abs=2)
    position_m, speed_kmh = (recorded.streams[1].column(name) for name in ("position_m", "speed_kmh"))
    assert 35 < speed_kmh[(position_m > 2200) & (position_m < 2600)].max() <= 40.5
    assert speed_kmh[np.abs(position_m - 3500) < 100].min() > 20
    train = EXAMPLES / "locomotive.toml"
    fitted = rosseck.fit(run, train=train, route=files["route"])
    assert [round(one["mass_t"]["value"], -1) for one in fitted["runs"]] == [420, 520, 520]
    assert holds(fitted["a"], 2.1)
    assert holds(fitted["b"], 0.00038)
    compared = rosseck.compare(run, train=train, **files)
    assert [leg["name"] for leg in compared["timetable"]] == ["Berg", "Celle", "Dorf", "Celle", "Berg", "Au"]
    assert not warned(compared, "shows no halt")


def test_a_recorded_board_takes_a_sheet_and_keeps_it_over_a_power_cut(page, locomotive, tmp_path):
    out, board = tmp_path / "x.run", StandIn(tmp_path, locomotive, route_of((0, 0, 80), (5000, 0, 80)))
    with board.plugged_in(pace=1) as port, running("record", port, "--out", out, "--serve", "--listen", 0) as command:
        page.goto(command.page_url)
        page.click("#to-crew")
        expect(page.locator("#stops option")).to_have_count(2)
        page.fill("#place-m", "1234")
        page.click("#place button")
        review(page, (9000, 9100, 30))
        expect(page.locator("#answer")).to_contain_text("is not on test line")
        page.click("#discard-sheet")
        page.wait_for_timeout(1300)
        review(page, (1200, 1300, 30))
        page.click("#confirm")
        expect(page.locator("#in-force")).to_contain_text("30 km/h from 1200 to 1300 m")
        expect(page.locator("#limit")).to_have_text("30")
        expect(page.locator("#position")).to_have_text("1234")
        wait_for(lambda: len(board.logs()) == 2)
        assert command.result()["lost"] == 0
    first, second = read_recording(out).streams
    assert second.header["cause"] == "day sheet"
    assert "day_sheet" not in first.header["setup"]
    assert board.run(1).streams[0].header["setup"]["day_sheet"] == second.header["setup"]["day_sheet"]
