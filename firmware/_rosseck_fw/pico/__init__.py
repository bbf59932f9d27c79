"""The board layer: the only code that touches the RP2040's pins, timers and USB."""
