#include "bytes.h"

uint32_t rc_read_uint(struct rc_reader *r, size_t size) {
	uint32_t v = 0;
	for (size_t i = 0; i < size; i++) {
		v |= (uint32_t)rc_read_byte(r) << (8 * i);
	}
	return v;
}

struct rc_reader rc_read_bytes(struct rc_reader *r, size_t size) {
	if (size > rc_left(r)) {
		r->failed = true;
		return (struct rc_reader){r->at, r->at, true};
	}
	r->at += size;
	return rc_reader_of(r->at - size, size);
}

uint64_t rc_read_varint(struct rc_reader *r) {
	uint64_t v = 0;
	for (unsigned shift = 0; shift < 63; shift += 7) {
		uint8_t byte = rc_read_byte(r);
		v |= (uint64_t)(byte & 0x7f) << shift;
		if (byte < 0x80) {
			return v;
		}
	}
	r->failed = true;
	return 0;
}

uint32_t rc_read_number(struct rc_reader *r, uint32_t limit) {
	// Most numbers take one byte, and the slot has no time to spare.
	uint64_t v = r->at != r->end && *r->at < 0x80 ? *r->at++ : rc_read_varint(r);
	if (v > limit) {
		r->failed = true;
		return 0;
	}
	return (uint32_t)v;
}

void rc_write_byte(struct rc_writer *w, uint32_t byte) {
	if (w->at == w->end) {
		w->failed = true;
		return;
	}
	*w->at++ = (uint8_t)byte;
}

void rc_write_bytes(struct rc_writer *w, const uint8_t *bytes, size_t size) {
	if (size > (size_t)(w->end - w->at)) {
		w->failed = true;
		return;
	}
	memcpy(w->at, bytes, size);
	w->at += size;
}

void rc_write_varint(struct rc_writer *w, uint64_t v) {
	for (; v >= 0x80; v >>= 7) {
		rc_write_byte(w, (uint8_t)v | 0x80U);
	}
	rc_write_byte(w, (uint8_t)v);
}

void *rc_reserve(struct rc_writer *w, size_t size) {
	size_t padding = (0 - (uintptr_t)w->at) % 4;
	if (w->failed || padding + size > (size_t)(w->end - w->at)) {
		w->failed = true;
		return NULL;
	}
	w->at += padding + size;
	return memset(w->at - size, 0, size);
}
