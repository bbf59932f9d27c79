"""Carries out what the host asks. No input may crash the board or keep it from its next tick."""

import json
import struct

from . import const
from . import protocol as p
from .reading import Reading
from .station import Station

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    Pieces = Iterator[bytes | memoryview]

_COMMAND_BYTES = p.PREFIX_BYTES + struct.calcsize(p.COMMAND_LAYOUT) + p.CRC_BYTES
_READING_BYTES = p.PREFIX_BYTES + struct.calcsize(p.READING_LAYOUT) + p.CRC_BYTES
_MOST_JOBS = const(8)
_OLDEST_ORDER = 2 * p.RATE_HZ  # ticks
_FURTHEST_CM = const(200_000_000)


class Commands:
    def __init__(self, station: Station) -> None:
        self.wish = 0  # ENTER_BENCH, RESUME, RELOAD or LEAVE, once granted
        self._station = station
        self._jobs: list[tuple[tuple[int, ...], Pieces]] = []

    def receive(self) -> "list[Reading]":
        """Obeys the commands that have arrived, and returns the bench readings among them."""
        readings = []
        for frame in self._station.link.receive():
            if frame[0] == p.READING and _READING_BYTES <= len(frame) <= _READING_BYTES + p.MOST_HEARD:
                fields: Any = struct.unpack_from(p.READING_LAYOUT, frame, p.PREFIX_BYTES)
                readings.append(Reading(*fields + (frame[_READING_BYTES - p.CRC_BYTES : -p.CRC_BYTES],)))
            elif frame[0] == p.COMMAND and len(frame) >= _COMMAND_BYTES:
                fields = struct.unpack_from("<I" + p.COMMAND_LAYOUT[1:], frame, 5)
                self._obey(*fields + (frame[_COMMAND_BYTES - p.CRC_BYTES : -p.CRC_BYTES],))
        return readings

    def work(self) -> bool:
        """Sends the next piece of a long answer, once the line is clear. Says whether it did anything."""
        station = self._station
        if not self._jobs or station.link.queued or not station.may_stall():
            return False
        try:
            piece = next(self._jobs[0][1])
        except (StopIteration, OSError, MemoryError):  # the host asks again
            self._jobs.pop(0)
            return True
        station.link.queue_up(piece)
        return True

    def _obey(self, ticket: int, operation: int, first: int, second: int, third: int, data: bytes) -> None:
        station = self._station
        instrument = station.instrument
        status = p.DONE
        if operation in (p.LOAD, p.RELOAD):
            status = self._load(operation, first, second, third, data)
        elif data:
            return
        elif operation in (p.SET_POSITION, p.SET_RAIL, p.SKIP):
            # `third` is the number of samples that the host had seen. An order that waited in a dead line is void.
            is_late = third and not 0 <= instrument.seq + 1 - third <= _OLDEST_ORDER
            status = p.TOO_LATE if is_late else self._follow_the_crew(operation, first, second)
        elif operation == p.SET_CLOCK and 0 <= first < p.DAY_MS:
            instrument.set_clock(first)
            station.note({"event": "clock", "utc_ms": first})
        elif operation in (p.ENTER_BENCH, p.LEAVE) or (operation == p.RESUME and station.simulated):
            # These end the advice, so not on a moving train; the bench's own train does not count.
            if instrument.motion.speed_ms and not station.simulated:
                status = p.MOVING
            else:
                self.wish = operation
        elif operation in (p.DESCRIBE, p.RESEND, p.LIST_LOGS, p.READ_LOG, p.REMOVE_LOG, p.HEALTH):
            request = operation, first, second, third
            # An impatient host repeats itself, and answering each repeat would hold up its next request.
            if len(self._jobs) < _MOST_JOBS and not any(job[0] == request for job in self._jobs):
                self._jobs.append((request, self._answer(ticket, *request)))
            return
        else:
            status = p.INVALID
        station.link.queue_up(self._reply(ticket, status))

    def _follow_the_crew(self, operation: int, first: int, second: int) -> int:
        station = self._station
        instrument = station.instrument
        if operation == p.SET_POSITION and second in (1, -1) and abs(first) <= _FURTHEST_CM:
            instrument.place(first * 10, second)
            station.note({"event": "position", "position_mm": first * 10, "heading": second})
        elif operation == p.SET_RAIL and p.RAIL_SWITCH <= first <= p.RAIL_POOR:
            instrument.rail = first
            station.note({"event": "rail", "rail": p.RAILS[first]})
        elif operation == p.SKIP and instrument.skip(first, bool(second)):
            station.note({"event": "skip", "position_mm": first, "skipped": bool(second)})
        else:
            return p.INVALID
        station.tell_status()
        return p.DONE

    def _load(self, operation: int, first: int, second: int, third: int, data: bytes) -> int:
        """Writing the flash stalls the board, so the train must stand throughout."""
        motion, loader = self._station.instrument.motion, self._station.loader
        status = p.MOVING
        if self.wish == p.RELOAD:
            return p.DONE if operation == p.RELOAD else p.INVALID
        if not (motion.speed_ms or motion.flags):
            try:
                if operation == p.LOAD:
                    loader.add(first, second, third, data)
                else:
                    loader.complete(first)
                    self.wish = p.RELOAD
                return p.DONE
            except ValueError:
                status = p.INVALID
            except OSError:
                status = p.FAILED
        loader.give_up()
        return status

    def _answer(self, ticket: int, operation: int, first: int, second: int, third: int) -> "Pieces":
        station = self._station
        status, data = p.DONE, b""
        try:
            if min(first, second, third) < 0:
                raise ValueError
            if operation == p.DESCRIBE:
                yield from station.header + station.events
                if first:
                    yield from _frames_of(station.setup_path)
            elif operation == p.RESEND:
                for seq in range(first, first + min(second, p.RECENT_SAMPLES)):
                    yield station.recent(seq) or p.END
                yield from station.events
            elif operation == p.HEALTH:
                data = json.dumps(station.health.report(station.instrument)).encode()
            elif operation == p.LIST_LOGS:
                data = json.dumps(station.logbook.listing(first, second)).encode()
            elif operation == p.READ_LOG:
                data = station.logbook.read(first, second, third)
            else:
                station.logbook.remove(first, second, third)
        except (ValueError, IndexError, OverflowError):
            status = p.INVALID
        except OSError:
            status = p.FAILED
        yield self._reply(ticket, status, data)

    def _reply(self, ticket: int, status: int, data: bytes = b"") -> bytes:
        return p.encode(p.REPLY, self._station.stream, ticket, bytes((status,)) + data)


def _frames_of(path: str) -> "Pieces":
    """Whole frames, since samples go out in between. Each piece must be sent before the next takes its buffer."""
    at, buffer = 0, bytearray(p.READ_BYTES)
    with open(path, "rb") as file:
        while True:
            file.seek(at)
            size = file.readinto(buffer)
            if size == p.READ_BYTES:
                size = buffer.rfind(p.END + p.END) + 1
            if not size:
                return
            at += size
            yield memoryview(buffer)[:size]
