#include "cbor.h"

enum { MAJOR = 0xe0, SIMPLE = 0xe0, ONE_BYTE = 24, EIGHT_BYTES = 27, CBOR_FALSE = 0xf4, CBOR_TRUE = 0xf5, CBOR_NULL = 0xf6 };

void rc_cbor_put(struct rc_writer *w, enum rc_major major, uint64_t value) {
	if (value < ONE_BYTE) {
		rc_write_byte(w, major | (uint32_t)value);
		return;
	}
	uint32_t power = 0;
	while (power < 3 && value >> (8U << power) != 0) {
		power++;
	}
	rc_write_byte(w, major | (ONE_BYTE + power));
	for (uint32_t i = 1U << power; i > 0; i--) {
		rc_write_byte(w, (uint8_t)(value >> (8 * (i - 1))));
	}
}

void rc_cbor_put_int(struct rc_writer *w, int64_t value) {
	rc_cbor_put(w, value < 0 ? RC_CBOR_NEGATIVE : RC_CBOR_UINT, (uint64_t)(value < 0 ? -1 - value : value));
}

void rc_cbor_put_bytes(struct rc_writer *w, const uint8_t *bytes, size_t size) {
	rc_cbor_put(w, RC_CBOR_BYTES, size);
	rc_write_bytes(w, bytes, size);
}

static uint64_t argument(struct rc_reader *r, uint8_t first) {
	uint32_t code = first & ~(uint32_t)MAJOR;
	if (code < ONE_BYTE) {
		return code;
	}
	rc_require(r, code <= EIGHT_BYTES);
	uint64_t value = 0;
	for (uint32_t i = 1U << (code - ONE_BYTE); i > 0 && !r->failed; i--) {
		value = value << 8 | rc_read_byte(r);
	}
	return value;
}

uint64_t rc_cbor_head(struct rc_reader *r, enum rc_major major) {
	uint8_t first = rc_read_byte(r);
	if (first == CBOR_NULL && major != RC_CBOR_UINT) {
		return 0;
	}
	rc_require(r, (first & MAJOR) == major);
	uint64_t value = argument(r, first);
	rc_require(r, major == RC_CBOR_UINT || value <= rc_left(r));
	return r->failed ? 0 : value;
}

uint32_t rc_cbor_uint(struct rc_reader *r, uint32_t limit) {
	uint64_t value = rc_cbor_head(r, RC_CBOR_UINT);
	rc_require(r, value <= limit);
	return r->failed ? 0 : (uint32_t)value;
}

bool rc_cbor_bool(struct rc_reader *r) {
	uint8_t byte = rc_read_byte(r);
	rc_require(r, byte == CBOR_FALSE || byte == CBOR_TRUE);
	return byte == CBOR_TRUE;
}

struct rc_reader rc_cbor_bytes(struct rc_reader *r) { return rc_read_bytes(r, (size_t)rc_cbor_head(r, RC_CBOR_BYTES)); }

static struct rc_reader skip(struct rc_reader *r, uint32_t items) {
	const uint8_t *start = r->at;
	for (; items > 0 && !r->failed; items--) {
		uint32_t major = rc_left(r) > 0 ? *r->at & MAJOR : RC_CBOR_UINT;
		if (major == RC_CBOR_ARRAY) {
			items += (uint32_t)rc_cbor_head(r, RC_CBOR_ARRAY);
		} else if (major == RC_CBOR_BYTES) {
			rc_cbor_bytes(r);
		} else if (major == SIMPLE) {
			rc_read_byte(r);
		} else {
			rc_cbor_head(r, RC_CBOR_UINT);
		}
	}
	return (struct rc_reader){start, r->at, r->failed};
}

struct rc_reader rc_cbor_item(struct rc_reader *r) { return skip(r, 1); }

struct rc_reader rc_cbor_items(struct rc_reader *r, uint32_t *count) {
	*count = (uint32_t)rc_cbor_head(r, RC_CBOR_ARRAY);
	return skip(r, *count);
}
