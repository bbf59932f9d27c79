"""The bench: a simulated train, its sensors and driver, and the ways to reach the firmware. Private."""
