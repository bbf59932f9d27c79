"""Finds where the board can log."""

import vfs
from machine import SPI, Pin

from . import wiring
from .sdcard import SdCard

_CARD = "/sd"


def mount_card() -> "str | None":
    """The folder for logs on the SD card, or None if there is no card with a FAT file system. It never formats one."""
    try:
        miso = Pin(wiring.SD_MISO, Pin.IN, Pin.PULL_UP)
        spi = SPI(0, sck=Pin(wiring.SD_CLOCK), mosi=Pin(wiring.SD_MOSI), miso=miso)
        card = SdCard(spi, Pin(wiring.SD_SELECT, Pin.OUT, value=1))
        vfs.mount(vfs.VfsFat(card), _CARD)  # type: ignore[abstract, arg-type]
    except OSError:
        return None
    return _CARD + "/rosseck"
