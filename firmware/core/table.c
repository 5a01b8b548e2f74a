#include "table.h"

static struct rc_reader runs_from(const struct rc_table *t, uint16_t at) {
	return rc_reader_of(t->share.bytes + at, (size_t)(t->share.size - at));
}

// Puts a cursor at the first slot of the run at a place, which counts from the slot free.
static void enter_run(const struct rc_table *t, struct rc_cursor *c, uint16_t at, uint32_t free) {
	struct rc_reader r = runs_from(t, at);
	c->run = at;
	c->into = 0;
	c->slot = free + rc_read_number(&r, RC_MAX_CYCLE);
}

static void enter_trip(const struct rc_table *t, struct rc_cursor *c, const struct rc_visit *v, uint16_t at, uint32_t trip) {
	c->trip = trip;
	c->hop = v->hops[0].rides;
	c->done = c->behind = 0;
	enter_run(t, c, at == v->end ? v->runs : at, trip);
}

static void step(const struct rc_table *t, struct rc_cursor *c) {
	struct rc_reader r = runs_from(t, c->run);
	struct rc_run run = rc_run_read(&r);
	for (uint64_t later = run.later >> c->into; later != 0; later >>= 1) {
		c->into++;
		c->slot++;
		if ((later & 1) != 0) {
			return;
		}
	}
	uint16_t after = (uint16_t)(r.at - t->share.bytes);
	if (!run.more) {
		struct rc_visit v;
		rc_table_visit(t, c, &v);
		if (c->hop == 1 || v.hop_count == 1 || v.hops[1].rides) {
			enter_trip(t, c, &v, after, c->trip + v.trip_period);
			return;
		}
		c->hop = 1;
	}
	enter_run(t, c, after, c->slot + 1);
}

static void catch_up(struct rc_table *t, rc_asn asn) {
	int32_t soonest = INT32_MAX;
	for (struct rc_cursor *c = t->cursors; c < t->cursors + t->cursor_count; c++) {
		if (c->run == 0) {
			continue;
		}
		while (rc_ahead(c->slot, asn) < 0) {
			step(t, c);
		}
		soonest = RC_MIN(soonest, rc_ahead(c->slot, asn));
	}
	t->from = asn;
	t->next = soonest == INT32_MAX ? RC_NEVER : asn + soonest;
}

void rc_table_advance(struct rc_table *t, rc_asn asn) {
	if (t->next < asn) {
		catch_up(t, asn);
	}
}

void rc_table_seek(struct rc_table *t, rc_asn asn) {
	for (struct rc_cursor *c = t->cursors; c < t->cursors + t->cursor_count; c++) {
		struct rc_visit v;
		rc_table_visit(t, c, &v);
		if (v.runs == v.end) {
			continue;
		}
		rc_asn trip = rc_trip_at(&v, asn);
		uint32_t hops = v.hop_count == 2 && !v.hops[0].rides && !v.hops[1].rides ? 2 : 1;
		struct rc_reader r = runs_from(t, v.runs);
		for (uint32_t skip = hops * (rc_mod(trip + v.trip_cycle - v.trip_phase, v.trip_cycle) / v.trip_period); skip > 0;) {
			skip -= rc_run_read(&r).more ? 0 : 1;
		}
		enter_trip(t, c, &v, (uint16_t)(r.at - t->share.bytes), (uint32_t)trip);
	}
	catch_up(t, asn);
}

static void start_receipt(const struct rc_table *t, const struct rc_cursor *c, rc_asn asn) {
	struct rc_visit v;
	rc_table_visit(t, c, &v);
	uint32_t last = (uint32_t)rc_instance_at(&v, asn - 1);
	*rc_receipt_of(rc_packet_of(t, c)) = (struct rc_receipt){.first = last + 1, .last = last};
}

void rc_table_inherit(struct rc_table *t, const struct rc_table *old, bool progress, rc_asn asn) {
	for (struct rc_cursor *c = t->cursors; c < t->cursors + t->cursor_count; c++) {
		if (old == NULL || c->instance >= old->cursor_count) {
			if (c->ends) {
				start_receipt(t, c, asn);
			}
			continue;
		}
		const struct rc_cursor *was = &old->cursors[c->instance];
		const struct rc_packet *p = rc_packet_of(old, was);
		size_t size = c->ends ? sizeof *p + sizeof(struct rc_receipt) : offsetof(struct rc_packet, data) + p->capacity;
		memcpy(rc_packet_of(t, c), p, size);
		if (progress && c->trip == was->trip) {
			c->done = was->done & c->keeps_done;
		}
	}
	rc_table_trust(t, asn);
}

void rc_table_trust(struct rc_table *t, rc_asn asn) {
	for (uint16_t i = 0; i < t->coordinator_count; i++) {
		t->coordinators[i].heard = (uint32_t)asn;
		t->coordinators[i].doubted = false;
	}
}

struct rc_coordinator *rc_table_coordinator(const struct rc_table *t, uint16_t address) {
	for (uint16_t i = 0; i < t->coordinator_count; i++) {
		if (t->coordinators[i].address == address) {
			return &t->coordinators[i];
		}
	}
	return NULL;
}

uint16_t rc_first_member(const struct rc_table *t, uint16_t hop) {
	while (rc_next_member(t, hop) > hop) {
		hop = rc_next_member(t, hop);
	}
	return rc_next_member(t, hop);
}

uint32_t rc_exchange_size(const struct rc_table *t, uint16_t hop) {
	uint32_t size = rc_packet_of(t, rc_cursor_of(t, hop))->capacity;
	if (rc_next_member(t, hop) == hop) {
		return size;
	}
	for (uint16_t member = rc_next_member(t, hop); member != hop; member = rc_next_member(t, member)) {
		size += 1U + rc_packet_of(t, rc_cursor_of(t, member))->capacity;
	}
	return size + 1;
}
