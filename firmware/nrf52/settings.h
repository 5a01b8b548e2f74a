// The part of an image's settings that 'recorp firmware' writes. See docs/dev/settings.md.
#ifndef RECORP_SETTINGS_H
#define RECORP_SETTINGS_H

#include <stdbool.h>
#include <stdint.h>

enum binding_kind { BIND_ANALOG = 1, BIND_PIN_IN, BIND_TEMPERATURE, BIND_SUPPLY, BIND_PIN_OUT, BIND_PWM };

enum field_type {
	TYPE_BOOL = 1,
	TYPE_UINT8,
	TYPE_INT8,
	TYPE_UINT16,
	TYPE_INT16,
	TYPE_UINT32,
	TYPE_INT32,
	TYPE_FLOAT32,
	TYPE_FLOAT64,
};

enum { BINDING_BIG_ENDIAN = 1, BINDING_PULL_UP = 2, BINDING_PULL_DOWN = 4 };
enum { MOST_BINDINGS = 30 };

struct binding {
	uint32_t tag;
	uint8_t kind, pin, type, flags;
	uint8_t offset, unused[3];
	float gain, bias, safe;
	uint32_t timeout_ms;
	// The flow's tag under protocol 1, where it does not cover the fields.
	uint32_t plain_tag;
};

struct settings {
	uint32_t check;
	uint16_t pan;
	uint8_t battery, binding_count;
	uint64_t eui;
	uint8_t join_key[16];
	uint32_t channels, unused;
	struct binding bindings[MOST_BINDINGS];
};

// The linker puts it behind the board's label, and leaves it erased.
extern const struct settings settings;

#endif
