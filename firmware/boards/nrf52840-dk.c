// Nordic's nRF52840 DK, PCA10056.
#include "board.h"

const struct board board = {.led = PIN(0, 13)};

IMAGE_LABEL(2, PIN_BIT(0, 13));
