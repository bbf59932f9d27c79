"""An SD card in SPI mode, as a block device. Every wait is bounded, so a dead card raises and does not hang."""

from time import ticks_add, ticks_diff, ticks_ms

from .. import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from machine import SPI, Pin

_BLOCK = const(512)
_IDLE = const(0x01)
_DATA_TOKEN = const(0xFE)
# The limits in the SD specification.
_START_MS = const(1000)
_READ_MS = const(100)
_WRITE_MS = const(500)
_EIO = const(5)


class SdCard:
    def __init__(self, spi: "SPI", select: "Pin", alive: "Callable[[], None]") -> None:
        """`alive` is called for each block, and feeds the watchdog."""
        self._spi = spi
        self._select = select
        self._alive = alive
        self.allow(_START_MS)
        self._byte = bytearray(1)
        spi.init(baudrate=400_000)
        self._release(10)
        try:
            self._wake()
            spi.init(baudrate=8_000_000)
            self._blocks = self._read_size()
        finally:
            self._release()

    def allow(self, milliseconds: int) -> None:
        """Fails after this long. FAT may search a large card for a free cluster for longer than a lamp can wait."""
        self._deadline = ticks_add(ticks_ms(), milliseconds)

    def readblocks(self, block: int, buffer: bytearray) -> None:
        view = memoryview(buffer)
        try:
            for at in range(0, len(view), _BLOCK):
                self._check_time()
                self._expect(17, (block + at // _BLOCK) * self._unit)
                self._receive(view[at : at + _BLOCK])
        finally:
            self._release()

    def writeblocks(self, block: int, buffer: bytearray) -> None:
        view = memoryview(buffer)
        try:
            for at in range(0, len(view), _BLOCK):
                self._check_time()
                self._expect(24, (block + at // _BLOCK) * self._unit)
                self._spi.write(b"\xff\xfe")
                self._spi.write(view[at : at + _BLOCK])
                self._spi.write(b"\xff\xff")
                if self._next() & 0x1F != 0x05:
                    raise OSError(_EIO)
                self._await(0xFF, _WRITE_MS)
        finally:
            self._release()

    def ioctl(self, operation: int, argument: int) -> int:
        return self._blocks if operation == 4 else _BLOCK if operation == 5 else 0

    def _check_time(self) -> None:
        self._alive()
        if ticks_diff(self._deadline, ticks_ms()) < 0:
            raise OSError(_EIO)

    def _wake(self) -> None:
        if not any(self._command(0, 0) == _IDLE for _ in range(5)):
            raise OSError(_EIO)
        modern = self._command(8, 0x1AA) == _IDLE
        if modern and self._spi.read(4, 0xFF)[2:] != b"\x01\xaa":
            raise OSError(_EIO)
        began = ticks_ms()
        while self._command(55, 0) > _IDLE or self._command(41, 1 << 30 if modern else 0):
            if ticks_diff(ticks_ms(), began) > _START_MS:
                raise OSError(_EIO)
        self._unit = _BLOCK  # a small card is addressed in bytes, a large one in blocks
        if modern and self._command(58, 0) <= _IDLE and self._spi.read(4, 0xFF)[0] & 0x40:
            self._unit = 1
        else:
            self._expect(16, _BLOCK)

    def _read_size(self) -> int:
        data = bytearray(16)
        self._expect(9, 0)
        self._receive(memoryview(data))
        register = int.from_bytes(data, "big")
        if register >> 126:
            return ((register >> 48 & 0x3FFFFF) + 1) * 1024
        return ((register >> 62 & 0xFFF) + 1) << ((register >> 47 & 7) + 2 + (register >> 80 & 0xF) - 9)

    def _command(self, index: int, argument: int) -> int:
        self._release()
        self._select.value(0)
        command = bytes((0x40 | index,)) + argument.to_bytes(4, "big")
        self._spi.write(b"\xff" + command + bytes((_crc7(command) << 1 | 1,)))
        for _ in range(10):
            if self._next() < 0x80:
                break
        return self._byte[0]

    def _expect(self, index: int, argument: int) -> None:
        if self._command(index, argument):
            raise OSError(_EIO)

    def _receive(self, view: memoryview) -> None:
        self._await(_DATA_TOKEN, _READ_MS)
        self._spi.readinto(view, 0xFF)
        self._spi.write(b"\xff\xff")  # its CRC goes unread: every frame has its own

    def _await(self, wanted: int, milliseconds: int) -> None:
        began = ticks_ms()
        while self._next() != wanted:
            if ticks_diff(ticks_ms(), began) > milliseconds:
                raise OSError(_EIO)

    def _next(self) -> int:
        self._spi.readinto(self._byte, 0xFF)
        return self._byte[0]

    def _release(self, clocks: int = 1) -> None:
        self._select.value(1)
        self._spi.write(b"\xff" * clocks)


def _crc7(data: bytes) -> int:
    """By x⁷ + x³ + 1. Some cards check it for every command, though in SPI mode they need not."""
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc ^ 0x89 if crc & 0x80 else crc) << 1
    return crc >> 1
