"""The cab display in real Chromium, and who may send it commands."""

import json
import re
import signal
import socket
import threading
from http.client import HTTPConnection
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

import rosseck
from _rosseck_fw import protocol as p
from rosseck._cab.estimate import estimate
from rosseck._compile.setup import unpack_setup
from rosseck._files.formats.recording import read_recording
from support import EXAMPLES, read_csv, route_of, write_route
from support.servers import free_port, running
from support.stand_in import StandIn
from support.timetabled import write_timetable

NAME = "<img src=x onerror=alert(1)>"


def bench(tmp_path, *more, route=EXAMPLES / "line.csv", out="x.run"):
    files = ["--train", EXAMPLES / "locomotive.toml", "--route", route, "--out", tmp_path / out]
    return running("bench", *files, "--serve", *([] if "--listen" in more else ["--listen", 0]), *more)


def events(path, *kinds):
    return [event for event in read_recording(path).streams[0].events if event["event"] in kinds]


def post(url, path, body, **headers):
    connection = HTTPConnection("127.0.0.1", urlsplit(url).port)
    connection.request("POST", path, json.dumps(body), {"Content-Type": "application/json"} | headers)
    return connection.getresponse().status


def word_for(sample):
    if sample["advice"] != p.BRAKE:
        return p.ADVICE[sample["advice"]].upper()
    if sample["brake_order"] == 0:
        return "ELECTRIC BRAKE" if sample["notch"] < 0 else "RELEASE"
    return "BRAKE"


def test_it_shows_the_firmwares_advice_in_word_colour_and_sound(page, tmp_path):
    route = write_route(tmp_path / "r.csv", route_of((0, 0, 60), (1200, 0, 60), stops=[1200]))
    route.write_text(route.read_text().replace("stop at 1200", NAME))
    page.add_init_script("""
        window.pitches = new Set(); window.shown = [];
        const start = OscillatorNode.prototype.start;
        OscillatorNode.prototype.start = function (at) { pitches.add(this.frequency.value); start.call(this, at); };
        new MutationObserver(() => shown.push([
            +document.body.dataset.seq, advice.textContent, getComputedStyle(lamp).backgroundColor, metres.textContent,
        ])).observe(document, { subtree: true, attributeFilter: ["data-seq"] });
    """)
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    with bench(tmp_path, "--speed-up", 6, "--time", 125, route=route) as command:
        page.goto(command.page_url)
        page.click("#sound")
        expect(page.locator("#target")).to_contain_text(f"Stop: {NAME}")
        expect(page.locator("#limit")).to_have_text("60")
        expect(page.locator("#advice")).to_have_text("BRAKE")
        assert page.evaluate("chart.getContext('2d').getImageData(0, 0, chart.width, chart.height).data.some(Boolean)")
        command.result()
    recorded, shown = read_recording(tmp_path / "x.run").streams[0].samples, page.evaluate("shown")
    for seq, word, _, metres in shown:
        sample = recorded[seq]
        if sample["speed_kmh"]:
            assert re.sub(" (MORE|LESS)", "", word) == word_for(sample)
            to_go_m = (
                (sample["target_m"] - sample["position_m"]) / 100
                if sample["advice"] == p.BRAKE
                else sample["brake_in_m"]
            )
            assert int(metres) == pytest.approx(max(to_go_m, 0) - 0.5, abs=0.51)
    lamps = {(recorded["advice"][seq], colour) for seq, word, colour, _ in shown if word.lower() in p.ADVICE}
    assert len(lamps) == len({advice for advice, _ in lamps}) == len({colour for _, colour in lamps}) == 4
    assert page.evaluate("[520, 780, 1250].every((pitch) => pitches.has(pitch))")
    assert page.locator("img").count() == 0
    assert all(url.startswith(command.page_url) for url in requests)


def test_it_shows_the_speed_to_hold_the_next_timed_point_and_the_lateness(page, tmp_path):
    route = write_route(tmp_path / "r.csv", route_of((0, 3, 90), (3000, 0, 90), (4000, 0, 90), stops=[0, 3000, 4000]))
    route.write_text(route.read_text().replace("stop at 3000", NAME))
    timetable = write_timetable(tmp_path / "t.csv", ["stop at 0", NAME, "stop at 4000"], [330, 40])
    with bench(tmp_path, "--speed-up", 40, "--timetable", timetable, route=route) as command:
        page.goto(command.page_url)
        expect(page.locator("#next")).to_have_text(f"{NAME}, 08:05:30")
        expect(page.locator("#hold")).to_have_text(re.compile(r"^[3-6]\d$"))
        expect(page.locator("#late")).to_have_text("On time")
        expect(page.locator("#next")).to_have_text("stop at 4000, 08:06:50")
        expect(page.locator("#late")).to_contain_text("s late")
    assert page.locator("img").count() == 0


def test_it_says_that_it_knows_no_limits_and_takes_poor_rail(page, tmp_path):
    with bench(tmp_path, route=write_route(tmp_path / "r.csv", route_of((0, 0), (9000, 0)))) as command:
        page.goto(command.page_url)
        expect(page.locator("#notice")).to_contain_text("knows no speed limits")
        expect(page.locator("#limit")).to_have_text("?")
        page.click("#to-crew")
        page.click("[data-rail=poor]")
        expect(page.locator("#rail")).to_have_text("poor")
        expect(page.locator("#flags")).to_have_text("good")


def test_old_data_shows_no_advice_and_the_page_recovers_by_itself(page, tmp_path):
    port = free_port()
    with bench(tmp_path, "--listen", port) as command:
        page.goto(command.page_url)
        expect(page.locator("#advice")).to_have_text("RUN")
        command.process.send_signal(signal.SIGSTOP)
        expect(page.locator("#advice")).to_have_text("NO DATA")
        assert [page.inner_text(name) for name in ("#speed", "#metres", "#target")] == ["–"] * 3
        command.process.send_signal(signal.SIGCONT)
        expect(page.locator("#advice")).to_have_text("RUN")
    expect(page.locator("#advice")).to_have_text("NO DATA")
    with bench(tmp_path, "--listen", port, out="next.run"):
        expect(page.locator("#recording")).to_contain_text("next.run")


def test_a_sample_that_was_held_up_on_its_way_is_old(page, tmp_path):
    page.add_init_script("window.EventSource = class { constructor() { window.source = this; } close() {} }")
    page.clock.install()
    with bench(tmp_path) as command:
        page.goto(command.page_url)
        page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 10)
        page.clock.run_for(100)

        def deliver(sent_ms):
            sample = {"advice": "run", "flags": [], "recording": {}, "sent_ms": sent_ms, "arrived_ms": sent_ms}
            page.evaluate("data => source.onmessage({ data })", json.dumps(sample))
            return page.inner_text("#advice")

        assert deliver(5000) == "RUN"
        page.clock.run_for(900)
        assert page.inner_text("#advice") == "RUN"
        page.clock.run_for(200)
        assert (page.inner_text("#advice"), deliver(5050), deliver(6050)) == ("NO DATA", "NO DATA", "RUN")


def test_the_crews_orders_reach_the_board_and_the_recording(page, locomotive, tmp_path):
    out = tmp_path / "x.run"
    with (
        StandIn(tmp_path, locomotive).plugged_in(pace=1) as port,
        running("record", port, "--out", out, "--serve", "--listen", 0) as command,
    ):
        page.goto(command.page_url)
        expect(page.locator("#why")).to_contain_text("The position is not known")
        page.click("#to-crew")
        expect(page.locator("#stops option")).to_have_count(2)
        for metres, answer in ((90_000, "must be from 0 to 50000"), (1234, "Position set")):
            page.fill("#place-m", str(metres))
            page.click("#place button")
            expect(page.locator("#answer")).to_contain_text(answer)
            page.wait_for_timeout(1300)  # or it would be a double tap
        page.click("[data-rail=dry]")
        expect(page.locator("#rail")).to_have_text("dry")
        expect(page.locator("#position")).to_have_text("1234")
        page.fill("#note", f"=1+1 {NAME}")
        page.click("#mark button")
        expect(page.locator("#answer")).to_have_text(f"Marked: =1+1 {NAME}")
        command.result()
    placed, rail, mark = events(out, "position", "rail", "mark")
    assert (placed["position_mm"], rail["rail"], mark["note"]) == (1_234_000, "dry", f"=1+1 {NAME}")
    rosseck.export(out, out=tmp_path / "x.csv")
    assert [row["note"] for row in read_csv(tmp_path / "x.csv") if row["note"]] == [f"'=1+1 {NAME}"]


def test_the_running_estimate_appears(page, tmp_path):
    page.unroute("**/estimate")
    with bench(tmp_path, "--speed-up", 30) as command:
        page.goto(command.page_url)
        page.click("#to-crew")
        expect(page.locator("#estimate")).to_have_text(re.compile(r"a = 2\.\d\d ± 0\.\d\d\sb = 0\.000[34]"))
        assert page.locator("#bands .band").count() == 8


def test_the_estimate_says_whether_the_day_is_enough(demo, tmp_path):
    with open(demo["run"], "rb") as whole:
        (tmp_path / "early.run").write_bytes(whole.read(45_000))
    early, late = estimate(tmp_path / "early.run"), estimate(tmp_path / demo["run"])
    assert not early["enough"]
    assert early["bands"][-1]["seconds"] == 0
    assert late["enough"]
    on_board = write_route(tmp_path / "route.csv", unpack_setup(read_recording(Path(demo["run"])).setup)[1])
    fitted = rosseck.fit(demo["run"], train=EXAMPLES / "locomotive.toml", route=on_board)
    assert late["a"]["value"] == pytest.approx(fitted["a"]["value"], rel=0.01)


def test_another_site_in_the_same_browser_cannot_send_commands(page, tmp_path):
    class Blank(SimpleHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()

    with bench(tmp_path) as command, HTTPServer(("127.0.0.1", 0), Blank) as other:
        threading.Thread(target=other.serve_forever, daemon=True).start()
        url = command.page_url
        page.goto(url)
        expect(page.locator("#advice")).to_have_text("RUN")
        page.goto(f"http://127.0.0.1:{other.server_port}/")
        attempt = """url => Promise.allSettled(
            [{ mode: "no-cors" }, { headers: { "Content-Type": "application/json" } }]
            .map((how) => fetch(url + "mark", { method: "POST", body: '{"note": "foreign"}', ...how })))"""
        page.evaluate(attempt, url)
        other.shutdown()
        assert post(url, "/mark", {"note": "renamed"}, Host="elsewhere.test", Origin="http://elsewhere.test") == 403
        assert post(url, "/mark", {"note": "ours"}) == 200
        command.result()
    assert [event["note"] for event in events(tmp_path / "x.run", "mark")] == ["ours"]


def test_beyond_loopback_a_change_needs_the_token(page, tmp_path):
    with bench(tmp_path, "--listen", "0.0.0.0:0") as command:
        parts = urlsplit(command.page_url)
        page.goto(f"http://127.0.0.1:{parts.port}/")
        expect(page.locator("#advice")).to_have_text("RUN")
        page.click("#to-crew")
        page.click("[data-rail=dry]")
        expect(page.locator("#answer")).to_contain_text("needs the token")
        assert post(command.page_url, "/rail", {"rail": "dry"}, Authorization="Bearer guess") == 403
        page.goto(f"http://127.0.0.1:{parts.port}/#{parts.fragment}")
        page.click("[data-rail=wet]")
        expect(page.locator("#answer")).to_have_text("Rail: wet")
        command.result()
    assert [event["rail"] for event in events(tmp_path / "x.run", "rail")] == ["wet"]


def test_a_stalled_browser_does_not_hold_up_the_recording(tmp_path):
    with bench(tmp_path, "--speed-up", 100, "--seconds", 300) as command, socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.connect(("127.0.0.1", urlsplit(command.page_url).port))
        stalled.sendall(b"GET /samples HTTP/1.1\r\nHost: localhost\r\n\r\n")
        result = command.result(interrupt=False)
        received = b"".join(iter(lambda: stalled.recv(65_536), b"")).count(b"data:")
    assert result["samples"] >= 6000
    assert result["lost"] == 0
    assert 0 < received < 100


def test_a_step_of_the_tablets_clock_does_not_leave_no_data_on(browser, tmp_path):
    with bench(tmp_path) as command, browser.new_context() as tablet:
        tablet.add_init_script("const now = Date.now; window.step = 0; Date.now = () => now() + step;")
        page = tablet.new_page()
        page.goto(command.page_url)
        expect(page.locator("#advice")).to_have_text("RUN")
        for step_ms in (2500, -10_800_000, 86_400_000):
            seq = page.evaluate("by => { step += by; return +document.body.dataset.seq; }", step_ms)
            expect(page.locator("body")).not_to_have_attribute("data-seq", re.compile(f"^({seq}|{seq + 1})$"))
            expect(page.locator("#advice")).to_have_text("RUN")


def test_the_buttons_work_with_seven_tabs_open(browser, tmp_path):
    with bench(tmp_path) as command, browser.new_context(viewport={"width": 320, "height": 480}) as tablet:
        tablet.add_init_script("window.requestAnimationFrame = () => {}")  # seven charts are slow to draw
        tablet.route("**/estimate", lambda route: route.abort())
        tabs = [tablet.new_page() for _ in range(7)]
        for tab in tabs:
            tab.goto(command.page_url)
        for tab in tabs:
            expect(tab.locator("#advice")).to_have_text("RUN")
        tabs[-1].dispatch_event("[data-rail=dry]", "click")
        expect(tabs[0].locator("#rail")).to_have_text("dry")
