import pytest

import rosseck
from support import DATA, EXAMPLES, read_csv, rosseck_command, rosseck_json


def test_rossecks_tables(figure):
    worst = 0
    for row in read_csv(DATA / "braking.csv"):
        result = rosseck.brake(train=DATA / row["train"], speed=float(row["speed_kmh"]), rail=row["rail"])
        paper = float(row["paper_distance_m"])
        worst = max(worst, abs(result["distance_m"] - paper) / max(0.015 * paper, 0.5))
        assert result["time_s"] == pytest.approx(float(row["integrated_time_s"]), abs=0.06)
    figure(f"Rosseck's braking distances from `brake`: at most {worst:.0%} of the tolerance")
    assert worst <= 1


def test_constant_deceleration_and_the_speed_gained_in_the_delay(tmp_path):
    train = tmp_path / "train.toml"
    train.write_text("mass_t = 1\nrotating_mass_factor = 1\n[brake]\ndeceleration_ms2 = 0.5\ndelay_s = 2\n")
    level = rosseck_json("brake", "--train", train, "--speed", 72, "--to", 36)
    assert (level["distance_m"], level["time_s"]) == pytest.approx((40 + 300, 2 + 20))
    assert rosseck.brake(train=train, speed=72, to=36, gradient=20)["distance_m"] == pytest.approx(340)
    gained = 20 + 2 * 0.196133
    assert rosseck.brake(train=train, speed=72, gradient=-20)["distance_m"] == pytest.approx(20 + gained + gained**2)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--speed", 90, "--gradient", -80], "cannot hold"),
        (["--speed", -5], "--speed is -5"),
        (["--speed", "nan"], "--speed is nan"),
        (["--speed", 40, "--to", 60], "above --speed"),
        (["--speed", "fast"], "invalid float"),
    ],
)
def test_a_refusal_is_one_plain_line(options, said):
    done = rosseck_command("brake", "--train", EXAMPLES / "express.toml", *options, "--json")
    assert done.returncode and not done.stdout
    assert said in done.stderr and done.stderr.count("\n") == 1
