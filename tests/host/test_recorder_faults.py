"""The recorder on a real pty, while its file or its port is taken away."""

import os
import select
import shutil
import termios
import threading
import tty
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

import rosseck
from _rosseck_fw import protocol as p
from rosseck._link.frames import frames_in
from rosseck._recording import watch
from support import DATA, wait_for, warned

SAMPLES = [frame for frame in frames_in((DATA / "format-1.run").read_bytes()) if frame.is_sample]


class Cable:
    """A port whose name outlives each pty, as a board's does."""

    def __init__(self, name):
        self.name = name
        self.plug_in()

    def plug_in(self):
        self.far, self.near = os.openpty()
        tty.setraw(self.near)
        self.name.with_suffix(".new").symlink_to(os.ttyname(self.near))
        self.name.with_suffix(".new").replace(self.name)

    def pull_out(self):
        self.name.unlink()
        os.close(self.far)
        os.close(self.near)

    def send(self, samples):
        os.write(self.far, b"".join(p.delimit(frame.sealed) for frame in samples))


def samples_in(*paths):
    return [frame for path in paths if path.exists() for frame in frames_in(path.read_bytes()) if frame.is_sample]


@contextmanager
def recording(tmp_path, monkeypatch):
    """It has 20 samples when it is yielded."""
    monkeypatch.setattr(watch, "_CATCH_UP_S", 0.1)  # this board never answers
    cable, out, stop = Cable(tmp_path / "port"), tmp_path / "day" / "x.run", threading.Event()
    with ThreadPoolExecutor(1) as pool:
        work = pool.submit(rosseck.record, str(cable.name), out=out, stop=stop)
        try:
            wait_for(out.exists)
            cable.send(SAMPLES[:20])
            wait_for(lambda: len(samples_in(out)) == 20)
            yield cable, out, work, lambda: stop.set() or work.result()
        finally:
            stop.set()
    cable.pull_out()


def replace(out):
    out.unlink()
    out.write_text("somebody's notes")


@pytest.mark.parametrize(
    "mishap",
    [os.unlink, lambda out: out.rename(out.with_name("y.run")), lambda out: shutil.rmtree(out.parent), replace],
    ids=["deleted", "renamed", "folder deleted", "replaced"],
)
def test_a_file_that_is_taken_away_is_written_again_whole(mishap, tmp_path, monkeypatch):
    with recording(tmp_path, monkeypatch) as (cable, out, _, finish):
        mishap(out)
        kept = out.with_name("x-2.run") if mishap is replace else out
        cable.send(SAMPLES[20:40])
        wait_for(lambda: len(samples_in(kept)) == 40, 10)
        cable.send(SAMPLES[40:60])
        wait_for(lambda: len(samples_in(kept)) == 60)
        kept.unlink()  # and once more at the last moment
        result = finish()
    assert result["run"] == str(kept)
    assert samples_in(kept) == SAMPLES[:60]
    assert warned(result, "moved, deleted")
    assert mishap is not replace or out.read_text() == "somebody's notes"


def test_a_file_that_is_emptied_is_no_success(tmp_path, monkeypatch):
    with recording(tmp_path, monkeypatch) as (cable, out, _, finish):
        out.write_bytes(b"")
        cable.send(SAMPLES[20:40])
        wait_for(lambda: samples_in(out) == SAMPLES[20:40], 10)
        with pytest.raises(rosseck.RosseckError, match="another program cut .* bytes"):
            finish()


def test_a_port_that_vanishes_while_it_is_being_opened_does_not_end_the_recording(tmp_path, monkeypatch):
    flush, opened = termios.tcflush, []

    def bounce(*arguments):
        """The first time, the cable comes out just before pyserial's own call."""
        if not opened:
            cable.pull_out()
            cable.plug_in()
        try:
            flush(*arguments)
        finally:
            opened.append(True)

    with recording(tmp_path, monkeypatch) as (cable, out, work, finish):
        cable.pull_out()
        monkeypatch.setattr(termios, "tcflush", bounce)
        cable.plug_in()
        wait_for(lambda: len(opened) == 2 or work.done() and work.result())
        cable.send(SAMPLES[20:40])
        wait_for(lambda: len(samples_in(out)) == 40)
        assert finish()["samples"] == 40


def test_after_a_reconnection_nothing_is_sent_until_the_board_has_spoken(tmp_path, monkeypatch):
    """A board that is still loading would take the byte 0x03 for Ctrl-C."""
    with recording(tmp_path, monkeypatch) as (cable, out, _, finish):
        cable.pull_out()
        cable.plug_in()
        assert not select.select([cable.far], [], [], 1.5)[0]
        cable.send(SAMPLES[20:40])
        assert select.select([cable.far], [], [], 10)[0]
        finish()
