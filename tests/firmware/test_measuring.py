import numpy as np
import pytest

from _rosseck_fw import protocol as p
from _rosseck_fw.reading import Reading
from _rosseck_hil.sensors import Slip, State
from support import changed, desk


def errors_kmh(samples):
    return [abs(sample["speed_kmh"] - sample["true_kmh"]) for sample in samples if sample["true_kmh"] >= 5]


@pytest.mark.parametrize("acceleration", [0.1, 0.5, 1.3])
def test_speed_holds_from_rest_to_line_speed_and_back(locomotive, acceleration, figure):
    with desk(locomotive) as bench:
        samples = (
            bench.run(44 / acceleration, acceleration) + bench.run(5) + bench.run(44 / acceleration + 1, -acceleration)
        )
    figure(f"speed error from 5 km/h up at ±{acceleration} m/s²: {max(errors_kmh(samples)):.3f} km/h")
    assert max(errors_kmh(samples)) <= 0.3
    assert samples[-1]["position_m"] == pytest.approx(samples[-1]["true_m"], abs=0.15)
    assert not any(sample["flags"] & (p.SLIP | p.SLIDE) for sample in samples)


@pytest.mark.parametrize("speed_kmh", [5, 5.5, 8, 40, 200])
def test_speed_follows_sudden_changes_of_acceleration(locomotive, speed_kmh):
    with desk(locomotive, speed_kmh=speed_kmh) as bench:
        samples = bench.run(3) + bench.run(2, 1.0) + bench.run(2, -1.0) + bench.run(3)
    assert max(errors_kmh(samples)) <= 0.3


@pytest.mark.parametrize("deceleration", [0.05, 0.5, 2])
def test_speed_reads_zero_within_a_second_of_stopping(locomotive, deceleration):
    with desk(locomotive, speed_kmh=10) as bench:
        samples = bench.run(2.8 / deceleration + 3, -deceleration)
    stopped_s = next(sample["time_s"] for sample in samples if sample["true_kmh"] < 1e-6)
    assert not any(sample["speed_kmh"] for sample in samples if sample["time_s"] >= stopped_s + 1)


def test_clock_and_count_wrap_unnoticed(locomotive):
    with desk(locomotive, placed=False) as bench:
        sensors = bench.sensors
        sensors.first_ticks, sensors.first_count = p.TICKS_MASK - 20_000_000, p.PULSES_MASK - 3000
        bench.run(3)
        samples = bench.run(30, 0.5)
    assert samples[-1]["pulses"] < samples[0]["pulses"]
    assert max(errors_kmh(samples)) <= 0.3
    assert np.diff([sample["time_s"] for sample in samples]) == pytest.approx(0.05)


def test_backing_takes_position_back_and_withdraws_advice(locomotive):
    with desk(locomotive) as bench:
        bench.run(10, 0.5)
        stood = bench.run(12, -0.5)[-1]
        for seconds in np.arange(1, 121) / 20:
            state = State(bench.time_s + seconds, bench.travel_m - seconds**2 / 4, -seconds / 2, -0.5)
            back = bench.tick(bench.sensors.read(state))
    assert back["speed_kmh"] == pytest.approx(10.8, abs=0.3)
    assert back["position_m"] == pytest.approx(stood["position_m"] - 9, abs=0.2)
    assert back["flags"] & p.BACKING
    assert back["flags"] & p.WHEEL_BACKWARD
    assert back["advice"] == p.UNAVAILABLE


@pytest.mark.parametrize("notch", [3, 9, -2])
def test_effort_is_within_a_percent_of_the_curve(locomotive, notch, figure):
    curve = locomotive.drive.curve[notch == 9]
    worst = 0
    with desk(locomotive, speed_kmh=20) as bench:
        for current in range(75, 751, 45):
            effort = np.mean([sample["effort_kn"] for sample in bench.run(1, current_a=current, notch=notch)])
            force = 4 * np.interp(current, curve.current_a, curve.torque_nm) * 3.6 / 0.625 / 1000
            worst = max(worst, abs(effort / (force * 0.97 if notch > 0 else -force / 0.97) - 1))
    figure(f"effort error in notch {notch}, means of 1 s: {worst:.2%}")
    assert worst <= 0.01


def test_calibration_and_notch_codes(locomotive):
    sensors = {
        "current_zero_code": 400,
        "current_a_per_code": 0.25,
        "voltage_v_per_code": 2,
        "notch_of_code": [0, 4, 9],
    }
    with desk(changed(locomotive, sensors=sensors)) as bench:
        sample = bench.tick(Reading(0, 0, 0, 2000 * 16, 3548 * 16, 2 | p.IN_BRAKE, 0, b""))
    assert (sample["current_a"], sample["voltage_v"], sample["notch"]) == (400, 3000, 9)


def test_a_current_beyond_the_curve_is_flagged(locomotive):
    with desk(locomotive, speed_kmh=20) as bench:
        assert not bench.run(0.1, current_a=740, notch=2)[-1]["flags"] & p.BEYOND_CURVE
        assert bench.run(0.1, current_a=760, notch=2)[-1]["flags"] & p.BEYOND_CURVE


@pytest.mark.parametrize(
    ("state", "sensors", "flagged"),
    [
        ({"notch": 5}, {}, False),
        ({"notch": 0}, {}, True),
        ({"notch": 5, "voltage_v": 600}, {}, True),
        ({"notch": -1, "voltage_v": 0}, {}, False),
        ({"notch": 1}, {"notch_voltage_ratio": [0.25, 0.5]}, True),
        ({"notch": 2}, {"notch_voltage_ratio": [0.25, 0.5], "notch_resistance_ohm": [0.3, 0.3]}, False),
        ({"notch": 2}, {"notch_voltage_ratio": [0.25, 1.0], "notch_resistance_ohm": [0.3, 0.3]}, True),
    ],
)
def test_cross_check(locomotive, state, sensors, flagged):
    # 400 A at 60 km/h is 2 MW, or 1,240 V across each motor.
    with desk(changed(locomotive, sensors=sensors), speed_kmh=60) as bench:
        assert bool(bench.run(2, current_a=400, **state)[-1]["flags"] & p.CROSS_CHECK) == flagged


def test_slip_is_flagged_and_bridged(locomotive):
    with desk(locomotive, speed_kmh=30) as bench:
        bench.sensors.slips.append(Slip(bench.time_s + 3, 3, 4))
        samples = bench.run(12, 0.3)
    assert any(sample["flags"] & p.SLIP for sample in samples)
    assert not samples[-1]["flags"] & p.SLIP
    assert max(errors_kmh(samples)) < 5  # the wheel was 14 km/h ahead
    gone_m = samples[-1]["true_m"] - bench.travel_origin_m
    assert 0 <= samples[-1]["position_m"] - gone_m <= samples[-1]["uncertainty_m"]


@pytest.mark.parametrize("speed_kmh", [0, 4, 80])
def test_a_dead_sensor_under_power_withdraws_advice_within_two_seconds(locomotive, speed_kmh):
    with desk(locomotive, speed_kmh=speed_kmh) as bench:
        assert bench.run(2)[-1]["advice"] == p.RUN
        bench.sensors.faults = {"dead-axle"}
        samples = bench.run(30, 0.2, current_a=400, notch=4)
    assert all(sample["advice"] == p.UNAVAILABLE for sample in samples[39:])
    assert samples[39]["flags"] & p.SPEED_FAULT
