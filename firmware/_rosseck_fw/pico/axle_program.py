"""The PIO programs that count the axle's pulses in X, and push each new count.

Both wait 32 cycles after an edge and look again, so that a shorter glitch is not an edge.
"""

import rp2

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rp2.asm_pio import (
        in_,
        invert,
        jmp,
        label,
        mov,
        noblock,
        not_y,
        osr,
        out,
        pin,
        pins,
        push,
        wait,
        x,
        x_dec,
        y,
        y_dec,
    )


@rp2.asm_pio(out_shiftdir=rp2.PIO.SHIFT_RIGHT)
def two_channels() -> None:
    # Up as A rises and down as A falls, but only while B is low. Both are the same spot on the
    # wheel, so a wheel that trembles there counts nothing.
    label("low")
    wait(1, pin, 0)[31]
    mov(osr, pins)
    out(y, 1)
    jmp(not_y, "low")
    jmp(pin, "high")
    mov(x, invert(x))  # PIO can only count down
    jmp(x_dec, "raised")
    label("raised")
    mov(x, invert(x))
    in_(x, 32)
    push(noblock)
    label("high")
    wait(0, pin, 0)[31]
    mov(osr, pins)
    out(y, 1)
    jmp(y_dec, "high")
    jmp(pin, "low")
    jmp(x_dec, "lowered")
    label("lowered")
    in_(x, 32)
    push(noblock)


@rp2.asm_pio()
def one_channel() -> None:
    label("low")
    wait(1, pin, 0)[31]
    jmp(pin, "count")
    jmp("low")
    label("count")
    mov(x, invert(x))
    jmp(x_dec, "raised")
    label("raised")
    mov(x, invert(x))
    in_(x, 32)
    push(noblock)
    label("high")
    wait(0, pin, 0)[31]
    jmp(pin, "high")
