#include "number.h"

#include <float.h>

#include "bytes.h"

static size_t size_of(const struct binding *b) {
	static const uint8_t sizes[] = {
		[TYPE_BOOL] = 1,   [TYPE_UINT8] = 1, [TYPE_INT8] = 1,    [TYPE_UINT16] = 2,  [TYPE_INT16] = 2,
		[TYPE_UINT32] = 4, [TYPE_INT32] = 4, [TYPE_FLOAT32] = 4, [TYPE_FLOAT64] = 8,
	};
	return b->type < sizeof sizes ? sizes[b->type] : 0;
}

static bool is_signed(const struct binding *b) { return b->type == TYPE_INT8 || b->type == TYPE_INT16 || b->type == TYPE_INT32; }

// Where the field's byte of some weight is, from the lowest.
static size_t place_of(const struct binding *b, size_t byte) {
	return b->offset + ((b->flags & BINDING_BIG_ENDIAN) != 0 ? size_of(b) - 1 - byte : byte);
}

bool number_fits(const struct binding *b, size_t size) { return size_of(b) > 0 && b->offset + size_of(b) <= size; }

static uint32_t nearest_integer(const struct binding *b, float number) {
	size_t bits = b->type == TYPE_BOOL ? 1 : 8 * size_of(b) - (is_signed(b) ? 1 : 0);
	uint32_t most = bits < 32 ? (1U << bits) - 1 : UINT32_MAX;
	bool negative = number < 0;
	if (negative) {
		most = is_signed(b) ? most + 1 : 0;
	}
	float rounded = (negative ? -number : number) + 0.5F;
	uint32_t size = rounded < (float)most ? (uint32_t)rounded : most;
	return negative ? 0 - size : size;
}

void number_write(const struct binding *b, uint8_t *packet, float number) {
	uint64_t bits = 0;
	if (b->type == TYPE_FLOAT64) {
		double wide = number;
		memcpy(&bits, &wide, sizeof wide);
	} else if (b->type == TYPE_FLOAT32) {
		memcpy(&bits, &number, sizeof number);
	} else {
		bits = nearest_integer(b, number);
	}
	for (size_t i = 0; i < size_of(b); i++, bits >>= 8) {
		packet[place_of(b, i)] = (uint8_t)bits;
	}
}

bool number_read(const struct binding *b, const uint8_t *packet, float *number) {
	uint64_t bits = is_signed(b) && packet[place_of(b, size_of(b) - 1)] >= 0x80 ? UINT64_MAX : 0;
	for (size_t i = size_of(b); i > 0; i--) {
		bits = bits << 8 | packet[place_of(b, i - 1)];
	}
	if (b->type == TYPE_FLOAT64) {
		double wide = 0;
		memcpy(&wide, &bits, sizeof wide);
		*number = (float)wide;
	} else if (b->type == TYPE_FLOAT32) {
		memcpy(number, &bits, sizeof *number);
	} else if (b->type == TYPE_BOOL) {
		*number = bits != 0 ? 1 : 0;
	} else {
		*number = is_signed(b) ? (float)(int32_t)bits : (float)(uint32_t)bits;
	}
	return *number >= -FLT_MAX && *number <= FLT_MAX;
}
