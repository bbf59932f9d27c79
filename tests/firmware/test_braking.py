import pytest

from _rosseck_fw import protocol as p
from rosseck._model.braking import Brakes
from support import changed, desk, route_of


@pytest.fixture
def fitted(example):
    return changed(example, sensors={"brake_pressure": True})


@pytest.mark.parametrize(
    ("state", "teaches"),
    [({"cylinder": 0.8}, True), ({"cylinder": 0.2}, False), ({"cylinder": 0.4, "notch": -1, "current_a": 500}, False)],
)
def test_mostly_electric_braking_and_a_light_touch_teach_nothing(state, teaches, fitted):
    with desk(fitted, speed_kmh=90) as bench:
        bench.run(20, -0.3, braked=True, **state)
        factor = bench.run(2)[-1]["brake_factor"]
    mean_ms, full = 25 - 0.3 * 10, Brakes(fitted, "wet")
    resistance_ms2 = full.deceleration_ms2(mean_ms, 0) - full.alone_ms2(mean_ms)
    expected = (0.3 - resistance_ms2) / (0.8 * full.alone_ms2(mean_ms))
    assert (factor == pytest.approx(expected, abs=0.03)) if teaches else factor != factor


def test_a_driver_who_brakes_less_than_ordered_keeps_being_told_more(fitted):
    with desk(fitted, route_of((0, 0), (1000, 0)), speed_kmh=80) as bench:
        while bench.run(0.05)[0]["advice"] != p.BRAKE:
            pass
        samples = bench.run(25, -0.15, braked=True, cylinder=0.3)
    assert all(sample["flags"] & p.BRAKE_MORE for sample in samples[-100:])
    assert samples[-1]["brake_order"] == 1
    assert samples[-1]["brake_applied"] == 0.3
    assert samples[-1]["flags"] & p.WILL_MISS


def test_an_open_pressure_wire_is_flagged_and_the_advice_goes_on(fitted):
    with desk(fitted, speed_kmh=50) as bench:
        bench.sensors.faults = {"open-pressure"}
        sample = bench.run(1)[-1]
    assert sample["flags"] == p.PRESSURE_FAULT
    assert sample["advice"] == p.RUN


def test_a_change_of_rail_in_a_braking_is_solved_within_three_ticks(fitted):
    with desk(fitted, route_of((0, 0), (2500, 0)), speed_kmh=100) as bench:
        bench.instrument.rail = p.RAIL_DRY
        while bench.run(0.05)[0]["advice"] != p.BRAKE:
            pass
        bench.run(12, -0.8, braked=True, cylinder=0.75)
        braking = bench.instrument.advisor.braking
        before = braking.block
        bench.instrument.rail = p.RAIL_WET
        bench.run(0.15, -0.8, braked=True, cylinder=0.75)
        assert braking.block != before


def test_the_allowance_for_a_weak_brake_follows_the_speed(fitted):
    with desk(fitted, route_of((0, 0), (8400, -15), (9000, 0)), speed_kmh=60) as bench:
        advisor = bench.instrument.advisor
        advisor.braking.learner.kept = [0.7, 0.7]
        bench.run(10)
        slow = advisor.braking.stretch(advisor._target)
        bench.run(20, 0.5)
        fast = advisor.braking.stretch(advisor._target)
    assert min(slow, fast) > 1.3
    assert fast != pytest.approx(slow, rel=0.004)
