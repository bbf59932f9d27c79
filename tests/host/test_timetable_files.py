"""Timetables as people save them, SFERA journeys, and OSRD's trains."""

import json
from dataclasses import replace
from datetime import time, timedelta

import numpy as np
import pytest

import rosseck
from _rosseck_hil.duty import Duty
from rosseck import RosseckError
from rosseck._files.inputs import Inputs
from rosseck._model.route import Route, Stop
from rosseck._model.timetable import clock_text
from rosseck._model.working import lay_on
from support.journeys import RAILJSON, SFERA
from support.saving import Reader, xlsx

STOPS = (Stop(0.0, "Au"), Stop(2000.0, "Berg"), Stop(5000.0, "Celle"))
LINE = Route("line", np.array([0.0, 2000, 5000]), np.zeros(3), np.full(3, 80.0), np.full(3, np.inf), STOPS)
HEAD = "stop,arrival,departure\n"
SAVED = {
    "plain": f"{HEAD}Au,,23:50\nBerg,23:59,00:01\nCelle,00:10,\n",
    "seconds, and markers": f"{HEAD}Au,-,23:50:00\nBerg,23:59:00,0:01:00\nCelle,00:10:00,NA\n",
    "past 24": f"{HEAD}Au,,23:50\nBerg,23:59,24:01\nCelle,24:10,\n",
    "German": "Fahrplan 7\n\nBahnhof;an;ab\nAU;;23.50\n berg ;23.59;0.01\nCelle;0.10;\n",
    "no colons": f"{HEAD}Au,,2350\nBerg,2359,1\nCelle,10,\n",
    "am and pm": f"{HEAD}Au,,11:50 PM\nBerg,11:59 pm,12:01 AM\nCelle,12:10 a.m.,\n",
    "dates": f"{HEAD}Au,,4.5.2026 23:50\nBerg,4.5.2026 23:59,5.5.2026 00:01\nCelle,2026-05-05T00:10:00,\n",
    "one column": "station,time\nAu,23:50\nBerg,23:59\nBerg,00:01\nCelle,00:10\n",
    "fractions of a day": f"{HEAD}Au,,0.993055556\nBerg,0.999305556,0.000694444\nCelle,1.006944444,\n",
    "workbook": xlsx(
        [
            ["Stop", "Arr", "Dep"],
            ["Au", None, time(23, 50)],
            ["Berg", time(23, 59), timedelta(hours=24, minutes=1)],
            ["Celle", 0.1, None],
        ]
    ),
}


def times_of(schedule):
    points = schedule.points
    return [points[0].departure_s, points[1].arrival_s, points[1].departure_s, points[2].arrival_s]


@pytest.mark.parametrize("kind", SAVED)
def test_a_timetable_across_midnight_as_it_is_saved(kind, tmp_path):
    read = Reader(tmp_path).timetable(SAVED[kind], "x.xlsx" if kind == "workbook" else "x.csv")
    assert times_of(lay_on(read, LINE, False, [])[0]) == [85_800, 86_340, 86_460, 87_000]
    assert read.utc_offset_s is None


def test_a_zone_is_kept_and_a_change_of_it_is_no_jump(tmp_path):
    text = f"{HEAD}Au,,01:50 CET\nBerg,01:59+01:00,03:01 CEST\nCelle,01:10Z,\n"
    (schedule,) = lay_on(Reader(tmp_path).timetable(text), LINE, False, [])
    assert [clock_text(schedule.utc_s(one))[:5] for one in times_of(schedule)] == ["00:50", "00:59", "01:01", "01:10"]


def test_a_stop_is_found_however_its_accent_is_encoded(tmp_path):
    line = replace(LINE, stops=(Stop(0.0, "Güsten"), *STOPS[1:]))
    (schedule,) = lay_on(Reader(tmp_path).timetable(f"{HEAD}Gu\u0308sten,,8:00\nBerg,8:05,\n"), line, False, [])
    assert schedule.points[0].name == "Güsten"
    assert Duty([schedule], {"gu\u0308sten": 25}).leaves_s(0) - Duty([schedule], {}).leaves_s(0) == 25
    with pytest.raises(RosseckError, match="leaves no stop 'Berg'. It leaves 'Güsten'"):
        Duty([schedule], {"Berg": 25})


def test_the_rows_give_the_direction_and_a_position_is_a_passing_time(tmp_path):
    text = "stop,position_km,arrival,departure\nCelle,,,8:00\n,3.5,8:02,\nAu,,8:09,\n"
    (schedule,) = lay_on(Reader(tmp_path).timetable(text), LINE, False, warnings := [])
    assert schedule.heading == -1
    assert "has no row for 'Berg'" in warnings[0]
    assert [(point.position_m, point.halts) for point in schedule.points] == [(5000, 1), (3500, 0), (2000, 1), (0, 1)]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("Au,,8:00\nBerk,8:05,\n", "no stop 'Berk'. It has 'Berg'"),
        ("Au,,8:00\nBerg,7:55,\n", "before the time above it"),
        ("Au,,8:00\nBerg,soon,\n", "line 3: 'soon' is not a time"),
        ("Au,,8:00\nBerg,8:75,\n", "line 3: '8:75' is not a time"),
        ("Au,,8:00\nBerg,#REF!,8:05\n", "line 3: arrival is '#REF!'"),
        ("Au,,8:00\nBerg,8:05,8:06\nBerg,8:10,8:11\n", "does not lie beyond"),
        ("Au,,8:00\nCelle,,\nBerg,8:10,\n", "must begin and end with a halt"),
        ("Au,,8:00\n,8:05,\n", "line 3: has a time, but no stop"),
        ("Au,,8:00\n", "at least two rows"),
    ],
)
def test_a_timetable_that_cannot_be_right_is_refused(rows, cause, tmp_path):
    with pytest.raises(RosseckError, match=cause):
        lay_on(Reader(tmp_path).timetable(HEAD + rows), LINE, False, [])


def test_a_journey_gives_its_line_with_a_reversed_segment_and_a_restriction(tmp_path):
    reader = Reader(tmp_path)
    route = reader.route(SFERA, "x.xml")
    assert route.stops == STOPS
    assert reader.warned("not used: Signal")
    assert route.position_m.tolist() == [0, 700, 900, 1200, 2000, 4000, 4600, 5000]
    assert route.gradient_permille[:-1].tolist() == [4, 4, 4, -2.5, -3, -3, -3]
    assert route.speed_limit_kmh[:-1].tolist() == [80, 40, 80, 80, 100, 60, 60]
    assert route.curve_radius_m[2:5].tolist() == [np.inf, 600, np.inf]
    assert route.position_m[route.tunnel][0] == 4600


@pytest.mark.parametrize(("tag", "doubted"), [("GradientAverage", False), ("GradientSteepest", True)])
def test_a_journeys_other_gradients_serve_too(tag, doubted, tmp_path):
    reader = Reader(tmp_path)
    route = reader.route(SFERA.replace("Gradient", tag), "x.xml")
    assert route.gradient_permille[2:5].tolist() == [4, -2.5, -3]
    assert reader.warned("overstates") == doubted


def test_a_journey_gives_its_times_in_utc(tmp_path):
    reader = Reader(tmp_path)
    (schedule,) = lay_on(reader.timetable(SFERA, "x.xml"), reader.route(SFERA, "x.xml"), False, [])
    assert [(point.position_m, point.name, point.halts) for point in schedule.points[1:3]] == [
        (2000, "Berg", True),
        (3200, "p", False),
    ]
    assert times_of(schedule) == [86_160, 86_370, 86_430, 86_540]
    assert (schedule.utc_offset_s, schedule.points[1].dwell_s) == (0, 20)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('JP_Status="Valid"', 'JP_Status="Invalid"', "marked Invalid"),
        ('<SegmentProfile SP_ID="2"', '<SegmentProfile SP_ID="3"', "segment '2', version 1, which is not in the file"),
        ('SP_VersionMajor="1" SP_Length="2000"', 'SP_VersionMajor="2" SP_Length="2000"', "segment '1', version 1"),
        ('location="1800"', 'location="3800"', "lies at 3800 m, off its 3000 m"),
        (' gradientDirection="Downhill"', "", "lacks its direction"),
        ("JourneyProfile", "Other", "no SFERA journey"),
        ("<SFERA_G2B_ReplyMessage>", '<!DOCTYPE x [<!ENTITY e SYSTEM "x">]><SFERA_G2B_ReplyMessage>', "DOCTYPE"),
    ],
)
def test_a_journey_that_is_not_whole_is_refused(old, new, cause, tmp_path):
    with pytest.raises(RosseckError, match=cause):
        Reader(tmp_path).route(SFERA.replace(old, new), "x.xml")


def test_an_osrd_train_in_our_units(tmp_path):
    reader = Reader(tmp_path)
    train = reader.train(json.dumps(RAILJSON), "x.json")
    assert (train.mass_t, train.length_m, train.brake.deceleration_ms2) == (150, 80, 0.7)
    assert train.max_speed_kmh == pytest.approx(144)
    assert train.traction.effort_kn == [160, 160, 40]
    assert train.resistance.at(72.0) * train.weight_kn == pytest.approx(1800 + 30 * 20 + 4 * 20**2)
    assert reader.warned("Not used: comfort_acceleration, the mode thermal")
    assert Inputs().train(f"{tmp_path / 'x.json'}#thermal").traction.effort_kn[0] == 80
    newer = {key: value for key, value in RAILJSON.items() if key != "gamma"} | {"const_gamma": 0.6}
    assert reader.train(json.dumps(newer), "x.json").brake.deceleration_ms2 == 0.6


def test_a_journey_is_planned_with_an_osrd_train(tmp_path):
    reader = Reader(tmp_path)
    journey = reader.write("x.xml", SFERA)
    result = rosseck.plan(train=reader.write("x.json", json.dumps(RAILJSON)), route=journey, timetable=journey)
    assert [point["arrival"] for point in result["timetable"]] == ["23:59:30", "00:02:20", "00:04:50"]
