"""Which GPIO does what. docs/building.md has the same table, and a test keeps the two alike."""

RECEIVER_TX = 0
RECEIVER_RX = 1
AXLE_A = 2
AXLE_B = 3
FAULT_LAMP = 4
TEST_A = 5
TEST_B = RECEIVER_TX  # nothing is sent to the receiver, so the self-test can borrow it
NOTCH = (6, 7, 8, 9, 10)  # lowest bit first
ELECTRIC_BRAKE = 11
BRAKE = 12
DRY_RAIL = 13
BUTTON = 14
BUZZER = 15
SD_MISO = 16
SD_SELECT = 17
SD_CLOCK = 18
SD_MOSI = 19
RUN_LAMP = 20
PREPARE_LAMP = 21
BRAKE_LAMP = 22
CURRENT = 26
VOLTAGE = 27
BRAKE_PRESSURE = 28
