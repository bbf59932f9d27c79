"""The closed loop with the whole firmware on an emulated RP2040, through its pins."""

import threading
from collections.abc import Callable
from typing import Any

from _rosseck_fw import protocol as p
from rosseck._errors import RosseckError
from rosseck._link.board import Board
from rosseck._link.frames import Frame, parse_object
from rosseck._progress import progress
from rosseck._recording.recorder import Recorder

from .feed import TICK_S
from .harness import Harness
from .loop import Scene

NOT_EMULATED = {"restart", "card-stall", "card-dead"}
_BOOT_S = 10.0
_SETTLE_S = 1.0
_PATIENCE_S = 120.0  # by the host's clock; the emulator is slow


def boot(harness: Harness, board: Board) -> None:
    """Runs the chip until its firmware sends samples."""
    said, until_s = bytearray(), harness.chip.time_s + _BOOT_S
    while harness.chip.time_s < until_s:
        harness.chip.run(TICK_S)
        said += harness.chip.from_usb
        if harness.in_waiting and any(frame.is_sample for frame in board.poll()):
            return
    last_words = said[-300:].decode(errors="replace").split()
    raise RosseckError(f"The firmware did not start on this image; it needs RPI_PICO 1.28. {' '.join(last_words)}")


def drive_emulated(
    scene: Scene,
    harness: Harness,
    recorder: Recorder,
    seconds: float,
    stop: threading.Event,
    between: Callable[[Board], object],
) -> dict[str, Any]:
    """Returns the board's own report of its ticks and heap."""
    chip, train, board = harness.chip, scene.train, Board(harness, "the emulated Pico")
    harness.sensors = scene.sensors
    harness.apply(scene.state()._replace(travel_m=0.0))
    boot(harness, board)
    chip.run(_SETTLE_S)
    board.poll()
    position_cm = round(train.front_m * scene.track.heading * 100)
    if scene.driver.halts.gives_position:
        board.ask(p.SET_POSITION, position_cm, scene.track.heading, seen=recorder.take, patience_s=_PATIENCE_S)
    if (utc_ms := scene.host_clock_ms()) is not None:
        board.ask(p.SET_CLOCK, utc_ms, seen=recorder.take, patience_s=_PATIENCE_S)
    began_s, origin_m = chip.time_s, harness.travel_m - scene.state().travel_m

    def see(frame: Frame) -> None:
        sample = frame.sample()
        if sample["advice"] != p.UNAVAILABLE or train.time_s > _SETTLE_S:
            scene.driver.see(train.time_s - TICK_S, sample, train.speed_ms)
            scene.judge.see(scene.moment(), TICK_S, sample)

    recorder.listeners.append(see)
    with progress("Emulating", seconds) as done:
        while train.time_s < seconds and not stop.is_set() and not scene.driver.finished:
            before = scene.state()
            scene.step()
            mean_ms = (scene.state().travel_m - before.travel_m) / TICK_S
            harness.apply(scene.state()._replace(travel_m=origin_m + before.travel_m, speed_ms=mean_ms))
            chip.send_uart(scene.hear())
            chip.suspend_usb("usb-suspend" in scene.active)
            chip.run(began_s + train.time_s - chip.time_s)
            if harness.in_waiting:
                recorder.step(board)
                between(board)
            done(train.time_s)
    chip.suspend_usb(False)
    health = parse_object(board.ask(p.HEALTH, seen=recorder.take, patience_s=_PATIENCE_S)[1])
    return {
        "tick_ms": {"median": health["median_us"] / 1000, "worst": health["worst_us"] / 1000},
        "heap_free_bytes": health["heap_free_bytes"],
    }
