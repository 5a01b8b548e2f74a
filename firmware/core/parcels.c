#include "parcels.h"

// A parcel in the queue has these fields at these places, then its stops, and then its data.
// LOADED is how much of the data was in the last frame.
enum { NEXT = 0, SIZE = 2, OFFSET = 4, NUMBER = 6, STOP_COUNT = 7, LOADED = 8, STOPS = 9 };

enum { HEADER_ON_AIR = 5, LEAST_PIECE = 8 };

bool rc_parcel_read(struct rc_parcel *p, struct rc_reader *list) {
	p->size = rc_read_byte(list);
	p->stop_count = rc_read_byte(list);
	p->number = rc_read_byte(list);
	p->offset = (uint16_t)rc_read_uint(list, 2);
	p->stops = rc_read_bytes(list, (size_t)2 * p->stop_count).at;
	p->data = rc_read_bytes(list, p->size).at;
	rc_require(list, p->size > 0 && p->stop_count <= RC_MAX_STOPS);
	for (size_t i = 0; i < p->stop_count && !list->failed; i++) {
		rc_require(list, rc_get16(p->stops + 2 * i) % RC_DIRECT != RC_GATEWAY);
	}
	return !list->failed;
}

bool rc_parcels_fit(const struct rc_parcels *q, struct rc_reader list) {
	// Only a stop makes a parcel go further, so none of those grows by as much as half.
	if (q->used + rc_left(&list) * 3 / 2 <= sizeof q->bytes) {
		return true;
	}
	for (struct rc_parcel p; rc_parcel_read(&p, &list);) {
		if (p.stop_count > 0) {
			return false;
		}
	}
	return true;
}

static size_t data_at(const uint8_t *held) { return STOPS + (size_t)2 * held[STOP_COUNT]; }
static size_t length(const uint8_t *held) { return data_at(held) + rc_get16(held + SIZE); }

static void cut(struct rc_parcels *q, uint8_t *at, size_t size) {
	memmove(at, at + size, (size_t)(q->bytes + q->used - at) - size);
	q->used = (uint16_t)(q->used - size);
}

static bool insert(struct rc_parcels *q, uint8_t *at, const uint8_t *bytes, size_t size) {
	if (q->used + size > sizeof q->bytes) {
		return false;
	}
	memmove(at + size, at, (size_t)(q->bytes + q->used - at));
	memcpy(at, bytes, size);
	q->used = (uint16_t)(q->used + size);
	return true;
}

static uint16_t destination(const uint8_t *stops, size_t count, uint16_t next) {
	return count > 0 ? rc_get16(stops + 2 * (count - 1)) % RC_DIRECT : next;
}

// Joins a parcel to a waiting one that it continues, if it does.
static bool join(struct rc_parcels *q, uint8_t *held, const struct rc_parcel *p) {
	uint32_t offset = rc_get16(held + OFFSET);
	uint32_t size = rc_get16(held + SIZE);
	if (held[STOP_COUNT] != p->stop_count || memcmp(held + STOPS, p->stops, (size_t)2 * p->stop_count) != 0 ||
	    p->offset < offset || p->offset > offset + size) {
		return false;
	}
	uint32_t known = RC_MIN(offset + size - p->offset, p->size);
	if (insert(q, held + length(held), p->data + known, p->size - known)) {
		rc_put16(held + SIZE, size + p->size - known);
	}
	return true;
}

void rc_parcels_add(struct rc_parcels *q, const struct rc_parcel *p, uint16_t next) {
	uint16_t to = destination(p->stops, p->stop_count, next);
	for (uint8_t *held = q->bytes; held < q->bytes + q->used;) {
		if (held[NUMBER] != p->number && destination(held + STOPS, held[STOP_COUNT], rc_get16(held + NEXT)) == to) {
			cut(q, held, length(held));
		} else if (rc_get16(held + NEXT) == next && join(q, held, p)) {
			return;
		} else {
			held += length(held);
		}
	}
	uint8_t header[STOPS] = {[NUMBER] = p->number, [STOP_COUNT] = p->stop_count};
	rc_put16(header + NEXT, next);
	rc_put16(header + SIZE, p->size);
	rc_put16(header + OFFSET, p->offset);
	if (q->used + length(header) <= sizeof q->bytes) {
		insert(q, q->bytes + q->used, header, sizeof header);
		insert(q, q->bytes + q->used, p->stops, (size_t)2 * p->stop_count);
		insert(q, q->bytes + q->used, p->data, p->size);
	}
}

void rc_parcels_load(struct rc_parcels *q, uint16_t next, struct rc_writer *w) {
	bool blocked = false;
	for (uint8_t *held = q->bytes; held < q->bytes + q->used; held += length(held)) {
		if (rc_get16(held + NEXT) != next) {
			continue;
		}
		ptrdiff_t size = rc_get16(held + SIZE);
		ptrdiff_t piece = RC_MIN(size, w->end - w->at - HEADER_ON_AIR - (ptrdiff_t)2 * held[STOP_COUNT]);
		// Nothing may overtake a parcel that does not fit.
		blocked = blocked || piece < RC_MIN(size, LEAST_PIECE);
		held[LOADED] = blocked ? 0 : (uint8_t)piece;
		if (!blocked) {
			const uint8_t header[] = {held[LOADED], held[STOP_COUNT], held[NUMBER], held[OFFSET], held[OFFSET + 1]};
			rc_write_bytes(w, header, sizeof header);
			rc_write_bytes(w, held + STOPS, data_at(held) - STOPS + held[LOADED]);
		}
	}
}

void rc_parcels_taken(struct rc_parcels *q, uint16_t next) {
	for (uint8_t *held = q->bytes; held < q->bytes + q->used;) {
		uint32_t loaded = rc_get16(held + NEXT) == next ? held[LOADED] : 0;
		if (loaded == rc_get16(held + SIZE)) {
			cut(q, held, length(held));
			continue;
		}
		if (loaded > 0) {
			cut(q, held + data_at(held), loaded);
			rc_put16(held + SIZE, rc_get16(held + SIZE) - loaded);
			rc_put16(held + OFFSET, rc_get16(held + OFFSET) + loaded);
			held[LOADED] = 0;
		}
		held += length(held);
	}
}

void rc_parcels_drop(struct rc_parcels *q, uint16_t next) {
	for (uint8_t *held = q->bytes; held < q->bytes + q->used;) {
		if (rc_get16(held + NEXT) == next) {
			cut(q, held, length(held));
		} else {
			held += length(held);
		}
	}
}

bool rc_parcels_wait(const struct rc_parcels *q, uint16_t next) {
	for (const uint8_t *held = q->bytes; held < q->bytes + q->used; held += length(held)) {
		if (rc_get16(held + NEXT) == next) {
			return true;
		}
	}
	return false;
}
