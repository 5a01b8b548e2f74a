// Adafruit's Feather nRF52840 Express, whose bootloader takes UF2.
#include "board.h"

const struct board board = {.led = PIN(1, 15), .led_on_high = true};

IMAGE_LABEL(3, PIN_BIT(1, 15));
