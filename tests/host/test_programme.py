"""Planning a test programme, and its file."""

import numpy as np
import pytest

import rosseck
from rosseck._files.formats.programme_table import read_programme_table, row_of
from support import EXAMPLES, edited, rosseck_command, route_of, write_route

FILES = {"train": EXAMPLES / "unit.toml", "route": EXAMPLES / "branch.csv"}
HEADER = "pass,reverse,from_m,speed_kmh,until_m,to_kmh\n"


def test_it_keeps_the_time_the_limits_and_the_stops_and_stays_out_of_tunnels(tmp_path):
    route = tmp_path / "r.csv"
    route.write_text(
        "position_m,gradient_permille,speed_limit_kmh,curve_radius_m,tunnel,stop\n0,1,120,,0,A\n3000,0,60,,0,\n"
        "4000,-2,120,,1,\n5000,0,120,,0,\n7000,0,120,,0,B\n9000,0,120,300,0,\n9800,2,120,,0,\n14000,0,120,,0,C\n"
    )
    planned = rosseck.programme(train=FILES["train"], route=route, minutes=50)
    assert planned["met"]
    assert 40 < planned["minutes"] <= 50
    assert {coast["reverse"] for coast in planned["coasts"]} == {False, True}
    for coast in planned["coasts"]:
        low_m, high_m = sorted((coast["from_m"], coast["until_m"]))
        assert not low_m < 7000 < high_m
        assert all(high_m < from_m + 75 or low_m > to_m - 75 for from_m, to_m in ((4000, 5000), (9000, 9800)))
        assert coast["to_kmh"] <= coast["speed_kmh"] <= (60 if 3000 < coast["from_m"] < 4000 else 120)
    assert np.ptp([coast[key] for coast in planned["coasts"] for key in ("speed_kmh", "to_kmh")]) > 70


def test_more_time_narrows_the_band_and_gusts_widen_it():
    usual, longer, gusty = (
        rosseck.programme(**FILES, **wish)["half_width_percent"]
        for wish in ({"minutes": 40}, {"minutes": 120}, {"minutes": 40, "gusts": 0.4})
    )
    assert longer < 0.8 * usual < usual < 0.7 * gusty


def test_a_wanted_band_takes_about_the_shortest_time():
    planned = rosseck.programme(**FILES, within=2)
    assert planned["met"]
    assert planned["half_width_percent"] <= 2
    assert rosseck.programme(**FILES, minutes=0.8 * planned["minutes"])["half_width_percent"] > 2


@pytest.mark.parametrize(("wish", "said"), [({"within": 0.05}, "would give"), ({"minutes": 3}, "give more time")])
def test_a_wish_that_cannot_be_met_says_what_would_help(wish, said):
    planned = rosseck.programme(**FILES, **wish)
    assert not planned["met"]
    assert "cannot be met" in planned["warnings"][0]
    assert said in planned["warnings"][0]


def test_a_line_with_no_room_is_refused(tmp_path):
    route = write_route(tmp_path / "r.csv", route_of((0, 0, 60), (300, 0, 60), stops=[0, 100, 200, 300]))
    with pytest.raises(rosseck.RosseckError, match="Run through some stops"):
        rosseck.programme(train=FILES["train"], route=route, minutes=30)


def test_the_sheet_the_file_and_the_json_agree(tmp_path):
    planned = rosseck.programme(**FILES, minutes=30, reverse=True, out=tmp_path / "p.csv")
    assert [row_of(coast) for coast in read_programme_table(tmp_path / "p.csv", []).coasts] == planned["coasts"]
    first = planned["coasts"][0]
    sheet = rosseck_command(
        "programme", *(f"--{key}={path}" for key, path in FILES.items()), "--minutes=30", "--reverse"
    )
    row = next(line.split() for line in sheet.stdout.splitlines() if line.split()[:2] == ["1", "1"])
    assert row[2:5] == ["falling", f"{first['speed_kmh']:.0f}", f"{first['from_m'] / 1000:.2f}"]


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("1,0,500,80,20000,60", "is not on branch.csv"),
        ("1,1,500,80,2000,60", "ends before it begins"),
        ("1,0,500,80,2000,60\n2,0,500,80,2000,60", "coast 2 runs the wrong way"),
        ("1,0,500,80,2000,60\n1,0,1500,80,3000,60", "coast 2 begins before"),
        ("1,0,500,,2000,60", "speed_kmh is empty"),
        ("1,maybe,500,80,2000,60", "reverse is 'maybe'"),
    ],
)
def test_a_programme_that_cannot_be_driven_is_refused(rows, said, tmp_path):
    (tmp_path / "p.csv").write_text(HEADER + rows + "\n")
    with pytest.raises(rosseck.RosseckError, match=said):
        rosseck.deploy(**FILES, programme=tmp_path / "p.csv", check=True)


@pytest.mark.parametrize(
    ("sensors", "said"), [({"current": "ac"}, 'needs current = "dc"'), ({"voltage": "none"}, 'needs voltage = "dc"')]
)
def test_a_supply_current_must_be_direct_and_have_its_voltage(sensors, said, tmp_path):
    train = edited(FILES["train"], tmp_path / "t.toml", sensors=sensors | {"current_measures": "supply"})
    with pytest.raises(rosseck.RosseckError, match=said):
        rosseck.deploy(train=train, check=True)
