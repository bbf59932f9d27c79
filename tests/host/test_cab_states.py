"""What the cab page says in each state of the train, in real Chromium."""

import re

import pytest
from playwright.sync_api import expect

from _rosseck_fw import protocol as p
from _rosseck_hil.faults import Fault
from rosseck._files.formats.recording import read_recording
from support import route_of, write_route
from support.cab import advises, served, stands_near
from support.timetabled import write_timetable

GREEN = "rgb(10, 110, 54)"
NOTE_TEXTS = """
    window.texts = [];
    const write = CanvasRenderingContext2D.prototype.fillText;
    CanvasRenderingContext2D.prototype.fillText = function (text, x, y) {
        const wide = this.measureText(text).width, left = x - { center: wide / 2, right: wide }[this.textAlign] || x;
        texts.push([this.canvas.id, text, left >= 0 && left + wide <= this.canvas.clientWidth]);
        write.call(this, text, x, y);
    };
    window.dashed = [];
    const lineTo = CanvasRenderingContext2D.prototype.lineTo;
    CanvasRenderingContext2D.prototype.lineTo = function (x, y) {
        if (this.getLineDash()[0] === 9) dashed.push(y);
        lineTo.call(this, x, y);
    };
"""


@pytest.fixture
def line(tmp_path):
    route = write_route(tmp_path / "r.csv", route_of((0, 0, 60), (3000, 0, 60), (9000, 0, 60), stops=[0, 3000, 9000]))
    route.write_text(route.read_text().replace("stop at 3000", "Halt A"))
    return route


def events(path, kind):
    return [event for event in read_recording(path).streams[0].events if event["event"] == kind]


def test_braking_stopping_short_and_drawing_up(page, line, tmp_path):
    page.add_init_script(NOTE_TEXTS)
    with served(tmp_path / "x.run", route=line) as bench:
        page.goto(bench.url)
        bench.run_until(advises("prepare"))
        expect(page.locator("#advice")).to_have_text("PREPARE")
        page.evaluate("dashed.length = 0")
        page.wait_for_function("() => dashed.length > 1")
        assert page.evaluate("Math.abs(dashed[1] - dashed[0])") < 2  # at line speed, the forecast is level
        colours = {}
        for cue, flag in (("LESS", p.BRAKE_LESS), ("MORE", p.BRAKE_MORE)):
            bench.run_until(lambda sample, flag=flag: sample["flags"] & flag)
            expect(page.locator("#advice")).to_have_text(f"BRAKE {cue}")
            colours[cue] = page.evaluate("getComputedStyle(document.body).backgroundColor")
            bench.run_until(lambda sample, flag=flag: not sample["flags"] & flag)
            page.wait_for_function("seq => document.body.dataset.seq > seq", arg=bench.sample["seq"])
            assert page.inner_text("#advice") == f"BRAKE {cue}"  # it outlasts the board's own cue
        assert colours["MORE"] != colours["LESS"]
        assert page.inner_text("#counted") == "Stop in"
        assert int(page.inner_text("#metres")) == pytest.approx(3000 - bench.sample["position_m"], abs=15)
        bench.run_until(stands_near(3000))
        expect(page.locator("#advice")).to_have_text("STOPPED")
        expect(page.locator("#why")).to_have_text(re.compile(r"Draw up about 5\d m .* Halt A. Press the button when"))
        bench.run_until(lambda sample: sample["speed_kmh"] > 8)
        expect(page.locator("#advice")).to_have_text("DRAW UP")
        expect(page.locator("#target")).to_have_text("Stop: Halt A")
        bench.run_until(advises("run"))
        assert (bench.sample["position_m"], bench.sample["uncertainty_m"]) == (3000, 0)
        expect(page.locator("#target")).to_contain_text("stop at 9000")
    assert page.evaluate("texts.length > 50 && texts.every(([, , fits]) => fits)")


def test_at_a_stop_it_counts_down_to_the_departure(page, line, tmp_path):
    timetable = write_timetable(tmp_path / "t.csv", ["stop at 0", "Halt A", "stop at 9000"], [250, 450], dwell_s=60)
    page.add_init_script(NOTE_TEXTS)
    with served(tmp_path / "x.run", route=line, timetable=timetable, gnss=True) as bench:
        page.goto(bench.url)
        bench.run_until(stands_near(3000))
        bench.run_until(20 + 310 - 45)
        expect(page.locator("#advice")).to_have_text("WAIT")
        expect(page.locator("#why")).to_have_text("Halt A. Departure at 08:05:10.")
        expect(page.locator("#clock")).to_have_text(re.compile(r"08:04:[23]\d"))
        expect(page.locator("#seconds")).to_have_text(re.compile(r"^[34]\d$"))
        expect(page.locator("#lamp")).not_to_have_css("background-color", GREEN)
        bench.run_until(advises("run"))
        assert bench.scene.train.time_s == pytest.approx(20 + 310, abs=0.5)
        expect(page.locator("#lamp")).to_have_css("background-color", GREEN)
    assert page.evaluate("texts.some(([canvas, text]) => canvas === 'map' && text === 'Halt A')")


def test_a_dead_sensor_shows_no_speed_and_says_what_to_do(page, tmp_path):
    with served(tmp_path / "x.run", fault="dead-axle@130+20") as bench:
        page.goto(bench.url)
        bench.run_until(133)
        expect(page.locator("#why")).to_contain_text("Drive by the train's own speedometer")
        assert page.inner_text("#speed") == "–"
        bench.run_until(150.5)
        expect(page.locator("#why")).to_contain_text("set it in the crew's view")
        assert int(page.inner_text("#speed")) == pytest.approx(3.6 * bench.scene.train.speed_ms, abs=2)


def test_without_data_an_order_is_refused_or_its_outcome_is_told(page, tmp_path):
    with served(tmp_path / "x.run") as bench:
        page.goto(bench.url)
        page.click("#to-crew")
        page.fill("#place-m", "15000")
        bench.run_until(70)
        command = bench.feed.board.command

        def falling_silent(operation, *arguments):
            """The board has this order, but its reply is lost."""
            if operation == p.SET_RAIL:
                bench.scene.faults = [Fault("usb-suspend", 0, 79)]
            return command(operation, *arguments)

        bench.feed.board.command = falling_silent
        page.click("[data-rail=poor]")
        expect(page.locator("#answer")).to_contain_text("has not answered")
        expect(page.locator("#advice")).to_have_text("NO DATA")
        for button in ("[data-rail=dry]", "#place button"):
            page.evaluate("answer.textContent = ''")
            page.click(button)
            expect(page.locator("#answer")).to_contain_text("no data from the board, so nothing was changed")
        bench.run_until(85)
        expect(page.locator("#answer")).to_have_text("Rail poor: the board did carry that out.")
        expect(page.locator("[data-rail=poor]")).to_have_attribute("aria-pressed", "true")
        assert bench.stop()["lost"] == 0
    assert [event["rail"] for event in events(tmp_path / "x.run", "rail")] == ["poor"]
    assert len(events(tmp_path / "x.run", "position")) == 1  # the bench's own


def test_a_double_tap_shifts_no_train_and_makes_one_mark(page, tmp_path):
    with served(tmp_path / "x.run") as bench:
        page.goto(bench.url)
        page.click("#to-crew")
        bench.run_until(30)
        page.dblclick("#mark button")
        expect(page.locator("#answer")).to_contain_text("Marked")
        page.fill("#place-m", "14000")
        page.dblclick("#place button")
        expect(page.locator("#asked")).to_contain_text("The train is moving")
        box = page.locator("#confirm").bounding_box()
        assert bench.sample["position_m"] < 1000
        page.click("#cancel")
        page.evaluate(
            """async ([x, y]) => {
            document.querySelector("#place button").click();
            while (question.hidden) {
                await new Promise((resolve) => setTimeout(resolve, 20));
                document.querySelector("#place button").click();
            }
            document.elementFromPoint(x, y).click();  // the second tap, just where the question has appeared
            window.stillAsked = !question.hidden;
        }""",
            [box["x"] + 5, box["y"] + 5],
        )
        assert page.evaluate("stillAsked")
        page.click("#confirm")
        expect(page.locator("#position")).to_have_text(re.compile(r"^140\d\d"))
        bench.stop()
    assert len(events(tmp_path / "x.run", "mark")) == 1
    assert [event["position_mm"] for event in events(tmp_path / "x.run", "position")] == [0, 14_000_000]


def test_an_overspeed_asks_for_few_curves(page, tmp_path):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    with served(
        tmp_path / "x.run",
        route=write_route(tmp_path / "r.csv", route_of((0, 0, 40), (8000, 0, 100), (9000, 0, 100))),
        fault="driver-ignores@20",
    ) as bench:
        page.goto(bench.url)
        bench.run_until(advises("brake"))
        expect(page.locator("#why")).to_contain_text("Overspeed")
        page.wait_for_function("seq => document.body.dataset.seq > seq + 40", arg=bench.sample["seq"])
        assert page.inner_text("#counted") == "Keep to"
    assert sum("curve?" in url for url in requests) <= 2


def test_an_early_estimate_gives_no_verdict_and_says_what_to_drive(page, tmp_path):
    page.unroute("**/estimate")
    with served(tmp_path / "x.run", gnss=True) as bench:
        page.goto(bench.url)
        bench.run_until(26)
        page.click("#to-crew")
        expect(page.locator("#drive-next")).to_contain_text("Coast from 100 down to 20 km/h")
        assert (page.inner_text("#estimate"), page.inner_text("#verdict")) == ("Not enough running yet", "")
        assert "coasting" in page.inner_text("#legend")


def test_the_sound_is_remembered_and_resumes_at_the_first_touch(page, tmp_path):
    page.add_init_script("""
        window.AudioContext = class extends AudioContext {  // as in a browser that has not been touched yet
            touched = false;
            get state() { return this.touched ? "running" : "suspended"; }
            async resume() { this.touched = true; this.onstatechange(); }
        };
    """)
    with served(tmp_path / "x.run") as bench:
        page.goto(bench.url)
        expect(page.locator("#sound")).to_have_text("Sound off")
        page.click("#sound")
        expect(page.locator("#sound")).to_have_text("Sound on")
        page.reload()
        expect(page.locator("#sound.urgent")).to_have_text("Touch for sound")
        page.click("#lamp")
        expect(page.locator("#sound")).to_have_text("Sound on")


def test_on_a_phone_the_controls_suit_a_finger_and_the_answers_are_in_view(page, tmp_path):
    page.set_viewport_size({"width": 360, "height": 640})
    with served(tmp_path / "x.run") as bench:
        page.goto(bench.url)
        page.click("#to-crew")
        page.click("#edit-sheet")
        page.click("#add-restriction")
        sizes = page.eval_on_selector_all("button, input, select", "all => all.map((one) => one.offsetHeight)")
        assert min(filter(None, sizes)) >= 48
        page.click("[data-rail=dry]")
        expect(page.locator("[data-rail][aria-pressed=true]")).to_have_text("Dry")
        page.fill("#place-m", "90000")
        page.click("#place button")
        expect(page.locator("#answer")).to_contain_text("must be from")
        for name in ("#answer", "#advice"):
            expect(page.locator(name)).to_be_in_viewport(ratio=1)
        page.click("#to-driver")
        expect(page.locator("#answer")).to_be_empty()
    widest = """() => {
        const texts = { speed: 160, limit: 160, advice: "NO ADVICE", metres: 28888, seconds: 888 };
        for (const [id, text] of Object.entries(texts)) document.getElementById(id).textContent = text;
        return [document.documentElement, ...document.querySelectorAll(".tile, .sign, .row")]
            .filter((box) => box.scrollWidth > box.clientWidth).map((box) => box.id || box.tagName);
    }"""
    for width, height in ((320, 568), (360, 640), (568, 320), (800, 480), (1024, 768), (1920, 1080)):
        page.set_viewport_size({"width": width, "height": height})
        for view in ("crew", "driver"):
            page.click(f"#to-{view}")
            assert page.evaluate(widest) == [], (width, view)
            expect(page.locator("nav")).to_be_in_viewport(ratio=1)
