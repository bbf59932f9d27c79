"""Wrong green under random faults, and false alarms without. Argument: the number of runs with faults."""

import re
import sys
from pathlib import Path

import numpy as np
from _common import in_parallel, report, run

from rosseck import RosseckError
from support.trials import drawn_faults, faulty_trial, wheel_trial


def trial(seed: int, faults: list[str] | None = None) -> dict:
    try:
        return faulty_trial(seed, faults)
    except RosseckError as error:  # the simulated driver gave up
        return {"longest_wrong_green_s": np.inf, "wrong_green_causes_s": str(error)}


def judged(seed: int) -> tuple[float, bool]:
    """The longest wrong green; and whether that is without a stray press, which no sensor tells from the crew's."""
    result = trial(seed)
    if result["longest_wrong_green_s"] <= 2:
        return result["longest_wrong_green_s"], False
    faults = drawn_faults(seed)
    print(f"seed {seed}: {faults} gave {result['wrong_green_causes_s']}", flush=True)
    others = [fault for fault in faults if not re.fullmatch(r"stuck-button@[\d.]+\+\d(\.\d+)?", fault)]
    return trial(seed, others)["longest_wrong_green_s"], others != faults


def main(folder: Path) -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    longest_s, stray = np.array(in_parallel(judged, [(seed,) for seed in range(count)])).T
    report(f"{count} runs with faults: misled by a stray press of the button", stray.sum())
    report("longest wrong green but for that", longest_s.max(), "s", most=2)
    report("runs with any wrong green", (longest_s > 0).sum())
    wheels_s = [one["longest_wrong_green_s"] for one in in_parallel(wheel_trial, [(n,) for n in range(count // 5)])]
    report(f"{len(wheels_s)} runs with wrong teeth or wheels: longest wrong green", max(wheels_s), "s", most=10)
    sound = in_parallel(faulty_trial, [(seed, []) for seed in range(count // 5)])
    heard = in_parallel(wheel_trial, [(seed, False) for seed in range(count // 10)])
    report(f"{len(heard)} sound runs with a receiver: false alarms", sum(one["alarm_s"] for one in heard), "s", most=0)
    report(f"{len(sound)} runs without faults: wrong green", sum(one["wrong_green_s"] for one in sound), "s", most=0)
    report("false alarms", sum(one["alarm_s"] for one in sound), "s", most=0)
    report("least availability", min(one["available_percent"] for one in sound), "%", least=99.5)
    report("fastest over a limit", max(one["overspeed_kmh"] for one in sound), "km/h", most=4)
    past_m = np.array([max(one["stop_errors_m"]) for one in sound])
    freight = np.arange(len(sound)) % 5 == 3
    report("furthest past a mark", past_m[~freight].max(), "m", most=0.5)
    report("the same for freight", past_m[freight].max(), "m", most=10)


if __name__ == "__main__":
    run(main)
