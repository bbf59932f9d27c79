"""The axle's speed against the receiver's."""

from datetime import timedelta
from math import nan

import pytest

from _rosseck_fw import protocol as p
from _rosseck_fw.position.nmea import Receiver
from _rosseck_hil.receiver import NOON, sentences
from rosseck._doctor.diagnosis import wheel_verdict
from support import desk


def hear(bench, seconds, ratio, doppler=True, jump_at=None):
    """The train truly runs `ratio` times as fast as its axle says. Returns the last sample of each second."""
    samples = []
    for second in range(seconds):
        bench.north_m = getattr(bench, "north_m", 0) + ratio * bench.speed_ms
        latitude = 50 + (bench.north_m + 300 * (second == jump_at)) / 111_200
        when = NOON + timedelta(seconds=round(bench.time_s))
        bench.run(0.05, heard=sentences(when, latitude, 8, 100, ratio * bench.speed_ms if doppler else nan))
        samples.append(bench.run(0.95)[-1])
    return samples


@pytest.mark.parametrize("doppler", [True, False])
@pytest.mark.parametrize("ratio", [1.25, 1.06, 0.94])
def test_speeds_that_disagree_withdraw_the_advice_until_they_agree(ratio, doppler, example):
    with desk(example, speed_kmh=80) as bench:
        sound = hear(bench, 20, 1.015, doppler, jump_at=10)
        wrong = hear(bench, 30, ratio, doppler)
        mended = hear(bench, 12, 1.0, doppler)[-1]
    assert all(sample["advice"] == p.RUN for sample in sound)
    assert all(sample["advice"] == p.UNAVAILABLE and sample["flags"] & p.SPEED_DISAGREES for sample in wrong[8:])
    assert mended["advice"] == p.RUN
    assert mended["uncertainty_m"] > abs(ratio - 1) * 30 * 80 / 3.6


@pytest.mark.parametrize(
    ("ratio", "verdict"),
    [(1.25, "Most likely pulses_per_turn is 80"), (0.94, "Most likely wheel_diameter_m is 1.175"), (1.01, "good")],
)
def test_doctor_names_the_likely_teeth_or_wheel(ratio, verdict, example):
    with desk(example, speed_kmh=60) as bench:
        samples = hear(bench, 20, ratio)
        health = bench.station.health.report(bench.instrument)
    assert verdict in wheel_verdict(example, samples[-3:], health)["verdict"]


def test_a_fix_has_its_speed_whichever_sentence_comes_first():
    receiver, speeds = Receiver(), []
    for second in range(6):
        rmc, gga, *_ = sentences(NOON + timedelta(seconds=second), 50, 8, 100, 10 + second).splitlines(keepends=True)
        fixes = [receiver.hear(line, 1000 * second) for line in ((rmc, gga) if second < 2 else (gga, rmc))]
        speeds += [fix.speed_steps for fix in fixes if fix]
    assert speeds == [3600, 3960, 0xFFFF, 4680, 5040, 5400]  # the first GGA that leads cannot know that RMC follows
