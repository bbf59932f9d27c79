"""The day sheet and the timetables of real workings, in the commands that need no board."""

import numpy as np
import pytest

import rosseck
from rosseck import RosseckError
from rosseck._compile.setup import unpack_given, unpack_setup
from rosseck._files.inputs import Inputs
from rosseck._link.frames import Document, frames_in
from rosseck._model.day import Given, work_out
from rosseck._model.working import lay_on
from support import DATA, EXAMPLES, changed, compiled, edited, read_csv, warned

DAY = DATA / "day"
FILES = {"train": EXAMPLES / "locomotive.toml", "route": DAY / "three-stops.csv"}
RESTRICTION = "[[restriction]]\nfrom_m = 4000\nto_m = 4600\nspeed_kmh = 40\n"
RING = "position_m,gradient_permille,speed_limit_kmh,stop\n0,0,80,A\n1000,0,80,B\n2000,0,40,C\n3000,0,80,A\n"


def written(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def trips_of(tmp_path, rows, route=FILES["route"], head="stop,arrival,departure"):
    timetable = Inputs().timetable(written(tmp_path / "t.csv", f"{head}\n{rows}"))
    trips = lay_on(timetable, Inputs().route(route), False, [])
    return [(trip.heading, [point.position_m for point in trip.points if point.halts]) for trip in trips]


def test_a_plan_under_a_sheet_is_that_of_the_edited_files(tmp_path):
    sheet = written(tmp_path / "day.toml", f'length_m = 300\nrail = "poor"\npass = ["b"]\n{RESTRICTION}')
    rows = "0,0,100,A\n4000,0,40,\n4600,0,100,\n6000,0,100,C\n"
    route = written(tmp_path / "r.csv", f"position_m,gradient_permille,speed_limit_kmh,stop\n{rows}")
    by_hand = rosseck.plan(train=edited(FILES["train"], tmp_path / "t.toml", length_m=300), route=route, rail="poor")
    result = rosseck.plan(**FILES, day_sheet=sheet)
    assert result["time_s"] == pytest.approx(by_hand["time_s"], rel=1e-4)
    assert [stop["name"] for stop in result["stops"]] == ["C"]
    assert result["warnings"] == []
    assert warned(rosseck.plan(**FILES, day_sheet=sheet, rail="dry"), "--rail dry is used")


def test_more_mass_slows_the_train_and_is_doubted_until_the_brake_is_given(tmp_path):
    files = FILES | {"train": DAY / "freight.toml"}
    heavy = rosseck.plan(**files, day_sheet=written(tmp_path / "a.toml", "mass_t = 1600\n"))
    weak = rosseck.plan(**files, day_sheet=written(tmp_path / "b.toml", "mass_t = 1600\nbrake_percentage = 45\n"))
    assert rosseck.plan(**files)["time_s"] < heavy["time_s"] < weak["time_s"]
    assert warned(heavy, "give brake_percentage")
    assert not warned(weak, "give brake_percentage")


def test_wagons_give_the_mass_and_the_length(tmp_path):
    train = Inputs().train(
        edited(FILES["train"], tmp_path / "t.toml", wagons={"count": 8}, locomotive={"length_m": 16})
    )
    formed = Inputs().day_sheet(written(tmp_path / "day.toml", "wagons = 12\n")).formed(train, [])
    assert (formed.mass_t, formed.length_m) == pytest.approx((80 + 1.5 * 340, 16 + 1.5 * 184))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mass = 600", "unknown key mass. Did you mean mass_t"),
        ('passes = ["B"]', "Did you mean pass"),
        ("mass_t = 620000", "in tonnes"),
        ("mass_t = 60", "less than the locomotive's"),
        ('pass = ["Bb"]', "no stop 'Bb' to pass. Did you mean 'B'"),
        ('pass = ["C"]', "is an end of"),
        ('rail = "icy"', "rail is 'icy'"),
        ("brake_percentage = 90", "give both brake_percentage and brake_regime"),
        ('brake_percentage = 90\nbrake_regime = "passenger-P"\nlength_m = 1000', "holds from 0 to 900 m"),
        ("wagons = 12", r"\[wagons\] with its count is missing"),
        (RESTRICTION.replace("4000", "4.0").replace("4600", "4.6"), "in metres, not kilometres"),
        (RESTRICTION.replace("= 4000", "= 9000").replace("4600", "9600"), "is not on three-stops.csv"),
        ("[[restriction]]\nfrom_m = 10\nto_m = 900", r"restriction\[1\].speed_kmh is missing"),
    ],
)
def test_a_sheet_that_cannot_be_right_is_refused(text, cause, tmp_path):
    with pytest.raises(RosseckError, match=cause):
        rosseck.deploy(**FILES, day_sheet=written(tmp_path / "day.toml", text), check=True)


def test_the_board_carries_what_is_needed_to_lift_a_restriction(example, tmp_path):
    sheet = Inputs().day_sheet(written(tmp_path / "day.toml", f'mass_t = 500\npass = ["B"]\n{RESTRICTION}'))
    route, timetable = Inputs().route(FILES["route"]), Inputs().timetable(DAY / "return-times.csv")
    setup = Document()
    for frame in frames_in(compiled(example, route, timetable=timetable, sheet=sheet)["setup.run"]):
        setup.add(frame)
    train, in_force = unpack_setup(setup.data)
    assert (train.mass_t, in_force.speed_limit_kmh.min(), len(in_force.stops)) == (500, 40, 2)
    given = unpack_given(setup.data)
    assert (given.train.mass_t, given.route.speed_limit_kmh.min(), given.route.stops) == (420, 100, route.stops)
    assert given.sheet.document() == sheet.document()
    assert given.timetable.calls == timetable.calls


def test_a_working_is_planned_trip_after_trip(tmp_path):
    out, plot = tmp_path / "plan.csv", tmp_path / "plan.png"
    result = rosseck.plan(**FILES, timetable=DAY / "return-times.csv", out=out, plot=plot)
    arrivals = [(point["name"], point["arrival"]) for point in result["timetable"]]
    assert arrivals == [("B", "08:03:30"), ("C", "08:07:30"), ("B", "08:18:30"), ("A", "08:22:30")]
    assert result["time_s"] == pytest.approx(4 * 210, abs=1)
    assert (np.diff(result["profile"]["time_s"]) >= 0).all()
    assert [row["stop"] for row in read_csv(out) if row["stop"]] == list("ABCCBA")


def test_a_bare_time_at_a_station_is_a_passing_time():
    result = rosseck.plan(**FILES, timetable=DAY / "express-times.csv")
    assert [(point["name"], point["halts"]) for point in result["timetable"]] == [("B", False), ("C", True)]
    assert np.interp(3000, result["profile"]["position_m"], result["profile"]["speed_kmh"]) > 40


@pytest.mark.parametrize(
    ("head", "rows", "halts"),
    [
        ("stop,arrival,departure", "A,,8:00\nB,pass,8:03\nC,8:06,", False),
        ("stop,arrival,departure", "A,,8:00\nB,|,|\nC,8:06,", False),
        ("stop,arrival,departure,passing", "A,,8:00,\nB,,,8:03\nC,8:06,,", False),
        ("stop,arrival,departure", "A,,8:00\nB,8:03,\nC,8:08,", True),
        ("stop,time", "A,8:00\nB,8:03\nC,8:08", True),
        ("position_m,time", "0,8:00\n3000,8:03\n6000,8:08", True),
    ],
)
def test_the_ways_to_write_a_passing_time_and_a_halt(head, rows, halts, tmp_path):
    assert trips_of(tmp_path, rows, head=head) == [(1, [0, 3000, 6000] if halts else [0, 6000])]


def test_each_trip_has_its_own_stops_and_may_turn_short(tmp_path):
    rows = "A,,8:00\nB,pass,8:03\nC,8:06,8:10\nB,8:14,8:20\nC,8:24,"
    assert trips_of(tmp_path, rows) == [(1, [0, 6000]), (-1, [6000, 3000]), (1, [3000, 6000])]


@pytest.mark.parametrize(
    ("names", "trips"),
    [
        ("ABCABCA", [(1, [0, 1000, 2000, 3000])] * 2),
        ("ACBACB", [(-1, [3000, 2000, 1000, 0]), (-1, [3000, 2000, 1000])]),
        ("CAB", [(1, [2000, 3000]), (1, [0, 1000])]),
        ("ABCACBA", [(1, [0, 1000, 2000, 3000]), (-1, [3000, 2000, 1000, 0])]),
    ],
)
def test_the_laps_of_a_ring(names, trips, tmp_path):
    rows = "\n".join(f"{name},8:{5 * row:02},8:{5 * row + 1:02}" for row, name in enumerate(names))
    assert trips_of(tmp_path, rows, written(tmp_path / "ring.csv", RING)) == trips


def test_a_lap_begins_under_the_limit_that_the_rear_is_still_in(example, tmp_path):
    rows = "\n".join(f"{name},8:{5 * row:02},8:{5 * row + 1:02}" for row, name in enumerate("ABCAB"))
    timetable = Inputs().timetable(written(tmp_path / "t.csv", f"stop,arrival,departure\n{rows}"))
    day = work_out(Given(example, Inputs().route(written(tmp_path / "ring.csv", RING)), timetable=timetable), [])
    assert day.route.speed_limit_kmh[:2].tolist() == [40, 80]
    with pytest.raises(RosseckError, match="each lap of a ring, must begin and end with a halt"):
        trips_of(tmp_path, "A,,8:00\nB,8:02,8:03\nC,8:05,8:06\nA,pass,8:08\nB,8:10,", tmp_path / "ring.csv")


def test_an_antenna_at_the_rear_moves_with_the_length(example, tmp_path):
    train = changed(example, sensors={"antenna_m": 5, "antenna_reverse_m": 195})
    sensors = Inputs().day_sheet(written(tmp_path / "day.toml", "length_m = 300\n")).formed(train, []).sensors
    assert (sensors.antenna_m, sensors.antenna_reverse_m) == (5, 295)


def test_a_restriction_that_spoils_the_running_time_is_still_deployed(tmp_path):
    sheet = written(tmp_path / "day.toml", RESTRICTION.replace("4000", "400"))
    assert warned(rosseck.deploy(**FILES, time=450, day_sheet=sheet, check=True), "No coasting is advised")
