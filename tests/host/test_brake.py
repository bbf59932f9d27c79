import tomllib

import pytest
import tomlkit

import rosseck
from support import DATA, EXAMPLES, read_csv, rosseck_command, rosseck_json, warned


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
    assert done.returncode
    assert not done.stdout
    assert said in done.stderr
    assert done.stderr.count("\n") == 1


def by_percentage(tmp_path, length_m=400, **brake):
    path = tmp_path / "train.toml"
    document = {"mass_t": 400, "rotating_mass_factor": 1.06, "length_m": length_m, "resistance": {"a": 2, "b": 4e-4}}
    path.write_text(tomlkit.dumps(document | {"brake": {"percentage": 100, "regime": "passenger-P"} | brake}))
    return path


@pytest.mark.parametrize(
    ("percentage", "emergency", "service"),
    [
        (50, (1028, 1470, 2853), (1183, 1656, 3101)),
        (100, (607, 840, 1601), (762, 1026, 1849)),
        (150, (461, 630, 1095), (649, 864, 1455)),
    ],
)
def test_distances_from_a_brake_percentage(percentage, emergency, service, tmp_path, figure):
    train = by_percentage(tmp_path, percentage=percentage)
    found = [
        rosseck.brake(train=train, speed=speed, emergency=kind)["distance_m"]
        for kind in (True, False)
        for speed in (100, 120, 160)
    ]
    worst = max(abs(one / other - 1) for one, other in zip(found, emergency + service, strict=True))
    figure(f"distances from a brake percentage of {percentage}: within {worst:.2%}")
    assert worst <= 0.005


@pytest.mark.parametrize(
    ("length_m", "brake", "to", "delay_s"),
    [
        (200, {"regime": "freight-G"}, 0, 14.08),
        (200, {"regime": "freight-G"}, 40, 16.33),
        (1200, {"regime": "freight-P"}, 0, 40.26),
        (200, {}, 40, 7.68),
        (200, {"delay_s": 0}, 40, 0),
    ],
)
def test_the_delay_follows_regime_and_length_unless_it_is_stated(length_m, brake, to, delay_s, tmp_path):
    time_s = rosseck.brake(train=by_percentage(tmp_path, length_m, **brake), speed=80, to=to)["time_s"]
    assert time_s - (80 - to) / 3.6 / 0.826 == pytest.approx(delay_s, abs=0.01)


@pytest.mark.parametrize(
    ("length_m", "brake", "speed", "words"),
    [
        (400, {"percentage": 20}, 80, "from 30 to 250"),
        (1000, {}, 80, "from 0 to 900 m"),
        (400, {}, 220, "from 0 to 200 km/h"),
        (400, {"regime": "R"}, 80, "freight-G"),
        (400, {"block_force_ratio": 0.5}, 80, "either"),
    ],
)
def test_what_lies_outside_the_model_is_refused_with_its_range(length_m, brake, speed, words, tmp_path):
    with pytest.raises(rosseck.RosseckError, match=words):
        rosseck.brake(train=by_percentage(tmp_path, length_m, **brake), speed=speed)


def braked_by(tmp_path, table):
    train = tmp_path / "t.toml"
    train.write_text(f"mass_t = 400\nrotating_mass_factor = 1\n[brake]\n{table}\n")
    return train


def test_bands_of_speed_each_have_their_deceleration(tmp_path):
    train = braked_by(tmp_path, "speed_kmh = [0, 72]\ndeceleration_ms2 = [1.0, 0.5]")
    assert rosseck.brake(train=train, speed=144)["distance_m"] == pytest.approx(20**2 / 2 + (40**2 - 20**2), rel=0.002)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("deceleration_ms2 = [1.0, 0.5]", "deceleration_ms2 has 2 values and speed_kmh has 0"),
        ("speed_kmh = [0, 72]\ndeceleration_ms2 = 1", "needs a list"),
        ("speed_kmh = [10, 72]\ndeceleration_ms2 = [1, 0.5]", "must begin with 0"),
        ("speed_kmh = [0, 72, 72]\ndeceleration_ms2 = [1, 1, 1]", "must rise"),
        ("speed_kmh = [0, 72]\ndeceleration_ms2 = [1, 50]", r"brake.deceleration_ms2\[2\] is 50"),
        ("deceleration_ms2 = 50", "brake.deceleration_ms2 is 50"),
    ],
)
def test_bands_that_do_not_fit_together_are_refused(table, message, tmp_path):
    with pytest.raises(rosseck.RosseckError, match=message):
        rosseck.brake(train=braked_by(tmp_path, table), speed=100)


@pytest.mark.parametrize("table", ["deceleration_ms2 = 1", 'percentage = 120\nregime = "passenger-P"\ndelay_s = 0'])
def test_poor_rail_caps_the_deceleration_and_wet_is_said_to_be_as_dry(table, tmp_path):
    wet, poor = (rosseck.brake(train=braked_by(tmp_path, table), speed=72, rail=rail) for rail in ("wet", "poor"))
    assert poor["distance_m"] == pytest.approx(20**2 / (2 * 0.05 * 9.80665), rel=0.001)
    assert warned(wet, "the same distance on wet and dry rail")
    assert not warned(poor, "wet and dry")


def test_what_compare_puts_forward_never_stops_sooner_than_the_train_did(tmp_path):
    day, stated = DATA / "day", tomllib.loads((DATA / "day" / "high-speed.toml").read_text())
    files = {"train": day / "high-speed.toml", "route": day / "high-speed-line.csv"}
    found = rosseck.compare(day / "stop-from-250.csv", **files, rail="dry")["brake"]
    assert found["percentage"] is None
    banded = {key: [band[key] for band in found["bands"]] for key in ("speed_kmh", "deceleration_ms2")}
    assert (banded["deceleration_ms2"][1], banded["deceleration_ms2"][-2]) == pytest.approx((1.1, 0.77), abs=0.02)
    for way in (banded, *({key: found[key]} for key in ("deceleration_ms2", "block_force_ratio"))):
        (tmp_path / "t.toml").write_text(tomlkit.dumps(stated | {"brake": way | {"delay_s": found["delay_s"]}}))
        assert 2784 <= rosseck.brake(train=tmp_path / "t.toml", speed=250, rail="dry")["distance_m"] < 2800


@pytest.mark.parametrize(
    ("limits", "message"), [(("", ""), "has no speed limits"), (("", 80), "no speed limit for 400 m, first at 0 m")]
)
def test_deploy_warns_of_a_route_without_limits(limits, message, tmp_path):
    route = tmp_path / "r.csv"
    route.write_text("position_m,gradient_permille,speed_limit_kmh\n0,0,{}\n400,0,{}\n1000,0,\n".format(*limits))
    done = rosseck_command("deploy", "--check", "--train", EXAMPLES / "locomotive.toml", "--route", route)
    assert message in done.stderr
    assert "Read the warnings" in done.stdout
