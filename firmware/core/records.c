#include "records.h"

#include "cbor.h"

// TAKEN stands for the receiver of a call.
enum { MOST_JOINS = 8, TAKEN = 1 << RC_RECEIVERS };

struct rc_writer rc_record_begin(struct rc_record *r, uint8_t kind, uint16_t origin, uint16_t about, uint32_t items) {
	struct rc_writer body = {r->body, r->body + sizeof r->body, false};
	r->kind = kind;
	rc_put16(r->origin, origin);
	rc_put16(r->about, about);
	rc_cbor_put(&body, RC_CBOR_ARRAY, items);
	return body;
}

void rc_record_end(struct rc_record *r, const struct rc_writer *body) { r->body_size = (uint8_t)(body->at - r->body); }

bool rc_record_read(struct rc_record *record, struct rc_reader *list) {
	if (rc_left(list) < RC_RECORD_HEADER || list->at[1] > sizeof record->body) {
		return false;
	}
	struct rc_reader bytes = rc_read_bytes(list, RC_RECORD_HEADER + (size_t)list->at[1]);
	memcpy(record, bytes.at, rc_left(&bytes));
	return !list->failed;
}

void rc_records_clear(struct rc_records *q) {
	memset(q, 0, offsetof(struct rc_records, records));
	for (size_t i = 0; i < RC_RECORDS; i++) {
		q->order[i].record = (uint8_t)i;
	}
}

static const struct rc_record *waiting(const struct rc_records *q, size_t i) { return &q->records[q->order[i].record]; }

static size_t first_from(const struct rc_records *q, uint32_t kind) {
	size_t low = 0;
	for (size_t high = q->count; low < high;) {
		size_t middle = (low + high) / 2;
		if (waiting(q, middle)->kind < kind) {
			low = middle + 1;
		} else {
			high = middle;
		}
	}
	return low;
}

static void move(struct rc_records *q, size_t from, size_t to) {
	struct rc_waiting moved = q->order[from];
	for (; from < to; from++) {
		q->order[from] = q->order[from + 1];
	}
	for (; from > to; from--) {
		q->order[from] = q->order[from - 1];
	}
	q->order[to] = moved;
}

static bool same_origin(const struct rc_record *a, const struct rc_record *b) { return rc_get16(a->origin) == rc_get16(b->origin); }
static bool same_about(const struct rc_record *a, const struct rc_record *b) { return rc_get16(a->about) == rc_get16(b->about); }

// The two are of one kind.
static bool supersedes(const struct rc_record *r, const struct rc_record *old) {
	switch (r->kind) {
	case RC_JOINING:
		return same_about(r, old);
	case RC_LEAVE:
	case RC_ACK:
	case RC_STATUS:
		return same_origin(r, old);
	case RC_RECEIPT:
	case RC_NEIGHBOUR:
		return same_origin(r, old) && same_about(r, old);
	default:
		return false;
	}
}

// The manager must count a link's exchanges in order, so a failure takes the logs before it along.
static void promote_logs(struct rc_records *q, const struct rc_record *failure) {
	for (size_t i = first_from(q, RC_LINK_LOG); i < q->count && waiting(q, i)->kind == RC_LINK_LOG; i++) {
		struct rc_record *log = &q->records[q->order[i].record];
		if (same_origin(log, failure) && same_about(log, failure)) {
			move(q, i, first_from(q, RC_FAILURE + 1));
			log->kind = RC_FAILURE;
		}
	}
}

void rc_records_push(struct rc_records *q, const struct rc_record *r) {
	size_t first = first_from(q, r->kind);
	size_t i = first;
	for (; i < q->count && waiting(q, i)->kind == r->kind; i++) {
		struct rc_record *old = &q->records[q->order[i].record];
		if (same_origin(old, r) && old->body_size == r->body_size && memcmp(old, r, rc_record_size(r)) == 0) {
			return;
		}
		if (supersedes(r, old)) {
			memcpy(old, r, rc_record_size(r));
			q->order[i].sent = 0;
			return;
		}
	}
	if (r->kind == RC_JOINING && i - first >= MOST_JOINS) {
		return;
	}
	if (r->kind == RC_FAILURE) {
		promote_logs(q, r);
	}
	if (q->count >= RC_RECORDS) {
		uint8_t least = waiting(q, RC_RECORDS - 1)->kind;
		if (r->kind > least) {
			return;
		}
		size_t oldest = first_from(q, least);
		q->count = RC_RECORDS - 1;
		move(q, RC_MIN(oldest, q->count), q->count);
	}
	memcpy(&q->records[q->order[q->count].record], r, rc_record_size(r));
	q->order[q->count].sent = 0;
	move(q, q->count, first_from(q, r->kind + 1U));
	q->count++;
}

uint32_t rc_records_count(const struct rc_records *q, uint8_t kind, uint16_t origin) {
	uint32_t count = 0;
	for (size_t i = first_from(q, kind); i < q->count && waiting(q, i)->kind == kind; i++) {
		count += rc_get16(waiting(q, i)->origin) == origin;
	}
	return count;
}

const struct rc_record *rc_records_find(const struct rc_records *q, uint8_t kind, uint16_t origin, uint16_t about) {
	for (size_t i = first_from(q, kind); i < q->count && waiting(q, i)->kind == kind; i++) {
		if (rc_get16(waiting(q, i)->origin) == origin && rc_get16(waiting(q, i)->about) == about) {
			return waiting(q, i);
		}
	}
	return NULL;
}

bool rc_records_unsent(const struct rc_records *q, uint8_t last) {
	for (size_t i = 0; i < q->count; i++) {
		if (q->order[i].sent % TAKEN == 0) {
			return waiting(q, i)->kind <= last;
		}
	}
	return false;
}

// Drops the records that have any of some bits.
static void drop(struct rc_records *q, uint8_t bits) {
	struct rc_waiting *kept = q->order;
	for (struct rc_waiting *w = q->order, *end = w + q->count; w < end; w++) {
		struct rc_waiting each = *w;
		if ((each.sent & bits) == 0) {
			*w = *kept;
			*kept++ = each;
		}
	}
	q->count = (uint8_t)(kept - q->order);
}

static void unmark(struct rc_records *q, uint8_t bit) {
	for (struct rc_waiting *w = q->order, *end = w + q->count; w < end; w++) {
		w->sent &= (uint8_t)~bit;
	}
}

// Sets a bit on the records that it writes. Those of one kind keep their order.
static void mark(struct rc_records *q, uint8_t bit, struct rc_writer *w) {
	for (size_t i = 0; i < q->count && w->end - w->at > RC_RECORD_HEADER;) {
		const struct rc_record *r = waiting(q, i);
		if (rc_record_size(r) > (size_t)(w->end - w->at)) {
			i = first_from(q, r->kind + 1U);
			continue;
		}
		rc_write_bytes(w, (const uint8_t *)r, rc_record_size(r));
		q->order[i++].sent |= bit;
	}
}

uint8_t rc_records_ride(struct rc_records *q, uint16_t to, uint8_t ack, struct rc_writer *w) {
	size_t i = 0;
	while (i < RC_RECEIVERS && q->receivers[i].address != to) {
		i++;
	}
	bool known = i < RC_RECEIVERS;
	if (!known) {
		i = q->oldest_receiver;
		q->oldest_receiver = (uint8_t)((i + 1) % RC_RECEIVERS);
		q->receivers[i].address = to;
	}
	struct rc_receiver *r = &q->receivers[i];
	uint8_t bit = (uint8_t)(1U << i);
	if (known && ack == r->batch) {
		drop(q, bit);
	} else {
		unmark(q, bit);
	}
	const uint8_t *start = w->at;
	mark(q, bit, w);
	if (w->at == start) {
		return 0;
	}
	// A receiver repeats its ack until a batch arrives, so none may take that number.
	do {
		r->batch = r->batch % 255 + 1;
	} while (r->batch == ack);
	return r->batch;
}

void rc_records_take(struct rc_records *q, struct rc_writer *w) {
	mark(q, TAKEN, w);
	for (size_t i = 0; i < q->count && waiting(q, i)->kind <= RC_MESSAGE; i++) {
		if (rc_is_notice(waiting(q, i)->kind)) {
			q->order[i].sent %= TAKEN;
		}
	}
	drop(q, TAKEN);
}
