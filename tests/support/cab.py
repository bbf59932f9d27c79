"""A bench that serves the cab page, and runs flat out only up to the moment that a test wants to see."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from unittest.mock import patch

import rosseck
from _rosseck_fw import protocol as p
from _rosseck_hil.loop import drive
from support import EXAMPLES, wait_for

_PAUSE_S = 0.15  # after each two samples, which makes it a little slower than real time
SLOW_CHART = "window.requestAnimationFrame = (draw) => setTimeout(draw, 500)"  # with no GPU, drawing takes a core


class ServedBench:
    def __init__(self):
        self.url = self.scene = self.feed = self.sample = self.work = None
        self._until = None

    def run_until(self, condition):
        """Of a sample, or a time in simulated seconds."""
        self._until = condition if callable(condition) else lambda _: self.scene.train.time_s >= condition
        wait_for(lambda: not self._until or self.work.done(), 200)
        assert not self._until, self.work.result()

    def result(self):
        """Of the whole day."""
        self._until = lambda _: False
        return self.work.result(200)

    def stop(self):
        self.feed.stop.set()
        return self.work.result(60)

    def drive(self, scene, feed, seconds):
        exchange = feed.exchange

        def paced(readings):
            samples = exchange(readings)
            self.sample = samples[-1]
            if self._until and self._until(self.sample):
                self._until = None
            if not self._until:
                time.sleep(_PAUSE_S)
            return samples

        self.scene, self.feed = scene, feed
        feed.exchange, feed.speed_up, feed.most_ahead = paced, None, 2
        drive(scene, feed, seconds)


@contextmanager
def served(out, **options):
    bench = ServedBench()
    files = {"train": EXAMPLES / "locomotive.toml", "route": EXAMPLES / "line.csv", "out": out}
    with (
        patch.object(import_module("rosseck._commands.bench"), "drive", bench.drive),
        patch("rosseck._cab.server._announce", lambda url: setattr(bench, "url", url)),
        ThreadPoolExecutor(1) as pool,
    ):
        bench.work = pool.submit(rosseck.bench, **files | options, serve=True, listen="0")
        wait_for(lambda: bench.sample or (bench.work.done() and bench.work.result()))
        try:
            yield bench
        finally:
            bench.feed.stop.set()


def stands_near(position_m):
    return lambda sample: not sample["speed_kmh"] and abs(sample["position_m"] - position_m) < 300


def advises(name):
    return lambda sample: p.ADVICE[sample["advice"]] == name
