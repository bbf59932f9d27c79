"""What a program or a file could rely on in an earlier release still holds. One script runs against old and new."""

import json
import os
import subprocess
import sys

import pytest

from support import AS_RELEASED, edited

SCRIPT = """
import contextlib, csv, inspect, io, json, re, sys
import rosseck
from rosseck import study
from rosseck._cli.main import main

def surface(function, *command):
    with contextlib.redirect_stdout(io.StringIO()) as said, contextlib.suppress(SystemExit):
        main([*command, "--help"])
    listed = inspect.signature(function).parameters.values()
    return {
        "options": dict.fromkeys(re.findall(r"^  (--[\\w-]+)", said.getvalue(), re.M), True),
        "places": [one.name for one in listed if one.kind != one.KEYWORD_ONLY],
        "defaults": {one.name: repr(one.default) for one in listed if one.default is not one.empty},
        "names": {one.name: True for one in listed},
        "needs": [one.name for one in listed if one.default is one.empty],
    }

names = [name for name in rosseck.__all__ if inspect.isfunction(getattr(rosseck, name))]
found = {name: surface(getattr(rosseck, name), name) for name in names}
found |= {name: surface(getattr(study, name), "study", name) for name in study.__all__}
files, express = {"train": "train.toml", "route": "short.csv"}, {"train": "express.toml"}
mine = sys.argv[1]
later = sys.argv[2] != "2a593a2"  # it has a receiver, timetables and more studies
driven = rosseck.bench(**files, out=mine + ".run", **({"gnss": True} if later else {}))
exported = rosseck.export("old.run", out=mine + ".csv")
same = {
    "brake": rosseck.brake(**express, speed=90, gradient=-5),
    "table": rosseck.brake(**express, table=True),
    "plan": rosseck.plan(**express, route="guesten-mansfeld.csv"),
    "haul": study.haul(train="train.toml", gradient=12, route="line.csv"),
    "retarder": study.retarder("retarder-run.csv", train="good-runner.toml", from_m=20, to_m=28),
    "hump": study.hump(route="hump.csv", good="good-runner.toml", bad="bad-runner.toml", points_m=120),
    "curve": study.curve(vehicle="heumann.toml", radius=190, speed=35),
    "rows": list(csv.DictReader(open(mine + ".csv")))[::97],
}
keys = {
    "bench": driven,
    "export": exported,
    "timed": rosseck.plan(**files, time=330),
    "fit": rosseck.fit("old.run", **files),
    "compare": rosseck.compare("old.run", **files),
    "replay": rosseck.replay(mine + ".csv", **files, out=mine + "-again.run"),
    "deploy": rosseck.deploy(**files, check=True),
}
if later:
    keys["survey"] = rosseck.survey(["old.run"], out=mine + "-surveyed.csv")
    keys["timetable"] = rosseck.plan(train="train.toml", route="line.csv", timetable="times.csv")
    same["surveyed"] = rosseck.plan(train="train.toml", route="old-surveyed.csv")["time_s"]
    same["compound"] = study.compound(first_radius_m=600, second_radius_m=300, entry_m=330, exit_m=250, straight_m=50)
    same["pony"] = study.curve(vehicle="heumann-pony.toml", radius=190, speed=35)
print(json.dumps({"surface": found, "same": same, "keys": keys}))
"""


pytestmark = pytest.mark.parametrize(
    ("released", "commit"), [(commit, commit) for commit in ("2a593a2", "eb2fdab")], indirect=["released"]
)


@pytest.fixture
def both(released, commit, once):
    return once(f"promises-{commit}", lambda _: run_both(released, commit))


def run_both(released, commit):
    folder = released / "host" / "rosseck" / "examples"
    edited(folder / "locomotive.toml", folder / "train.toml", sensors=AS_RELEASED["sensors"])
    (folder / "short.csv").write_text("position_m,gradient_permille,speed_limit_kmh\n0,2,100\n3000,-3,60\n4500,0,60\n")
    old_path = os.pathsep.join(str(released / part) for part in ("host", "firmware", "hil"))
    results = []
    for name, more in (("old", {"PYTHONPATH": old_path}), ("new", {})):
        command = [sys.executable, "-c", SCRIPT, name, commit]
        done = subprocess.run(command, cwd=folder, env=os.environ | more, stdout=subprocess.PIPE, check=True)
        results.append(json.loads(done.stdout))
    return results


def broken(old, new, values, path=""):
    """The paths at which the new lacks something of the old, or with `values` differs from it."""
    if isinstance(old, dict) and isinstance(new, dict):
        lacking = [f"{path}.{key}" for key in old if key not in new]
        return lacking + [at for key in old if key in new for at in broken(old[key], new[key], values, f"{path}.{key}")]
    if isinstance(old, list) and isinstance(new, list) and (len(old) == len(new) or not values):
        return [at for pair in zip(old, new, strict=False) for at in broken(*pair, values, f"{path}[]")]
    if not values:
        return [path] * (isinstance(old, dict | list) and not isinstance(new, type(old)))
    return [path] * (new != (pytest.approx(old, rel=1e-4, abs=1e-3) if isinstance(old, float) else old))


def test_every_function_and_option_is_there_and_needs_no_more(both):
    old, new = (result["surface"] for result in both)
    assert len(old) > 15
    assert "programme" in new.keys() - old.keys()
    for name in old:
        assert set(new[name].pop("needs")) <= set(old[name].pop("needs")), name
    assert not broken(old, new, values=True)


def test_the_released_files_give_the_same_figures_and_recordings_the_same_rows(both):
    assert not broken(*(result["same"] for result in both), values=True)


def test_every_key_is_there(both):
    assert not broken(*(result["keys"] for result in both), values=False)
