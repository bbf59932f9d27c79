"""`fit` against a pandas script, and `plan` against ALTRIOS, in turns on an idle machine.

ALTRIOS needs an older numpy than ours, so both go into an environment of their own: .venv/others.
"""

import json
import subprocess
import sys
from compileall import compile_dir
from functools import partial
from pathlib import Path

import numpy as np
from _common import report, run, timed
from fit_scale import DAY, write_day
from plan import long_line

import rosseck
from _rosseck_fw import protocol as p
from rosseck._files.formats.recording import read_recording
from support import EXAMPLES, write_route, write_table
from support.field import TRAIN

HERE = Path(__file__).parent
OTHERS = HERE.parent / ".venv" / "others"
TURNS = 5


def others_python() -> Path:
    if not (OTHERS / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", OTHERS], check=True)
        subprocess.run([OTHERS / "bin" / "pip", "install", "--quiet", "altrios==1.1.0", "pandas"], check=True)
        (OTHERS / "ready").touch()
    return OTHERS / "bin" / "python"


def fit_against_pandas(folder: Path) -> None:
    write_day(folder, DAY)
    compile_dir(Path(rosseck.__file__).parent, quiet=1)  # as pip does, and did for pandas
    stream = read_recording(folder / "day.run").streams[0]
    columns = {name: stream.column(name).round(2) for name in ("time_s", "speed_kmh", "current_a", "position_m")}
    columns |= {"notch": stream.samples["notch"], "brake": stream.samples["inputs"] // p.IN_BRAKE}
    log = write_table(folder / "log.csv", columns)
    fit = [sys.executable, "-m", "rosseck", "fit", "--train", TRAIN, "--route", folder / "day.csv"]
    commands = [[others_python(), HERE / "_with_pandas.py", log], [*fit, log], [*fit, folder / "day.run"]]
    once = partial(subprocess.run, check=True, capture_output=True)
    turns = [[timed(partial(once, command)) for command in commands] for _ in range(TURNS)]
    pandas_s, csv_s, run_s = np.min(turns, axis=0)
    report("ten hours with pandas", pandas_s, "s")
    report("fit of the CSV", csv_s / pandas_s, f"times as long ({csv_s:.2f} s)", most=4)
    report("fit of the recording", run_s / pandas_s, f"times as long ({run_s:.2f} s)", most=2)


def plan_against_altrios(folder: Path) -> None:
    route = long_line(100_000)
    path = write_route(folder / "route.csv", route)
    line = json.dumps([getattr(route, key).tolist() for key in ("position_m", "gradient_permille", "speed_limit_kmh")])
    plan = partial(rosseck.plan, train=EXAMPLES / "locomotive.toml", route=path)
    command = [others_python(), HERE / "_with_altrios.py"]
    theirs_s = ours_s = np.inf
    for _ in range(TURNS):
        said = subprocess.run(command, input=line, text=True, check=True, stdout=subprocess.PIPE).stdout
        seconds, walk_s, reached_m = json.loads(said.splitlines()[-1])
        theirs_s, ours_s = min(theirs_s, seconds), min(ours_s, *(timed(plan) for _ in range(2 * TURNS)))
    report("ALTRIOS ran", reached_m / 1000, "km", least=99)
    report("100 km with ALTRIOS, from files to a profile in Python", theirs_s, f"s ({walk_s:.3f} s of it to drive)")
    report("plan", theirs_s / ours_s, f"times as fast ({ours_s:.3f} s)", least=2)


def main(folder: Path) -> None:
    plan_against_altrios(folder)
    fit_against_pandas(folder)


if __name__ == "__main__":
    run(main)
