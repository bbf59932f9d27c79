import struct
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import chain

import numpy as np
import pynmea2
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from _rosseck_fw import protocol as p
from _rosseck_fw.position.course import Course
from _rosseck_fw.position.nmea import DAY_MS, Receiver
from _rosseck_hil import receiver as simulated
from rosseck import RosseckError
from rosseck._files.inputs import Inputs
from rosseck._model.earth import Plane
from support import changed, desk, long_route, route_of
from support.stand_in import StandIn

STRAIGHT = simulated.with_a_course(route_of((0, 0), (9000, 0)))


def heard(data, size=p.MOST_HEARD):
    receiver = Receiver()
    fixes = (receiver.hear(data[at : at + size], at) for at in range(0, len(data), size))
    return list(filter(None, fixes))


@pytest.mark.parametrize("name", ["mt3339", "quectel-L70", "ublox-neo-m8n", "ublox-neo-m9n-nmea"])
@pytest.mark.parametrize("size", [1, 47])
def test_real_receivers_give_what_a_library_reads(name, size, reference):
    data = (reference / "gnss" / "receivers" / f"{name}.log").read_bytes()
    lines = [line for line in data.decode("latin-1").splitlines() if line[:1] == "$" and line[3:6] == "GGA"]
    expected = [(one.latitude, one.longitude, one.altitude) for one in map(pynmea2.parse, lines)]
    found = [(fix.latitude / 1e7, fix.longitude / 1e7, fix.altitude_cm / 100) for fix in heard(data, size)]
    assert np.array(found) == pytest.approx(np.array(expected), abs=2e-7)
    assert bool(found) == (name != "ublox-neo-m8n")


@given(st.datetimes(datetime(2000, 1, 1), datetime(2099, 1, 1)), st.floats(-89, 89), st.floats(-179.9, 179.9))
def test_any_place_and_date(when, latitude, longitude):
    when = when.replace(tzinfo=UTC, microsecond=0)
    (fix,) = heard(simulated.sentences(when, latitude, longitude, -3.2))
    assert (fix.latitude / 1e7, fix.longitude / 1e7) == pytest.approx((latitude, longitude), abs=2e-7)
    assert (fix.day * DAY_MS + fix.clock_ms, fix.altitude_cm) == (1000 * when.timestamp(), -320)


FIELD = st.sampled_from(["", "A", "1", "N", "E", "-", ".", "1e9", "9" * 30, "120000.00", "5104.0859", "010626", "-1.5"])


@given(st.lists(st.binary(max_size=40) | st.tuples(st.sampled_from(["GPGGA", "GNRMC"]), st.lists(FIELD, max_size=14))))
@settings(max_examples=500)
def test_no_input_breaks_the_parser_or_hides_the_next_fix(pieces):
    def checked(kind, fields):
        body = ",".join([kind, *fields])
        return f"${body}*{pynmea2.NMEASentence.checksum(body):02X}".encode()

    noise = b"".join(piece if isinstance(piece, bytes) else checked(*piece) for piece in pieces)
    fixes = heard(noise + simulated.sentences(simulated.NOON + timedelta(hours=3), 50, 8, 100), 31)
    assert fixes[-1].latitude == 500_000_000
    assert all(len(fix.block(0, 0)) == struct.calcsize(p.FIX_BLOCK) for fix in fixes)


def ride(bench, route, from_m, seconds, heading=1, seed=0, drift_ms=0.0):
    """At the desk's own speed along this line, which need not be the board's."""
    receiver, origin_m, samples = simulated.Receiver(route, heading, 0, seed), bench.travel_m, []
    for tick in range(20 * seconds):
        along_m = heading * from_m + abs(bench.travel_m - origin_m)
        receiver.follow(bench.time_s, along_m + drift_ms * tick / 20, bench.speed_ms, set())
        (sample,) = bench.run(0.05, heard=receiver.wire.arrived(bench.time_s + 0.05, p.MOST_HEARD))
        samples.append(sample | {"error_m": sample["position_m"] - heading * (along_m + 0.05 * bench.speed_ms)})
    return samples


@pytest.mark.parametrize("heading", [1, -1])
def test_the_board_finds_its_place_and_direction(heading, example):
    with desk(example, STRAIGHT, 90, placed=False) as bench:
        samples = ride(bench, STRAIGHT, 4000, 12, heading)
    assert samples[-1]["advice"] == p.RUN
    assert bool(samples[-1]["flags"] & p.REVERSE) == (heading < 0)
    assert all(abs(one["error_m"]) <= one["uncertainty_m"] for one in samples if one["advice"])


def test_the_board_finds_its_place_on_a_long_route(example):
    route = simulated.with_a_course(long_route())
    with desk(example, route, 90, placed=False) as bench:
        samples = ride(bench, route, 250_000, 8)
    assert samples[-1]["advice"] != p.UNAVAILABLE


def test_a_jump_does_not_move_the_train(example):
    with desk(example, STRAIGHT, 72, placed=False) as bench:
        ride(bench, STRAIGHT, 1000, 60)
        samples = ride(bench, STRAIGHT, 2200 + 300, 30)  # all of it along the line
    assert all(one["advice"] == p.RUN and abs(one["error_m"] + 300) <= one["uncertainty_m"] for one in samples)


@pytest.mark.parametrize("drift_ms", [0.5, -0.7, 2.0])
def test_a_drift_along_the_line_is_undone_and_the_fixes_are_taken_again_after_it(drift_ms, example):
    with desk(example, STRAIGHT, 72, placed=False) as bench:
        ride(bench, STRAIGHT, 1000, 60)
        drifting = ride(bench, STRAIGHT, 2200, 70, drift_ms=drift_ms)
        after = ride(bench, STRAIGHT, 3600, 30)
    assert all(one["advice"] == p.RUN and abs(one["error_m"]) <= one["uncertainty_m"] for one in drifting + after)
    assert abs(drifting[-1]["error_m"]) < 8
    assert abs(after[-1]["error_m"]) < 5
    assert after[-1]["uncertainty_m"] < 12


@pytest.mark.parametrize(("more_steps", "off_from"), [(0, 1050), (60, 1350)], ids=["short", "20,000 points long"])
def test_a_train_that_leaves_the_route_gets_no_advice(more_steps, off_from, example, monkeypatch):
    branch = simulated.with_a_course(route_of((0, 0), (1500, 0, np.inf, 800), (2000, 0), (9000, 0)))
    search = Course.search
    monkeypatch.setattr(Course, "search", lambda course: chain([None] * more_steps, search(course)))
    with desk(example, STRAIGHT, 54, placed=False) as bench:
        samples = ride(bench, branch, 1000, 70)
    assert samples[600]["advice"] == p.RUN
    assert all(one["advice"] == p.UNAVAILABLE and one["flags"] & p.OFF_ROUTE for one in samples[off_from:])


def test_where_two_parts_of_the_route_lie_side_by_side_it_waits(example):
    bend = 150 * np.exp(1j * np.linspace(-np.pi / 2, np.pi / 2, 20)) + 2300 + 3j
    points = np.concatenate([[0, 2000], bend, [2000 + 6j, 6j]])
    at_m = np.append(0, np.cumsum(np.abs(np.diff(points))))
    latitude, longitude = Plane(np.array([50.0]), np.array([8.0])).places(points)
    hairpin = replace(route_of(*((at, 0) for at in at_m)), latitude=latitude, longitude=longitude)
    with desk(example, hairpin, 54, placed=False) as bench:
        samples = ride(bench, hairpin, 1500, 50)
    assert {one["advice"] for one in samples[:660]} == {p.UNAVAILABLE}
    assert samples[-1]["advice"] == p.RUN


def test_a_train_that_turns_back_is_followed(example):
    with desk(example, STRAIGHT, 36, placed=False) as bench:
        ride(bench, STRAIGHT, 3000, 20)
        bench.run(12, -1.0)
        bench.sign = -1
        bench.run(10, 1.0)
        samples = ride(bench, STRAIGHT, 3200, 25, -1)
    assert samples[-1]["advice"] == p.RUN
    assert samples[-1]["flags"] & p.REVERSE
    assert abs(samples[-1]["error_m"]) < 6


@pytest.mark.parametrize(
    ("ending", "measured"), [("", True), (",A", True), (",D,V", True), (",E", False), (",M", False), (",S,V", False)]
)
def test_board_and_host_take_only_measured_fixes_from_rmc(ending, measured, tmp_path):
    bodies = [f"GNRMC,12000{at}.00,A,5000.0{at}00,N,00800.0000,E,36.0,0.0,010626,,{ending}" for at in range(9)]
    data = "".join(f"${body}*{pynmea2.NMEASentence.checksum(body):02X}\r\n" for body in bodies).encode()
    (path := tmp_path / "x.nmea").write_bytes(data)
    assert bool(heard(data, 40)) == measured
    if measured:
        assert Inputs().runs(path, None)[0].date == "2026-06-01"
    else:
        with pytest.raises(RosseckError, match="no GGA or RMC sentence with a fix"):
            Inputs().runs(path, None)


@pytest.mark.parametrize("baud", [38_400, 115_200])
def test_the_board_keeps_up_with_a_receiver_that_fills_its_line(baud, example, tmp_path):
    satellites = b"$GPGSV,3,1,12,01,40,083,46,02,17,308,41,12,07,344,39,14,22,228,45*76\r\n" * 200
    seconds = (simulated.sentences(simulated.NOON + timedelta(seconds=at), 50, 8, 100) for at in range(10))
    (path := tmp_path / "heard").write_bytes(b"".join((second + satellites)[: baud // 10] for second in seconds))
    board = StandIn(tmp_path, changed(example, sensors={"receiver": True, "receiver_baud": baud}))
    times_s = board.run(8, receiver=str(path)).streams[0].fix_column("fix_unix_s")
    taken_s = np.unique(times_s[np.isfinite(times_s)]) - simulated.NOON.timestamp()
    assert set(range(1, 8)) <= set(taken_s.tolist())
