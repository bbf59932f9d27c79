"""The loops that need machine code. Plain MicroPython would take a whole tick over them."""

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from micropython import const

    def ptr16(address: int) -> "array[int]": ...
    def ptr32(words: object) -> "array[int]": ...


MEAN_SAMPLES = const(60)  # one tick
TOP_CODE = const(4090)


@micropython.viper
def plain_sum(address: int, newest: int, lowest: int, layout: object) -> int:
    """As `add_up` over one tick, but about zero, and in a third of the time.

    It is -1 unless all samples lie in a window of 256 codes with no wide code, from `lowest` to below the top.
    """
    words = ptr32(layout)
    inputs = words[3]
    last = words[4]
    ring = ptr16(address)
    passed = ring[newest & last] + 512 >> 10  # wide codes
    floor = ring[newest & last] - 128
    if floor > (passed << 10) + 255:
        floor = (passed << 10) + 255
    if floor > TOP_CODE - 256:
        floor = TOP_CODE - 256
    if floor < (passed << 10) - 512:
        floor = (passed << 10) - 512
    if floor < lowest:
        floor = lowest
    total = 0
    bits = 0
    oldest = newest - MEAN_SAMPLES * inputs
    while newest > oldest:  # two at a time, since the loop itself is much of the work
        first = ring[newest & last] - floor
        second = ring[newest - inputs & last] - floor
        total += first + second
        bits |= first | second
        newest -= inputs + inputs
    if bits >> 8:
        return -1
    return total + MEAN_SAMPLES * (floor + (passed << 3) - 16)


@micropython.viper
def add_up(address: int, newest: int, count: int, results: object) -> int:
    """The sum about 2048 of one input's samples back from `newest`.

    `results` gets half the squares, the least and the most; after those it has the number of inputs, and the
    ring's last index.
    """
    words = ptr32(results)
    inputs = words[3]
    last = words[4]
    ring = ptr16(address)
    total = 0
    squares = 0
    least = 4095
    most = 0
    while count > 0:
        code = ring[newest & last]
        if code < least:
            least = code
        if code > most:
            most = code
        # Erratum E11: codes 511, 1535, 2559 and 3583 are each about nine codes wide.
        wide = (code & 1023) == 511
        code += (((code + 512) >> 10) << 3) - 2064
        if wide:
            code += 4
        total += code
        squares += code * code >> 1
        newest -= inputs
        count -= 1
    words[0] = squares
    words[1] = least
    words[2] = most
    return total
