"""Finds where the board can log."""

import vfs
from machine import SPI, Pin

from . import wiring
from .sdcard import SdCard

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

CARD_LOGS = "/sd/rosseck"
START_MS = 30_000  # for mounting a card and opening a log on it


def mount_card(alive: "Callable[[], None]") -> "SdCard | None":
    """None if there is no card with a FAT file system. It never formats one."""
    try:
        miso = Pin(wiring.SD_MISO, Pin.IN, Pin.PULL_UP)
        spi = SPI(0, sck=Pin(wiring.SD_CLOCK), mosi=Pin(wiring.SD_MOSI), miso=miso)
        card = SdCard(spi, Pin(wiring.SD_SELECT, Pin.OUT, value=1), alive)
        card.allow(START_MS)
        vfs.mount(vfs.VfsFat(card), "/sd")  # type: ignore[abstract, arg-type]
    except OSError:
        return None
    return card


def journal_leaves(step: int) -> int:
    """Room for over a minute of samples, since no block is erased while the train brakes."""
    return 3 + 26 // step
