"""Sums up the ADC's samples in machine code. Plain MicroPython would take a whole tick over them."""

from array import array

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from micropython import const

    def ptr16(address: int) -> "array[int]": ...
    def ptr32(words: object) -> "array[int]": ...


# An input's ledger: three results of `add_up`, the ring's layout, and the newest sample that the blocks' sums have.
HALF_SQUARES = const(0)
LEAST = const(1)
MOST = const(2)
_INPUTS = const(3)
_LAST = const(4)
SUMMED_TO = const(5)
_BLOCKS_BYTE = const(24)  # then, for each block of 16 samples, the same three results and the sum
_SUM = const(3)
_MIDDLE = const(2064)  # 2048, once the wide codes are counted
NOTHING = const(0xFFFF)  # summed. No word is negative: a 64-bit MicroPython would read it as unsigned


def new_ledger(inputs: int, samples: int) -> "array[int]":
    """For one of 2 or 4 inputs that take turns in a ring, where each has so many samples."""
    return array("i", [0, 0, 0, inputs, inputs * samples - 1, NOTHING] + [0] * (samples // 4))


@micropython.viper
def add_up(address: int, newest: int, count: int, ledger: object) -> int:
    """The sum about 2048 of one input's samples back from `newest`. The ledger gets the other results.

    It goes over a whole block only once. Set `SUMMED_TO` to `NOTHING` if the ring may have come round since.
    """
    words = ptr32(ledger)
    inputs = words[_INPUTS]
    last = words[_LAST]
    ring = ptr16(address)
    shift = inputs >> 1
    fresh = count if words[SUMMED_TO] == NOTHING else (newest - words[SUMMED_TO] & last) >> shift
    words[SUMMED_TO] = newest & last
    total = 0 - _MIDDLE * count
    half_squares = 0
    least = 4095
    most = 0
    while count > 0:
        newest &= last
        block = ptr32(int(words) + (newest >> shift + 4 << 4) + _BLOCKS_BYTE)
        size = (newest >> shift & 15) + 1
        if size > count:
            size = count
        if fresh > 0 or size < 16:
            at = newest
            end = at - (size << shift)
            its_total = 0
            its_squares = 0
            its_least = 4095
            its_most = 0
            while at > end:
                code = ring[at]
                if code < its_least:
                    its_least = code
                if code > its_most:
                    its_most = code
                # Erratum E11: codes 511, 1535, 2559 and 3583 are each about nine codes wide.
                code += (code + 512 >> 10) + (code + 513 >> 10) << 2
                its_total += code
                code -= _MIDDLE
                its_squares += code * code >> 1
                at -= inputs
            block[HALF_SQUARES] = its_squares
            block[LEAST] = its_least
            block[MOST] = its_most
            block[_SUM] = its_total
        half_squares += block[HALF_SQUARES]
        total += block[_SUM]
        if block[LEAST] < least:
            least = block[LEAST]
        if block[MOST] > most:
            most = block[MOST]
        newest -= size << shift
        count -= size
        fresh -= size
    words[HALF_SQUARES] = half_squares
    words[LEAST] = least
    words[MOST] = most
    return total
