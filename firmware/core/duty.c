// Makes a slot's service list ahead of the slot, so that the exchange need not read the share.
#include "parts.h"

static void take_sample(struct recorp_node *n, const struct rc_cursor *c, uint32_t tag, int64_t instance) {
	struct rc_packet *p = rc_packet_of(n->table, c);
	if (p->size == RC_NO_PACKET || p->instance != c->instance) {
		size_t size = n->app->sample(n->app->context, tag, instance, p->data, p->capacity);
		p->size = (uint8_t)RC_MIN(size, p->capacity);
		p->instance = c->instance;
	}
}

// Finds the instance of each of a leg's members, and reports whether any takes the trip.
static bool find_instances(struct recorp_node *n, struct rc_leg *l) {
	const struct rc_table *t = n->table;
	bool taken = false;
	uint16_t hop = l->first;
	do {
		struct rc_cursor *c = rc_cursor_of(t, hop);
		struct rc_visit v;
		int64_t instance = 0;
		rc_table_visit(t, c, &v);
		c->taken = rc_instance_served(&v, n->duty.asn, &instance);
		c->instance = (uint32_t)instance;
		taken = taken || c->taken;
		l->period = RC_MIN(l->period, v.period);
		if (c->starts && c->taken && v.tag != 0) {
			take_sample(n, c, v.tag, instance);
		}
		hop = rc_next_member(t, hop);
	} while (hop != l->first);
	return taken;
}

// Of equal ranks, the one that came first stays first.
static void insert(struct rc_duty *d, const struct rc_leg *l) {
	size_t place = d->count;
	while (place > 0 && d->legs[place - 1].rank > l->rank) {
		place--;
	}
	if (place == RC_LEGS) {
		return;
	}
	d->count = (uint8_t)RC_MIN(d->count + 1, RC_LEGS);
	for (size_t i = d->count - 1U; i > place; i--) {
		d->legs[i] = d->legs[i - 1];
	}
	d->legs[place] = *l;
}

static void add_leg(struct recorp_node *n, uint16_t hop) {
	const struct rc_table *t = n->table;
	const struct rc_cursor *c = rc_cursor_of(t, hop);
	struct rc_visit v;
	rc_table_visit(t, c, &v);
	struct rc_reader runs = rc_reader_of(t->share.bytes + c->run, (size_t)(v.end - c->run));
	struct rc_run run = rc_run_read(&runs);
	const struct rc_hop *h = &v.hops[hop % 2];
	struct rc_leg l = {
		.id = h->id,
		.rank = run.rank,
		.period = UINT32_MAX,
		.hop = hop,
		.first = rc_first_member(t, hop),
		.peer = h->peer,
		.patience = (uint16_t)RC_MIN(h->patience, UINT16_MAX),
		.size = (uint8_t)rc_exchange_size(t, hop),
		.sends = h->sends,
		.coordinates = h->coordinates,
		.uplink = h->uplink,
		.bundled = rc_next_member(t, hop) != hop,
	};
	if (!find_instances(n, &l)) {
		return;
	}
	if (l.coordinates) {
		l.counts = (uint8_t)(rc_peer(n, l.peer) - n->peers.all);
	}
	if (n->duty.count == 0) {
		n->duty.channel = rc_share_channel(&t->share, n->duty.asn, run.offset);
	}
	insert(&n->duty, &l);
}

void rc_prepare_duty(struct recorp_node *n, rc_asn asn) {
	struct rc_duty *d = &n->duty;
	d->asn = asn;
	d->count = 0;
	if (!rc_running(n, asn) || !rc_has_duty(n, asn)) {
		return;
	}
	const struct rc_table *t = n->table;
	for (uint16_t i = 0; i < t->cursor_count; i++) {
		if (t->cursors[i].slot == (uint32_t)asn && t->cursors[i].run != 0) {
			add_leg(n, (uint16_t)(2 * i + t->cursors[i].hop));
		}
	}
}
