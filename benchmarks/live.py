"""Latency to the cab page, memory through an outage of the broker, and one collector against fifty locomotives."""

import gc
import json
import os
import threading
import time
import tty
from pathlib import Path

import numpy as np
from _common import report, run
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

import rosseck
from _rosseck_fw import protocol as p
from rosseck._depot.messages import array, sample_items
from rosseck._link.frames import Frame, frames_in
from support import EXAMPLES, wait_for
from support.servers import Mosquitto, chromium, running

FILES = {"train": EXAMPLES / "locomotive.toml", "route": EXAMPLES / "line.csv"}
NOTE_ARRIVALS = """window.shown = [];
new MutationObserver(() => {
    const seq = +document.body.dataset.seq;
    requestAnimationFrame(() => shown.push([seq, Date.now()]));
}).observe(document, { subtree: true, attributeFilter: ["data-seq"] });"""


def serial_line() -> tuple[int, str]:
    far, near = os.openpty()
    tty.setraw(near)
    threading.Thread(target=lambda: list(iter(lambda: os.read(far, 4096), b"")), daemon=True).start()
    return far, os.ttyname(near)


def renumbered(frame: Frame, seq: int) -> bytes:
    return p.encode(p.SAMPLE, frame.stream, seq, frame.payload)


def resident_mb(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def latency(folder: Path, frames: list[Frame], samples: list[Frame]) -> None:
    """From writing a frame to the pty until the browser's next frame after showing it; the estimate is running."""
    far, port = serial_line()
    with (
        running("record", port, "--out", folder / "cab.run", "--serve", "--listen", 0) as command,
        chromium() as browser,
    ):
        page = browser.new_page()
        page.add_init_script(NOTE_ARRIVALS)
        page.goto(command.page_url)
        os.write(
            far, b"".join(p.delimit(frame.sealed) for frame in frames if frame.seq < 6000 or frame.kind == p.SETUP)
        )
        time.sleep(3)
        gc.disable()
        began, written = time.monotonic(), {}
        for count, frame in enumerate(samples[6000:7200]):
            time.sleep(max(began + count / p.RATE_HZ - time.monotonic(), 0))
            written[frame.seq] = 1000 * time.time()
            os.write(far, p.delimit(frame.sealed))
        gc.enable()
        time.sleep(0.5)
        seqs, times = np.array(page.evaluate("shown")).T
    delays = [times[np.searchsorted(seqs, seq)] - at for seq, at in written.items()]  # a skipped one waits for the next
    report(
        "frame to browser, 99th percentile", np.percentile(delays, 99), f"ms (median {np.median(delays):.0f})", most=100
    )


def outage(folder: Path, samples: list[Frame]) -> None:
    """An hour's samples at 100 times real time, after the broker has gone."""
    far, port = serial_line()
    out, sizes = folder / "outage.run", []
    with Mosquitto(folder) as broker, running("record", port, "--out", out, "--mqtt", broker.url) as command:
        command.says("connected")
        for minute in range(65):
            if minute == 4:
                broker.kill()
            for first in range(1200 * minute, 1200 * (minute + 1), 100):
                os.write(
                    far, b"".join(renumbered(samples[seq % len(samples)], seq) for seq in range(first, first + 100))
                )
                time.sleep(0.05)
            sizes.append(resident_mb(command.process.pid))
        broker.start()
        wait_for(lambda: command.said().count(": connected") == 2)
        result = command.result()
    report("an hour's outage: growth of memory", max(sizes[4:]) - sizes[4], f"MB (of {sizes[4]:.0f})", most=1)
    report("an hour's outage: samples not published afterwards", 78_000 - result["published"], most=0)


def fleet(folder: Path, samples: list[Frame], units: int = 50, seconds: int = 30) -> None:
    batches = [array(sample_items(samples[first : first + 10])) for first in range(0, seconds * p.RATE_HZ, 10)]
    depot, client = folder / "depot", Client(CallbackAPIVersion.VERSION2)
    with Mosquitto(folder) as broker, running("collect", broker.url, "--out", depot) as command:
        command.says("Collecting")
        client.connect("127.0.0.1", broker.port)
        client.loop_start()
        began = time.monotonic()
        for count, batch in enumerate(batches):
            time.sleep(max(began + count / 2 - time.monotonic(), 0))
            for unit in range(units):
                client.publish(f"rosseck/E{unit}/samples", batch, 1)
        ended, wanted = time.monotonic(), units * len(batches) * len(json.loads(batches[0]))
        wait_for(lambda: sum(path.read_bytes().count(p.END + bytes([p.SAMPLE])) for path in depot.iterdir()) >= wanted)
        behind_s = time.monotonic() - ended
        ticks = sum(map(int, Path(f"/proc/{command.process.pid}/stat").read_text().split()[13:15]))
        report(f"{units} locomotives: samples missing", wanted - command.result()["samples"], most=0)
        client.loop_stop()
    report(f"{units} locomotives: collector behind at the end", behind_s, "s", most=1)
    report(f"{units} locomotives: collector's load", 100 * ticks / os.sysconf("SC_CLK_TCK") / seconds, "% of a core")


def main(folder: Path) -> None:
    rosseck.bench(**FILES, out=folder / "source.run", seconds=600)
    frames = list(frames_in((folder / "source.run").read_bytes()))
    samples = [frame for frame in frames if frame.is_sample]
    latency(folder, frames, samples)
    outage(folder, samples)
    fleet(folder, samples)


if __name__ == "__main__":
    run(main)
