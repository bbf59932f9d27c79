"""Brakes that differ from their file, with the firmware on MicroPython."""

from dataclasses import replace

import numpy as np
import pytest

import rosseck
from _rosseck_fw import protocol as p
from _rosseck_hil.feed import Feed
from _rosseck_hil.loop import Scene, drive
from _rosseck_hil.rigs import simulated_board
from _rosseck_hil.sensors import Slip
from _rosseck_hil.train import Truth
from rosseck._commands.live import recording
from rosseck._files.formats.recording import read_recording
from support import changed, compiled, edited, read_csv, route_of, write_route
from support.trials import TRAIN, approach_trial

pytestmark = pytest.mark.usefixtures("micropython")
ROUTE = route_of((0, 0, 80), (1100, 0, 80))
FITTED = {"wheel_tolerance": 0.0, "brake_pressure": True}


@pytest.mark.parametrize("seeds", [range(1000, 1012), range(1012, 1024)], ids=str)
def test_every_stop_is_on_the_mark_and_the_brake_is_measured(seeds):
    for seed in seeds:
        result = approach_trial(seed)
        assert -2 <= result["error_m"] <= 0.5, seed
        assert not result["over_kmh"] > 0, seed
        assert result["stream"].column("brake_factor")[-1] == pytest.approx(result["strength"], abs=0.05), seed


@pytest.mark.parametrize("seed", [1001, 1003])
def test_without_a_transducer_the_demand_still_corrects_itself(seed):
    result = approach_trial(seed, transducer=False, strength=0.87)
    assert -3 <= result["error_m"] <= 0.5
    assert np.isnan(result["stream"].column("brake_factor")).all()


@pytest.mark.parametrize("transducer", [True, False])
def test_a_brake_that_cannot_do_it_is_told_at_once_with_the_distance(transducer):
    result = approach_trial(1001, transducer, strength=0.6)
    stream = result["stream"]
    time_s, told = stream.column("time_s"), np.argmax(stream.samples["flags"] & p.WILL_MISS != 0)
    acts_s = time_s[np.argmax(stream.samples["inputs"] & p.IN_BRAKE != 0)] + result["true_delay_s"]
    assert 0 < time_s[told] - acts_s <= 3
    assert stream.column("brake_demand")[told] > 1
    assert stream.column("brake_miss_m")[told + 100] == pytest.approx(result["error_m"], rel=0.2)


def first_brake_point(stated, tmp_path, strength=1.0, later_s=0.0, slips=(), route=ROUTE):
    """Each call is a new start of the same board."""
    truth = Truth.of(stated)
    truth = replace(truth, block_force_n=strength * truth.block_force_n, delay_s=truth.delay_s + later_s)
    scene, out = Scene(stated, route, truth=truth, speed_ms=22.2), tmp_path / f"{len(list(tmp_path.iterdir()))}.run"
    scene.sensors.slips += slips
    with simulated_board(compiled(stated, route), [], tmp_path) as board, recording(out, []) as live:
        drive(scene, Feed(board, live.recorder))
    stream = read_recording(out.rename(out.with_suffix(".kept"))).streams[0]
    return stream.column("position_m")[np.argmax(stream.samples["advice"] == p.BRAKE)], stream


def test_what_is_learnt_outlasts_a_restart_and_only_ever_makes_the_advice_earlier(example, tmp_path):
    stated = changed(example, sensors=FITTED)
    fresh_m, _ = first_brake_point(stated, tmp_path, 1.15, -0.5)
    assert first_brake_point(stated, tmp_path, 0.86, 0.5)[0] == pytest.approx(fresh_m, abs=1.2)
    learnt_m, stream = first_brake_point(stated, tmp_path, 0.86, 0.5)
    assert stream.column("brake_factor")[0] == pytest.approx(0.86, abs=0.01)
    assert fresh_m - learnt_m == pytest.approx((1100 - fresh_m) * 0.17 + 11, abs=15)
    other_m, stream = first_brake_point(changed(stated, name="another"), tmp_path)
    assert other_m == pytest.approx(fresh_m, abs=1.2)
    assert np.isnan(stream.column("brake_factor")[0])


def test_slide_does_not_teach_it(example, tmp_path):
    stream = first_brake_point(changed(example, sensors=FITTED), tmp_path, slips=[Slip(32, 2.5, -6)])[1]
    assert (stream.samples["flags"] & p.SLIDE).any()
    assert stream.column("brake_factor")[-1] == pytest.approx(1, abs=0.02)


def test_compare_gives_the_percentage_and_draws_each_braking(tmp_path):
    train = edited(TRAIN, tmp_path / "train.toml", sensors=FITTED)
    text = train.read_text().replace("block_force_ratio = 0.6\ndelay_s = 2", 'percentage = 100\nregime = "passenger-P"')
    train.write_text(text)
    truth = edited(train, tmp_path / "true.toml", brake={"percentage": 90})
    line = route_of((0, 0, 90), (2600, -5, 40), (3000, 3, 90), (4500, 0, 90))
    files = {"train": train, "route": write_route(tmp_path / "route.csv", line)}
    driven = rosseck.bench(**files, truth=truth, out=tmp_path / "x.run")
    assert -2 <= driven["stop_errors_m"][0] <= 0.5
    assert driven["overspeed_kmh"] == 0
    result = rosseck.compare(tmp_path / "x.run", **files, plot=tmp_path / "x.svg")
    assert [braking["percentage"] for braking in result["brakings"]] == pytest.approx([90, 90], abs=1.5)
    assert result["brake"]["delay_s"] == pytest.approx(6.4, abs=0.4)
    assert all(title in (tmp_path / "x.svg").read_text() for title in ("40 km/h at km 2.60", "stop at km 4.50"))
    rosseck.export(tmp_path / "x.run", out=tmp_path / "x.csv")
    rows = read_csv(tmp_path / "x.csv")
    assert float(next(row for row in rows if row["advice"] == "brake")["brake_demand"]) == pytest.approx(0.68, abs=0.09)
    assert 0.75 * 3.8 < max(float(row["brake_bar"]) for row in rows) < 3.82
