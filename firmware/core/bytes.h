// Reading and writing little-endian fields. Both remember a fault, so a caller checks once.
#ifndef RECORP_BYTES_H
#define RECORP_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// A freestanding compiler needs these four too, so every port has them.
void *memcpy(void *restrict to, const void *restrict from, size_t size);
void *memmove(void *to, const void *from, size_t size);
void *memset(void *to, int byte, size_t size);
int memcmp(const void *a, const void *b, size_t size);

#define RC_MIN(a, b) ((a) < (b) ? (a) : (b))
#define RC_MAX(a, b) ((a) > (b) ? (a) : (b))
#define RC_COUNT(array) (sizeof(array) / sizeof((array)[0]))

// A wrong field reads as zero.
struct rc_reader {
	const uint8_t *at, *end;
	bool failed;
};

struct rc_writer {
	uint8_t *at, *end;
	bool failed;
};

static inline struct rc_reader rc_reader_of(const uint8_t *bytes, size_t size) {
	return (struct rc_reader){bytes, bytes + size, false};
}

static inline size_t rc_left(const struct rc_reader *r) { return (size_t)(r->end - r->at); }
static inline void rc_require(struct rc_reader *r, bool ok) { r->failed = r->failed || !ok; }

static inline uint8_t rc_read_byte(struct rc_reader *r) {
	if (r->at == r->end) {
		r->failed = true;
		return 0;
	}
	return *r->at++;
}

static inline uint16_t rc_get16(const uint8_t *b) { return (uint16_t)(b[0] | b[1] << 8); }
static inline uint32_t rc_get32(const uint8_t *b) { return rc_get16(b) | (uint32_t)rc_get16(b + 2) << 16; }

static inline void rc_put16(uint8_t *b, uint32_t v) {
	b[0] = (uint8_t)v;
	b[1] = (uint8_t)(v >> 8);
}

static inline void rc_put32(uint8_t *b, uint32_t v) {
	rc_put16(b, v);
	rc_put16(b + 2, v >> 16);
}

// Reads an integer of up to 4 bytes.
uint32_t rc_read_uint(struct rc_reader *r, size_t size);
// Splits off so many bytes, or none if there are fewer.
struct rc_reader rc_read_bytes(struct rc_reader *r, size_t size);
uint64_t rc_read_varint(struct rc_reader *r);
// Reads a varint that must not be above a limit.
uint32_t rc_read_number(struct rc_reader *r, uint32_t limit);

void rc_write_byte(struct rc_writer *w, uint32_t byte);
void rc_write_bytes(struct rc_writer *w, const uint8_t *bytes, size_t size);
void rc_write_varint(struct rc_writer *w, uint64_t v);
// Takes zeroed room that is aligned to 4 bytes, or returns NULL.
void *rc_reserve(struct rc_writer *w, size_t size);

#endif
