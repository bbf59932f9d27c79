"""An emulated RP2040 with a stock MicroPython image, and the repairs that rp2040py 0.3.6 needs."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from rosseck._errors import RosseckError

_FILES_AT, _BLOCK, _BLOCKS = 0xA0000, 4096, 352  # where the Pico's image keeps its file system
_FLASH_ADDRESS = 0x10000000
_UART_TX_INTERRUPT = 1 << 5
_PIO_STEPS, _PIO_CYCLES = 14, 700  # enough for the axle program to get from one wait to the next


class Chip:
    def __init__(self, image: Path, files: dict[str, bytes]) -> None:
        try:
            from rp2040py.boards import BoardSpec, FlashLayout
            from rp2040py.device.base_device import BaseDevice
            from rp2040py.execute_batch import execute_batch
        except ImportError:
            raise RosseckError("The emulator is not installed. Run: pip install 'rosseck[emulator]'") from None
        _check_image(image)
        self.device = BaseDevice(board=BoardSpec(image=str(image), layout=FlashLayout(_FILES_AT, _BLOCKS, _BLOCK)))
        self.mcu, self.clock = self.device.mcu, self.device.simulator.clock
        self.from_usb = bytearray()
        self.analog: Callable[[int, float], float] = lambda channel, time_s: 2048
        self._execute = execute_batch
        self._to_usb = bytearray()
        self._usb_wants: tuple[int, int] | None = None
        self._held: list[Callable[[], object]] | None = None
        self._store(files)
        self._connect_usb()
        self._connect_adc()
        for uart in self.mcu.uart:
            self._repair_uart(uart)
        self.mcu.core.pc = _FLASH_ADDRESS

    @property
    def time_s(self) -> float:
        return float(self.clock.nanos) / 1e9

    def run(self, seconds: float) -> None:
        simulator = self.device.simulator
        self.after(seconds, simulator.stop)
        simulator.stopped = False
        while not simulator.stopped:
            self._execute(simulator, 1)

    def after(self, seconds: float, action: Callable[[], object]) -> None:
        self.clock.create_alarm(action).schedule(max(seconds, 0) * 1e9)

    def set_pin(self, number: int, high: bool) -> None:
        self.mcu.gpio[number].set_input_value(high)

    def settle_pio(self) -> None:
        """While the CPU sleeps, the emulator would give PIO one instruction for each event."""
        pio = self.mcu.pio[0]
        for _ in range(0 if pio.stopped else _PIO_STEPS):
            pio.advance(_PIO_CYCLES)

    def pin(self, number: int) -> bool:
        return bool(self.mcu.gpio[number].output_value)

    def stall(self, seconds: float) -> None:
        """Stops the CPU but not the peripherals, as a flash erase does."""
        until = self.clock.nanos + seconds * 1e9
        self.after(seconds, lambda: None)
        while self.clock.nanos < until:
            self.clock.tick(self.clock.nanos_to_next_alarm)

    def send(self, data: bytes) -> None:
        self._to_usb += data
        if self._usb_wants and self._to_usb:
            (endpoint, size), self._usb_wants = self._usb_wants, None
            packet = bytes(self._to_usb[:size])
            del self._to_usb[:size]
            self.mcu.usb_ctrl.endpoint_read_done(endpoint, packet)

    def host_reads(self, reading: bool) -> None:
        """A host that holds the port and does not read leaves the board's last packet untaken."""
        held, self._held = self._held, None if reading else []
        for take in held or ():
            take()

    def attach_spi(self, exchange: Callable[[int], int]) -> None:
        spi = self.mcu.spi[0]
        spi.on_transmit = lambda byte: spi.complete_transmit(exchange(byte))

    def files(self) -> dict[str, bytes]:
        system = _file_system(bytes(self.mcu.flash[_FILES_AT : _FILES_AT + _BLOCKS * _BLOCK]))
        found = {}
        for folder, _, names in system.walk("/"):
            for name in names:
                with system.open(f"{folder}/{name}", "rb") as file:
                    found[f"{folder}/{name}".lstrip("/")] = file.read()
        return found

    def _store(self, files: dict[str, bytes]) -> None:
        system = _file_system(None)
        for path, data in files.items():
            if "/" in path:
                system.makedirs(path.rpartition("/")[0], exist_ok=True)
            with system.open(path, "wb") as file:
                file.write(data)
        self.mcu.flash[_FILES_AT : _FILES_AT + _BLOCKS * _BLOCK] = bytes(system.context.buffer)

    def _connect_usb(self) -> None:
        """Its own host answers every poll with an empty packet, which keeps the CPU busy."""
        cdc, controller = self.device.cdc, self.mcu.usb_ctrl
        control, reset = controller.on_endpoint_read, controller.on_reset

        def on_read(endpoint: int, size: int) -> None:
            if endpoint == cdc._out_endpoint:
                self._usb_wants = endpoint, size
                self.send(b"")
            else:
                control(endpoint, size)

        def on_reset() -> None:
            self._usb_wants = None
            reset()

        def hand_over(endpoint: int, out: bool, ready: Callable[..., None] = controller._indicate_buffer_ready) -> None:
            if self._held is not None and endpoint == cdc._in_endpoint and not out:
                self._held.append(lambda: ready(endpoint, out))
            else:
                ready(endpoint, out)

        controller._indicate_buffer_ready = hand_over
        cdc.on_serial_data = self.from_usb.extend
        controller.on_endpoint_read, controller.on_reset = on_read, on_reset

    def _connect_adc(self) -> None:
        """Its round robin masks the channel wrongly, so the turn is kept here."""
        adc = self.mcu.adc
        turn = [0]

        def convert(channel: int) -> None:
            if adc.cs >> 16 & 3 == 3:
                channel, turn[0] = turn[0], turn[0] ^ 1
            adc.channel_values[channel] = min(max(round(self.analog(channel, self.time_s)), 0), 4095)
            adc._default_on_adc_read(channel)

        def write(offset: int, value: int, written: Callable[[int, int], None] = adc.write_uint32) -> None:
            if offset == 0:
                turn[0] = 0
            written(offset, value)

        adc.on_adc_read, adc.write_uint32 = convert, write

    def _repair_uart(self, uart: Any) -> None:
        """Its transmit interrupt can never be cleared."""
        written = uart.write_uint32

        def signal() -> None:
            self.mcu.set_interrupt(uart.irq, (uart._interrupt_status & uart._interrupt_mask) != 0)

        def write(offset: int, value: int) -> None:
            written(offset, value)
            uart._interrupt_status |= _UART_TX_INTERRUPT if offset == 0 else 0
            signal()

        uart.check_interrupts, uart.write_uint32 = signal, write


def _check_image(image: Path) -> None:
    try:
        with image.open("rb") as file:
            magic = file.read(4)
    except OSError as error:
        raise RosseckError(f"{image}: cannot be read: {error.strerror}.") from None
    if magic != b"UF2\n":
        raise RosseckError(f"{image}: is not a UF2 image. Get the one for RPI_PICO from micropython.org.")


def _file_system(image: bytes | None) -> Any:
    from littlefs import LittleFS, UserContext

    context = UserContext(buffer=bytearray(image or b"\xff" * (_BLOCKS * _BLOCK)))
    version = 0 if image else 0x00020000  # MicroPython raises it at its first write
    return LittleFS(context, block_size=_BLOCK, block_count=_BLOCKS, prog_size=256, disk_version=version)
