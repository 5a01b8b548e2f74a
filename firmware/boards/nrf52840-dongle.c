// Nordic's nRF52840 Dongle, PCA10059.
#include "board.h"

const struct board board = {.led = PIN(0, 6), .sets_regulator = true};

// Four more pins are wired to reset.
IMAGE_LABEL(1, PIN_BIT(0, 6) | PIN_BIT(0, 19) | PIN_BIT(0, 21) | PIN_BIT(0, 23) | PIN_BIT(0, 25));
