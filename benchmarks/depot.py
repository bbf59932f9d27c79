"""Seeded mixes of broker, link and collector faults: the depot has the run, or the train says what it lacks."""

import random
import shutil
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path

from _common import report, run

import rosseck
from _rosseck_fw import protocol as p
from rosseck._commands.live import Outlets, recording
from rosseck._link.frames import Frame, frames_in
from rosseck._link.samples import values_of
from support import EXAMPLES
from support.servers import Depot, Mosquitto, Relay

MIXES, PROCESSES, AT_ONCE = 200, 2, 12
STEPS, STEP_S = 12, 0.25
OPEN = "allow_anonymous true\nset_tcp_nodelay true"
KINDS = ("samples", "records", "status", "missing")
LIMITS = (
    *("", "", "retain_available false", "max_qos 0", "max_queued_messages 3", "max_inflight_messages 2"),
    *("message_size_limit 2500", "message_size_limit 9000", "max_packet_size 1500", "max_packet_size 6000"),
)
DENIED = (*[None] * 8, ("train", "samples"), ("train", "records"), ("depot", "samples"), ("depot", "records"))
PASSING = ("broker", "train down", "train swallows", "depot down", "depot swallows", "collector", "file moved")
COMPARED = ("time_s", "speed_kmh", "position_m", "pulses", "current_code", "voltage_code", "inputs", "advice", "flags")


def access_list(denied: tuple[str, str] | None) -> str:
    lines = []
    for user in ("train", "depot"):
        lines += [f"user {user}", *(f"topic rosseck/+/{kind}" for kind in KINDS if (user, kind) != denied)]
    return "\n".join(lines)


def contents(*paths: Path) -> tuple[Counter, set[Frame]]:
    frames = [frame for path in paths for frame in frames_in(path.read_bytes())]
    samples = [(frame, values_of(frame.sealed)) for frame in frames if frame.is_sample]
    readings = Counter((frame.stream, frame.seq, *(values[name] for name in COMPARED)) for frame, values in samples)
    return readings, {frame for frame in frames if frame.kind in (p.HEADER, p.EVENT)}


def judge(result: dict, out: Path, depot: Path) -> str:
    (samples, records), (held_samples, held_records) = contents(out), contents(*depot.glob("*.run"))
    if held_samples - samples or held_records - records:
        return "wrong"
    lost_samples, lost_records = samples - held_samples, records - held_records
    if not lost_samples and not lost_records:
        return "wrong" if result["missing"] and result["collected"] else "equal"
    if result["collected"]:
        return "false success"
    truth = {
        "samples": len(lost_samples),
        "events": sorted([frame.stream, frame.seq] for frame in lost_records if frame.kind == p.EVENT),
        "headers": sorted({frame.stream for frame in lost_records if frame.kind == p.HEADER}),
    }
    return "exact" if [{key: said[key] for key in truth} for said in result["missing"]] == [truth] else "inexact"


def mix(seed: int, source: Path) -> tuple[str, bool, bool, str]:
    """The verdict, whether it was confirmed, whether a later `publish` on a sound broker made it whole, and the mix."""
    dice, folder = random.Random(seed), source.with_name(str(seed))
    folder.mkdir()
    limit, denied, only_old = dice.choice(LIMITS), dice.choice(DENIED), dice.random() < 0.25
    faults = {kind: sorted(dice.sample(range(STEPS + 1), 2)) for kind in dice.sample(PASSING, dice.randint(1, 4))}
    out, depot, frames = folder / "x.run", folder / "depot", list(frames_in(source.read_bytes()))
    broker = Mosquitto(folder)
    broker.configure(f"{OPEN}\n{limit}", access_list(denied))
    with broker, Relay(broker, "train") as uplink, Relay(broker, "depot") as downlink:
        uplink.only_old = downlink.only_old = only_old
        collector = Depot(broker, depot, downlink.url)

        def switch(kind: str, on: bool) -> None:
            link = uplink if kind.startswith("train") else downlink
            if kind == "broker":
                broker.kill() if on else broker.start()
            elif kind == "collector" and on:
                with suppress(rosseck.RosseckError):  # it may never have got through
                    collector.result()
            elif kind == "collector":
                collector.start()
            elif kind == "file moved":
                for path in depot.glob("*.run") if on else ():
                    shutil.move(path, folder)
            else:
                setattr(link, "is_down" if kind.endswith("down") else "is_swallowing", on)
                if on == kind.endswith("down"):
                    link.cut()

        with collector:
            with recording(out, [], outlets=Outlets(mqtt=uplink.url, unit="E42")) as live:
                for step in range(STEPS + 1):
                    for kind, (begins, ends) in faults.items():
                        if step in (begins, ends):
                            switch(kind, step == begins)
                    for frame in frames[len(frames) * step // STEPS : len(frames) * (step + 1) // STEPS]:
                        live.recorder.take(frame, live=True)
                    if dice.random() < 0.5:
                        live.recorder.note({"event": "mark", "note": f"step {step}"})
                    live.recorder.writer.flush()
                    time.sleep(STEP_S)
            result = live.result()
        verdict = judge(result, out, depot)
        mended = verdict == "equal"
        if not mended:
            broker.kill()
            broker.configure(OPEN)
            with Depot(broker.start(), depot):
                again = rosseck.publish(out)
            mended = again["collected"] and judge(again, out, depot) == "equal"
    told = f"seed {seed}: {limit!r}, denied {denied}, MQTT 3.1.1 {only_old}, {faults}: {result['warnings']}"
    return verdict, result["collected"], mended, told


def some_mixes(seeds: range, source: Path) -> list[tuple[str, bool, bool, str]]:
    with ThreadPoolExecutor(AT_ONCE) as pool:  # they mostly wait
        return list(pool.map(mix, seeds, [source] * len(seeds)))


def main(folder: Path) -> None:
    source = folder / "source.run"
    rosseck.bench(train=EXAMPLES / "locomotive.toml", route=EXAMPLES / "line.csv", out=source, seconds=12)
    shares = [range(first, MIXES, PROCESSES) for first in range(PROCESSES)]
    with ProcessPoolExecutor(PROCESSES, get_context("spawn")) as pool:
        results = [result for share in pool.map(some_mixes, shares, [source] * PROCESSES) for result in share]
    verdicts = Counter(verdict for verdict, *_ in results)
    for verdict, _, mended, told in results:
        if verdict not in ("equal", "exact") or not mended:
            print(f"{verdict}, mended {mended}: {told}")
    report("mixes", len(results), least=200)
    report("the depot's file equals the train's", verdicts["equal"])
    report("of those, confirmed to the train", sum(confirmed for _, confirmed, *_ in results))
    report("the train says exactly what is missing", verdicts["exact"])
    report("neither", len(results) - verdicts["equal"] - verdicts["exact"], most=0)
    report("false reports of success", verdicts["false success"], most=0)
    report("not whole after `publish` on a sound broker", sum(not mended for *_, mended, _ in results), most=0)


if __name__ == "__main__":
    run(main)
