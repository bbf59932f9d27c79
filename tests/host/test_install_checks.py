"""What deploy makes of the image and the file system that it finds on a board."""

import pytest

import rosseck
from rosseck._deploy.install import check_image, room_left

PICO = {"platform": "rp2", "mpy": 4870, "machine": "Raspberry Pi Pico with RP2040", "version": (1, 28)}
EMPTY = {"size": 1_441_792, "free": 1_433_600, "present": {}}
PICO_W = {"machine": "Raspberry Pi Pico W with RP2040", "size": 868_352, "free": 860_160}


@pytest.mark.parametrize(("image", "words"), [({}, None), (PICO_W, "Pico W"), ({"version": (1, 23)}, "Python 1.23")])
def test_an_image_that_has_never_been_run_draws_a_warning(image, words):
    check_image("port", PICO | image, warnings := [])
    assert [words in warning for warning in warnings] == [True] * bool(words)


def test_an_image_that_cannot_load_the_firmware_is_refused():
    with pytest.raises(rosseck.RosseckError, match="not an RP2040 with MicroPython 1.28"):
        check_image("port", PICO | {"mpy": 7942}, [])


def test_the_room_for_logs_is_that_of_the_board_at_hand():
    small, large = {"rosseck/tables.bin": bytes(100_000)}, {"rosseck/tables.bin": bytes(900_000)}
    assert room_left("port", EMPTY, small) - room_left("port", EMPTY | PICO_W, small) == 573_440
    with pytest.raises(rosseck.RosseckError, match="file system has only 868 kB"):
        room_left("port", EMPTY | PICO_W, large)
    with pytest.raises(rosseck.RosseckError, match="pull --remove"):
        room_left("port", EMPTY | {"free": 500_000}, large)
