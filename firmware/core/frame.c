#include "frame.h"

enum {
	CONTROL_MEMBER = 0xa849,
	CONTROL_JOINER = 0xe849,
	SECURITY_CLEAR = 0x69,
	SECURITY_SECRET = 0x6d,
	SECURITY_JOIN = 0x79,
	JOINER_HEADER = 25,
	DISPATCH = 0x10,
	// Two steps of a flood must fit in a slot.
	SHORTEST_SLOT_US = 9600,
	LONGEST_SLOT_US = 1000000,
};

static uint64_t get64(const uint8_t *b) { return rc_get32(b) | (uint64_t)rc_get32(b + 4) << 32; }

static void put64(uint8_t *b, uint64_t v) {
	rc_put32(b, (uint32_t)v);
	rc_put32(b + 4, (uint32_t)(v >> 32));
}

bool rc_header_read(struct rc_header *h, const uint8_t *frame, size_t size) {
	if (size <= RC_HEADER + RC_MIC || size > RC_MAX_FRAME) {
		return false;
	}
	h->kind = 0;
	h->pan = rc_get16(frame + 3);
	h->to = rc_get16(frame + 5);
	if (rc_get16(frame) == CONTROL_MEMBER) {
		h->from = rc_get16(frame + 7) % RC_SECOND_STEP;
		h->second = rc_get16(frame + 7) >= RC_SECOND_STEP;
		h->secret = frame[9] == SECURITY_SECRET;
		h->size = RC_HEADER;
		if (h->from > RC_MAX_ADDRESS || (!h->secret && frame[9] != SECURITY_CLEAR)) {
			return false;
		}
	} else if (rc_get16(frame) == CONTROL_JOINER && size > JOINER_HEADER + RC_MIC && frame[15] == SECURITY_JOIN) {
		h->from = RC_UNASSIGNED;
		h->second = h->secret = false;
		h->joiner = get64(frame + 7);
		h->challenge = get64(frame + 16);
		h->size = JOINER_HEADER;
	} else {
		return false;
	}
	h->key_index = frame[h->size - 1];
	return h->secret || rc_header_dispatch(h, frame);
}

static bool is_secret(uint8_t kind) { return kind != RC_BEACON && kind != RC_JOIN; }

bool rc_header_dispatch(struct rc_header *h, const uint8_t *frame) {
	h->kind = (uint8_t)(frame[h->size] - DISPATCH);
	return h->kind >= RC_BEACON && h->kind <= RC_MORE && is_secret(h->kind) == h->secret &&
	       (h->kind == RC_JOIN) == (h->from == RC_UNASSIGNED);
}

uint8_t *rc_header_write(struct rc_header *h, uint8_t *frame, rc_asn asn) {
	h->secret = is_secret(h->kind);
	frame[2] = (uint8_t)asn;
	rc_put16(frame + 3, h->pan);
	rc_put16(frame + 5, h->to);
	if (h->kind == RC_JOIN) {
		rc_put16(frame, CONTROL_JOINER);
		put64(frame + 7, h->joiner);
		frame[15] = SECURITY_JOIN;
		put64(frame + 16, h->challenge);
		h->size = JOINER_HEADER;
	} else {
		rc_put16(frame, CONTROL_MEMBER);
		rc_put16(frame + 7, h->second ? h->from | (uint32_t)RC_SECOND_STEP : h->from);
		frame[9] = h->secret ? SECURITY_SECRET : SECURITY_CLEAR;
		h->size = RC_HEADER;
	}
	frame[h->size - 1] = h->key_index;
	frame[h->size] = DISPATCH + h->kind;
	return frame + h->size + 1;
}

struct rc_nonce rc_member_nonce(uint16_t pan, uint16_t from, bool second, rc_asn asn) {
	uint32_t low = (uint32_t)pan << 16 | from | (second ? (uint32_t)RC_SECOND_STEP : 0);
	return (struct rc_nonce){(uint64_t)0xba55ec00U << 32 | low, asn};
}

bool rc_packet_read(struct rc_reader *r, struct rc_reader *data) {
	// A size that takes two bytes is too long for any frame here, and fails as such.
	uint8_t size = rc_read_byte(r);
	*data = rc_read_bytes(r, size == RC_NO_PACKET ? 0 : size);
	return size != RC_NO_PACKET && !r->failed;
}

bool rc_beacon_read(struct rc_beacon *b, struct rc_reader *r) {
	const uint8_t *m = rc_read_bytes(r, RC_BEACON_SIZE).at;
	if (r->failed) {
		return false;
	}
	*b = (struct rc_beacon){
		.relay = m[0],
		.cargo = m[1] & 0x7f,
		.concurrent = m[1] >= 0x80,
		.flood_slots = m[2],
		.join_slots = m[3],
		.epoch = rc_get32(m + 4),
		.asn = (rc_asn)(rc_get32(m + 8) | (uint64_t)m[12] << 32),
		.slot_us = rc_get32(m + 12) >> 8,
		.channels = rc_get32(m + 16),
		.lease = rc_get16(m + 20),
		.active = rc_get16(m + 22),
		.next = rc_get16(m + 24),
		.switch_in = rc_get16(m + 26),
	};
	return b->cargo <= RC_ACCEPTS && rc_left(r) <= RC_MAX_CARGO && b->channels != 0 && (b->channels & ~RC_BAND) == 0 &&
	       b->lease > 0 && b->slot_us >= SHORTEST_SLOT_US && b->slot_us <= LONGEST_SLOT_US &&
	       b->relay < 2 * b->flood_slots;
}

bool rc_extension_read(struct rc_extension *e, const struct rc_beacon *b, struct rc_reader *r, uint16_t self) {
	if (b->cargo == RC_ACCEPTS) {
		rc_read_bytes(r, rc_left(r) - rc_left(r) % RC_ACCEPT);
	}
	uint8_t flags = rc_read_byte(r);
	*e = (struct rc_extension){.rolling = (flags & 1) != 0, .awake = (flags & 2) != 0, .stride = flags >> 4};
	e->wake = rc_read_byte(r);
	e->inboxes = rc_read_byte(r);
	e->cycle = (uint16_t)rc_read_uint(r, 2);
	e->rounds = (uint16_t)rc_read_uint(r, 2);
	if ((flags & 4) != 0) {
		e->base = (uint16_t)rc_read_uint(r, 2);
		const uint8_t *marks = rc_read_bytes(r, RC_MARKS).at;
		e->marked = !r->failed && (marks[self / 8 % RC_MARKS] >> self % 8 & 1) != 0;
	}
	return !r->failed && b->cargo != RC_FRAGMENT && e->rounds > 0 && e->rounds <= e->cycle;
}
