"""Feeds readings to a firmware in bench mode, in step with the samples that come back."""

import struct
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from _rosseck_fw import protocol as p
from _rosseck_fw.reading import Reading
from rosseck._errors import RosseckError
from rosseck._link.board import Board
from rosseck._link.frames import Frame
from rosseck._link.status import status_of
from rosseck._recording.recorder import Recorder

from .sensors import Sensors, State

TICK_S = 1 / p.RATE_HZ
MOST_AHEAD = 10  # readings in flight; a Pico's USB buffer holds no more
_PRIMING = 24
_SILENCE_S = 10.0


class Feed:
    def __init__(
        self,
        board: Board,
        recorder: Recorder,
        stop: threading.Event | None = None,
        between: Callable[[Board], bool] = lambda board: False,
        card: Path | None = None,
    ) -> None:
        """`between` passes the crew's orders on, and says whether they take longer. Simulated time then stands still.

        `card` is the folder that stands for a simulated board's card.
        """
        self.board, self.recorder = board, recorder
        self.stop = stop or threading.Event()
        self.speed_up: float | None = None  # None: as fast as it will go
        self.between = between
        self.most_ahead = MOST_AHEAD
        self.sent = 0  # since the firmware's start
        self.header: dict[str, Any] = {}
        self.reloaded = False  # the board has restarted with a new day sheet, and waits for `go_on`
        self._card, self._suspended = card, False
        self._stream = 0
        self._ended: set[int] = set()  # the streams before a restart
        self._reading_kind = p.READING
        self._arrived: list[Frame] = []
        self._began = time.monotonic()
        recorder.listeners.append(self._arrived.append)

    def begin(self, sensors: Sensors, state: State, position_m: float | None, heading: int) -> None:
        """Lets the speed filter settle on a train that is already moving, and says where it is, if that is given."""
        self._stream, self.header = self.board.describe()[:2]
        self._reading_kind = p.READING_1 if self.header.get("format") == 1 else p.READING
        self._prime(sensors, state)
        if position_m is not None:
            self.place(position_m, heading)

    def place(self, position_m: float, heading: int) -> None:
        if self.board.ask(p.SET_POSITION, round(position_m * 100), heading, seen=self.recorder.take)[0] != p.DONE:
            raise RosseckError(f"The board refuses the position {position_m:g} m.")

    def set_clock(self, utc_ms: int | None) -> None:
        if utc_ms is not None:
            self.board.ask(p.SET_CLOCK, utc_ms, seen=self.recorder.take)

    def restart(self, sensors: Sensors, state: State) -> None:
        # Near a brake point the board puts off describing itself, and here its time stands still.
        self._ended.add(self._stream)
        self.board.ask(p.ENTER_BENCH, seen=self.recorder.take)
        while self._stream in self._ended:
            self._stream = self.board.describe()[0]
        self.go_on(sensors, state)

    def go_on(self, sensors: Sensors, state: State) -> None:
        """With a firmware that has just started."""
        self.sent, self.reloaded = 0, False
        self._prime(sensors, state)

    def skipped_m(self) -> float | None:
        status = self.recorder.status
        return status_of(status)["skipped_m"] if status and status.stream == self._stream else None

    def set_faults(self, names: set[str]) -> None:
        self._suspended = "usb-suspend" in names
        if self._card and "card-dead" in names:
            (self._card / "dead").touch()

    def logged_bytes(self) -> int:
        return sum(path.stat().st_size for path in self._card.iterdir()) if self._card else 0

    def _prime(self, sensors: Sensors, state: State) -> None:
        for back in range(_PRIMING, 0, -1):
            before_s = back * TICK_S
            speed_ms = state.speed_ms - state.acceleration_ms2 * before_s
            speed_ms = speed_ms if speed_ms * state.speed_ms > 0 else 0.0
            travel_m = state.travel_m - (state.speed_ms + speed_ms) / 2 * before_s
            earlier = state._replace(time_s=state.time_s - before_s, travel_m=travel_m, speed_ms=speed_ms, heard=b"")
            self.board.send(self._frame(sensors.read(earlier, p.IN_PRIMING)))
        self._began = time.monotonic()

    def exchange(self, readings: Sequence[Reading]) -> list[dict[str, Any]]:
        """Their samples, less any that the line lost."""
        if self.speed_up:
            self.stop.wait(self._began + (self.sent + len(readings)) * TICK_S / self.speed_up - time.monotonic())
        self.board.send(b"".join(map(self._frame, readings)))
        self.sent += len(readings)
        self._arrived.clear()
        began = asked = time.monotonic()
        while not self._arrived or self._arrived[-1].seq < self.sent - 1:
            if self._suspended:  # the driver still sees the lamps, but the recorder hears nothing
                self._arrived += [frame for frame in self.board.poll() if frame.is_sample]
            else:
                self.recorder.step(self.board)
            if time.monotonic() > began + _SILENCE_S:
                raise RosseckError(f"{self.board.name} stopped answering after {self.sent} readings.")
            if time.monotonic() > asked + 1:
                asked = time.monotonic()
                self.board.command(p.RESEND, self.sent - len(readings), len(readings))
        if self._arrived[-1].stream not in {self._stream, *self._ended}:
            raise RosseckError(f"{self.board.name} left the bench: it restarted, or waited 10 s for a reading.")
        samples = [frame.sample() for frame in self._arrived]
        if self.between(self.board):
            self._await_the_crew()
        return samples

    def finish(self) -> None:
        deadline = time.monotonic() + _SILENCE_S
        self.recorder.step(self.board)
        while self.recorder.busy and time.monotonic() < deadline:
            self.recorder.step(self.board)

    def _await_the_crew(self) -> None:
        while self.between(self.board):
            self.recorder.step(self.board)
        stream, self.header = self.board.describe()[:2]
        if stream != self._stream:
            self._ended.add(self._stream)
            self._stream, self.reloaded = stream, True

    def _frame(self, reading: Reading) -> bytes:
        payload = struct.pack(p.READING_LAYOUT, *reading[:-1])
        return p.encode(
            self._reading_kind, 0, 0, payload + reading.heard if self._reading_kind == p.READING else payload[:-2]
        )
