// Moves samples between exchanges and the table. The data of a bundle is its members' packets.
#include "parts.h"

static bool holds(const struct rc_cursor *c, const struct rc_packet *p) {
	return c->taken && p->size != RC_NO_PACKET && p->instance == c->instance;
}

// A table has no packet or bundle that a frame cannot hold, so this checks no room. Most packets are a few bytes.
static inline uint8_t *load_packet(const struct rc_table *t, const struct rc_cursor *c, uint8_t *to) {
	const struct rc_packet *p = rc_packet_of(t, c);
	if (!holds(c, p)) {
		*to = RC_NO_PACKET;
		return to + 1;
	}
	size_t size = *to++ = p->size;
	const uint8_t *from = p->data;
	for (; size >= 4; size -= 4, to += 4, from += 4) {
		memcpy(to, from, 4);
	}
	for (; size > 0; size--) {
		*to++ = *from++;
	}
	return to;
}

size_t rc_load(const struct rc_table *t, const struct rc_leg *l, struct rc_writer *w) {
	uint8_t *start = w->at;
	if (!l->sends) {
		*w->at++ = RC_NO_PACKET;
		return 0;
	}
	uint8_t *to = l->bundled ? start + 1 : start;
	uint16_t first = l->first;
	uint16_t hop = first;
	do {
		const struct rc_cursor *c = rc_cursor_of(t, hop);
		hop = c->next[hop % 2];
		to = load_packet(t, c, to);
	} while (hop != first);
	if (l->bundled) {
		*start = (uint8_t)(to - start - 1);
	}
	w->at = to;
	return (size_t)(to - start - 1);
}

// Stores a packet, or delivers it at the path's end, unless it or a later one has come.
static void keep(struct recorp_node *n, uint16_t hop, struct rc_reader data, rc_asn asn) {
	const struct rc_cursor *c = rc_cursor_of(n->table, hop);
	struct rc_packet *p = rc_packet_of(n->table, c);
	struct rc_visit v;
	int64_t instance = 0;
	rc_table_visit(n->table, c, &v);
	if (!rc_instance_served(&v, asn, &instance) || rc_left(&data) > p->capacity ||
	    (p->size != RC_NO_PACKET && rc_ahead(p->instance, instance) >= 0)) {
		return;
	}
	p->instance = (uint32_t)instance;
	p->size = (uint8_t)rc_left(&data);
	if (!c->ends) {
		memcpy(p->data, data.at, p->size);
	} else if (v.tag != 0) {
		rc_count_delivery(n, &v, rc_receipt_of(p), instance, p->size == 0);
		n->app->deliver(n->app->context, v.tag, instance, asn, data.at, p->size);
	}
}

void rc_unload(struct recorp_node *n, const struct rc_leg *l, struct rc_reader data, rc_asn asn) {
	if (l->sends) {
		return;
	}
	if (!l->bundled) {
		keep(n, l->hop, data, asn);
		return;
	}
	uint16_t hop = l->first;
	do {
		struct rc_reader own;
		if (rc_packet_read(&data, &own)) {
			keep(n, hop, own, asn);
		}
		hop = rc_next_member(n->table, hop);
	} while (hop != l->first && !data.failed);
}

bool rc_arrived(const struct rc_table *t, const struct rc_leg *l) {
	uint16_t hop = l->first;
	do {
		const struct rc_cursor *c = rc_cursor_of(t, hop);
		if (c->taken && !(c->ends && holds(c, rc_packet_of(t, c)))) {
			return false;
		}
		hop = rc_next_member(t, hop);
	} while (hop != l->first);
	return true;
}
