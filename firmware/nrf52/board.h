// What differs between boards. Each file in boards/ defines one.
#ifndef RECORP_BOARD_H
#define RECORP_BOARD_H

#include <stdbool.h>
#include <stdint.h>

#define PIN(port, number) (32 * (port) + (number))
#define PIN_BIT(port, number) ((uint64_t)1 << PIN(port, number))

// The slow crystal, the two pins for NFC, and reset.
#define PINS_OF_THE_CHIP (PIN_BIT(0, 0) | PIN_BIT(0, 1) | PIN_BIT(0, 9) | PIN_BIT(0, 10) | PIN_BIT(0, 18))

// The part of the settings that the build writes. See docs/dev/settings.md.
struct image_label {
	char magic[8];
	uint16_t format, size;
	uint8_t board, own_app, unused[2];
	uint64_t reserved_pins;
};

// The build sets OWN_APP to 1 for any application but the ready one.
#define IMAGE_LABEL(board, reserved_pins)                                                                              \
	__attribute__((section(".label"), used)) static const struct image_label label = {                                  \
		{'R', 'E', 'C', 'O', 'R', 'P', 'F', 'W'}, 1, 1024, (board), OWN_APP, {0}, PINS_OF_THE_CHIP | (reserved_pins)}

struct board {
	uint8_t led;
	bool led_on_high;
	// It may be powered from USB through the chip's own regulator, which gives the pins 1.8 V until it is set.
	bool sets_regulator;
};

extern const struct board board;

#endif
