"""The addresses of the RP2040's registers that the firmware uses."""

ADC_CS = 0x4004C000
ADC_FCS = 0x4004C008
ADC_FIFO = 0x4004C00C
ADC_DIV = 0x4004C010
TIMER_LOW = 0x40054028  # the microseconds that ticks_us() reads
WATCHDOG_CLEAR = 0x4005B000  # a bit that is written here is cleared in the watchdog's control register
USB_FRAME_NUMBER = 0x50110048  # SOF_RD: the host counts it up every millisecond
PIO_RX_FIFO = 0x50200020  # of PIO 0, state machine 0
GPIO_IN = 0xD0000004  # all pins at once
