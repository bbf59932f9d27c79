"""Stand-ins for `machine`, `rp2`, `time` and USB, around a world with a clock of its own."""

import json
import math
import struct
import sys
import time as real_time

import uctypes
import vfs
from flash_model import FlashModel
from sd_model import CardModel

MASK = (1 << 30) - 1
CHANNELS = "current", "voltage", "pressure", "supply"


class Namespace:
    def __init__(self, **members):
        for name, member in members.items():
            setattr(self, name, member)


class World:
    """The test changes `settings` through a file, and reads what the board did from a journal."""

    def __init__(self, folder):
        self.folder, self.settings, self.text = folder, {}, ""
        self.now_us = self.fed_us = self.turned_us = self.pulse_us = self.samples = 0
        self.pulses, self.sample_us, self.usb_frame, self.watchdog_us = 0.0, 500, 0, 1 << 40
        self.inputs, self.signals, self.steady_from = 2, [], 0  # the last is the number of a sample
        self.outputs, self.copiers, self.fifo = {}, [], b""
        self.line_in, self.line_out, self.arrived = open(0, "rb"), open(1, "wb"), b""
        self.journal = open(folder + "/journal", "a")
        self.card = None
        self._read_settings()
        self.bug_at_s = self.settings.get("bug_at_s", math.inf)
        self.flash = FlashModel()
        self.flash.on_erase, self.logs = self._erasing, folder + "/logs"
        if "erase_ms" in self.settings:  # the logs are then on littlefs, and otherwise in a plain folder
            vfs.VfsLfs2.mkfs(self.flash, progsize=256)
            vfs.mount(vfs.VfsLfs2(self.flash, progsize=256), "/flash")
            self.logs = "/flash/logs"
        if self.settings.get("card"):
            self.card = CardModel(self.settings["card"], self.settings.get("small_card"))
            self.card.on_write = self._card_busy
            self.card.on_read = lambda: self.advance(self.settings.get("card_read_us", 0))

    def note(self, what, value=None):
        self.journal.write(json.dumps([self.now_us / 1e6, what, value]) + "\n")
        self.journal.flush()

    def ticks_us(self):
        return (self.now_us - 1_000_000) & MASK  # so the clock wraps a second after the start

    def sleep_ms(self, milliseconds):
        self.advance(1000 * milliseconds)
        self._read_settings()
        if self.now_us / 1e6 > self.settings.get("seconds", 1e9):
            raise SystemExit
        if self.settings.get("pace"):
            real_time.sleep_us(int(1000 * milliseconds / self.settings["pace"]))

    def advance(self, microseconds):
        self.now_us += microseconds
        rate, before = self.settings.get("pulses_per_s", 0), math.floor(self.pulses)
        self.pulses += rate * (self.now_us - self.turned_us) / 1e6
        self.turned_us = self.now_us
        if math.floor(self.pulses) != before:
            self.pulse_us = self.ticks_us() - int(1e6 * (self.pulses % 1 - (rate < 0)) / rate)
        for copier in self.copiers:
            copier.catch_up()
        if not self.settings.get("suspended"):
            self.usb_frame = self.now_us // 1000
        if self.settings.get("host_reads", True) and self.fifo and not self.settings.get("suspended"):
            self.fifo = self.fifo[self.line_out.write(self.fifo) or 0 :]

    def code(self, channel, time_s):
        middle, swing, hertz, *phase = self.signals[channel]
        code = round(middle + swing * math.sin(2 * math.pi * hertz * time_s + sum(phase))) + 16
        for wide in (511, 1535, 2559, 3583):  # erratum E11
            code -= min(max(code - wide, 0), 8)
        return min(max(code, 0), 4095)

    def _erasing(self, block):
        self.note("erase", block)
        self.advance(1000 * self.settings["erase_ms"])

    def _card_busy(self):
        self.note("card write")
        self.advance(self.settings.get("card_stall_us", 500))

    def _read_settings(self):
        if not self.text or "pace" in self.settings:  # otherwise the test waits for the end
            with open(self.folder + "/world.json") as file:
                text = file.read()
            if text != self.text:
                self.text, self.settings = text, json.loads(text)
        later = self.settings.get("later")
        while later and self.now_us / 1e6 >= later[0][0]:
            self.settings.update(later.pop(0)[1])
        signals = [self.settings.get(name, (2048, 0, 0)) for name in CHANNELS]
        if signals != self.signals:
            swings = any(signal[1] for signal in signals)
            self.signals, self.steady_from = signals, math.inf if swings else self.samples
        if self.card:
            self.card.dead = self.settings.get("card_dead", False)


def install(world):
    class Pin:
        IN, OUT, PULL_UP = range(3)

        def __init__(self, number, mode=0, pull=None, value=None):
            self.number = number

        def value(self, level):
            if self.number != 17 and world.outputs.get(self.number, False) != bool(level):
                world.outputs[self.number] = bool(level)
                world.note(self.number, bool(level))

    class Spi:
        def __init__(self, *_, **__):
            self.init = lambda baudrate: None

        def write(self, data):
            for byte in bytes(data) if world.card else ():
                world.card.exchange(byte)

        def readinto(self, buffer, fill):
            world.now_us += len(buffer)
            for at in range(len(buffer)):
                buffer[at] = world.card.exchange(fill) if world.card else 0xFF

        def read(self, count, fill):
            self.readinto(buffer := bytearray(count), fill)
            return bytes(buffer)

    class Uart:
        """It plays the file named by the setting `receiver` at its baud rate, and drops what its buffer cannot hold."""

        def __init__(self, _, baud, rxbuf, **__):
            self.data, self.sent, self.from_us = b"", 0, world.now_us
            self.baud, self.room, self.buffer = baud, rxbuf, b""
            if world.settings.get("receiver"):
                with open(world.settings["receiver"], "rb") as file:
                    self.data = file.read()
            self.deinit = lambda: None

        def any(self):
            if world.now_us / 1e6 > world.bug_at_s:
                world.bug_at_s = math.inf
                raise ZeroDivisionError("planted")
            before, self.sent = self.sent, (world.now_us - self.from_us) * self.baud // 10_000_000
            self.buffer = (self.buffer + self.data[before : self.sent])[: self.room]
            return len(self.buffer)

        def read(self, count):
            data, self.buffer = self.buffer[:count], self.buffer[count:]
            return data

    class Registers:
        def __getitem__(self, address):
            if address == 0xD0000004:
                return MASK - sum(1 << number for number in world.settings.get("low_pins", []))
            if address == 0x50110048:
                return world.usb_frame & 0x7FF
            return 1 << 8  # the ADC is ready, and its FIFO is empty

        def __setitem__(self, address, value):
            if address == 0x4005B000:
                world.note("watchdog off")
            elif address == 0x4004C010:
                world.sample_us = (value / 256 + 1) / 48
            elif address == 0x4004C000 and value >> 16:
                world.inputs = 4 if value >> 16 == 15 else 2

    class Dma:
        def __init__(self):
            self.channel, self.source = len(world.copiers), None
            self.pack_ctrl, self.active = lambda ring_size=0, **_: ring_size, lambda: True
            self.close = lambda: world.copiers.remove(self)
            world.copiers.append(self)

        def config(self, read, write, ctrl, **_):
            self.source, self.target, self.write, self.ring_bytes = read, write, write, 1 << ctrl

        def catch_up(self):
            if self.source == 0x50200020:
                struct.pack_into("<I", self.target, 0, math.floor(world.pulses) & 0xFFFFFFFF)
            elif self.source == 0x40054028:
                struct.pack_into("<I", self.target, 0, world.pulse_us & 0xFFFFFFFF)
            elif self.source == 0x4004C00C:
                size, due = self.ring_bytes // 2, int(world.now_us / world.sample_us)
                ring = uctypes.bytearray_at(self.target, 2 * size)
                unchanged = world.samples > world.steady_from + size
                for index in () if unchanged else range(max(world.samples, due - size), due):
                    code = world.code(index % world.inputs, index * world.sample_us / 1e6)
                    struct.pack_into("<H", ring, 2 * (index % size), code)
                world.samples, self.write = due, self.target + 2 * (due % size)

    def feed():
        if world.now_us - world.fed_us > world.watchdog_us:
            world.note("watchdog bites")
        world.fed_us = world.now_us

    def watchdog(timeout):
        feed()
        world.watchdog_us = 1000 * timeout
        return Namespace(feed=feed)

    def signed(ticks):
        return ((ticks + (1 << 29)) & MASK) - (1 << 29)

    sys.modules["machine"] = Namespace(
        Pin=Pin,
        SPI=Spi,
        UART=Uart,
        ADC=lambda pin: None,
        WDT=watchdog,
        WDT_RESET=3,
        reset_cause=lambda: world.settings.get("reset_cause", 1),
        mem32=Registers(),
    )
    sys.modules["rp2"] = Namespace(
        DMA=Dma,
        Flash=lambda: world.flash,
        PIO=Namespace(SHIFT_RIGHT=1),
        asm_pio=lambda **_: lambda program: program,
        StateMachine=lambda *_, **__: Namespace(exec=lambda text: None, active=lambda on: None),
    )
    sys.modules["time"] = Namespace(
        sleep_ms=world.sleep_ms,
        ticks_us=world.ticks_us,
        ticks_ms=lambda: world.now_us // 1000 & MASK,
        ticks_add=lambda ticks, more: (ticks + more) & MASK,
        ticks_diff=lambda later, earlier: signed(later - earlier),
    )
    _install_usb(world)


def _install_usb(world):
    """Like the Pico's: polling says that one byte fits, and a write that does not fit blocks."""

    class Poll:
        def register(self, stream, wanted):
            self.writing = wanted == 4

        def poll(self, milliseconds):
            if self.writing:
                world.advance(0)
                return len(world.fifo) < 256
            for left in range(milliseconds, -1, -5):
                world.arrived = world.arrived or world.line_in.read(512) or b""
                if world.arrived or not left:
                    break
                world.sleep_ms(min(left, 5))
            return bool(world.arrived)

    def read(count):
        data, world.arrived = world.arrived[:count], world.arrived[count:]
        return data

    def write(data):
        if len(world.fifo) + len(data) > 256 or world.settings.get("suspended"):
            world.note("usb blocks")
            world.advance(500_000)
        world.fifo += data

    sys.modules["select"] = Namespace(poll=Poll, POLLIN=1, POLLOUT=4)
    sys.modules["sys"] = Namespace(
        stdin=Namespace(buffer=Namespace(read=read)),
        stdout=Namespace(buffer=Namespace(write=write)),
        modules=sys.modules,
        path=sys.path,
        implementation=sys.implementation,
        platform=sys.platform,
        print_exception=sys.print_exception,
    )
