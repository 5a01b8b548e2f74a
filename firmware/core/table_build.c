// Checks a share's visits, and makes its table.
#include "records.h"
#include "table.h"

// What the protocol allows for a visit, beside its payload.
enum { VISIT_MEMORY = 16 };

static bool same_timing(const struct rc_visit *a, const struct rc_visit *b) {
	return a->flow == b->flow && a->period == b->period && a->phase == b->phase && a->payload == b->payload;
}

static bool same_trips(const struct rc_visit *a, const struct rc_visit *b) {
	return a->trip_cycle == b->trip_cycle && a->trip_period == b->trip_period && a->trip_phase == b->trip_phase;
}

// A flow and its backup have one packet at an end, so both are of one sample and only the first is delivered.
static bool same_end(const struct rc_visit *a, const struct rc_visit *b) {
	return same_timing(a, b) && a->hop_count == 1 && b->hop_count == 1 && a->hops[0].sends == b->hops[0].sends;
}

static bool same_way(const struct rc_visit *a, const struct rc_visit *b) {
	return same_timing(a, b) && a->hop_count == b->hop_count && a->hops[0].id == b->hops[0].id &&
	       a->hops[0].sends == b->hops[0].sends && a->hops[0].peer == b->hops[0].peer &&
	       (a->hop_count == 1 || a->hops[1].peer == b->hops[1].peer);
}

static bool check_visits(struct rc_table *t) {
	struct rc_visit v;
	struct rc_visit before = {0};
	t->memory = 2U * t->share.size;
	for (uint16_t at = t->share.visits; at < t->share.size; at = v.end) {
		if (!rc_visit_read(&v, &t->share, at) || !rc_runs_valid(&v, &t->share)) {
			return false;
		}
		if (at > t->share.visits && (before.hops[before.hop_count - 1].id >= v.hops[0].id ||
		                             (before.flow == v.flow && !(same_timing(&before, &v) && same_trips(&before, &v))))) {
			return false;
		}
		before = v;
		t->cursor_count++;
		t->memory += VISIT_MEMORY + v.payload;
	}
	return true;
}

// Returns the index of the first visit that has a hop or a later one.
static uint16_t find_visit(const struct rc_table *t, uint32_t id) {
	uint16_t low = 0;
	for (uint16_t high = t->cursor_count; low < high;) {
		uint16_t middle = (uint16_t)((low + high) / 2);
		struct rc_visit v;
		rc_table_visit(t, &t->cursors[middle], &v);
		if (v.hops[v.hop_count - 1].id < id) {
			low = middle + 1;
		} else {
			high = middle;
		}
	}
	return low;
}

static void give_packet(struct rc_table *t, struct rc_cursor *c, const struct rc_visit *v, struct rc_writer *room) {
	for (const struct rc_cursor *other = c; v->hop_count == 1 && other > t->cursors;) {
		struct rc_visit earlier;
		rc_table_visit(t, --other, &earlier);
		if (earlier.flow != v->flow) {
			break;
		}
		if (same_end(&earlier, v)) {
			c->packet = other->packet;
			return;
		}
	}
	struct rc_packet *p =
		rc_reserve(room, c->ends ? sizeof *p + sizeof(struct rc_receipt) : offsetof(struct rc_packet, data) + v->payload);
	if (p != NULL) {
		p->size = RC_NO_PACKET;
		p->capacity = v->payload;
		c->packet = (uint16_t)((uint32_t *)p - (uint32_t *)t->cursors);
	}
}

static void add_cursors(struct rc_table *t, struct rc_writer *room) {
	uint16_t at = t->share.visits;
	for (uint16_t i = 0; i < t->cursor_count; i++) {
		struct rc_visit v;
		rc_visit_read(&v, &t->share, at);
		struct rc_cursor *c = &t->cursors[i];
		*c = (struct rc_cursor){.instance = UINT32_MAX, .visit = at, .next = {(uint16_t)(2 * i), (uint16_t)(2 * i + 1)}};
		c->starts = (v.flags & RC_STARTS) != 0;
		c->ends = (v.flags & RC_ENDS) != 0;
		give_packet(t, c, &v, room);
		at = v.end;
	}
}

// Puts a hop that rides into its lead's ring, which is in rising order.
static bool ride(struct rc_table *t, uint16_t hop, const struct rc_visit *v) {
	const struct rc_hop *h = &v->hops[hop % 2];
	uint16_t index = find_visit(t, h->lead);
	if (index == t->cursor_count) {
		return false;
	}
	struct rc_visit lead;
	rc_table_visit(t, &t->cursors[index], &lead);
	uint16_t second = lead.hop_count == 2 && lead.hops[1].id == h->lead;
	const struct rc_hop *l = &lead.hops[second];
	if (l->id != h->lead || l->rides || l->peer != h->peer || l->sends != h->sends || l->coordinates != h->coordinates ||
	    !same_trips(&lead, v)) {
		return false;
	}
	uint16_t first = rc_first_member(t, (uint16_t)(2 * index + second));
	uint16_t after = first;
	while (rc_next_member(t, after) != first && (hop < first || rc_next_member(t, after) < hop)) {
		after = rc_next_member(t, after);
	}
	rc_cursor_of(t, hop)->next[hop % 2] = rc_next_member(t, after);
	rc_cursor_of(t, after)->next[after % 2] = hop;
	return rc_exchange_size(t, hop) <= RC_ROOM;
}

// The coordinators follow one another, since nothing else takes room meanwhile.
static bool note_coordinator(struct rc_table *t, const struct rc_visit *v, const struct rc_hop *h, struct rc_writer *room) {
	struct rc_coordinator *c = rc_table_coordinator(t, h->peer);
	if (c == NULL) {
		c = rc_reserve(room, sizeof *c);
		if (c == NULL) {
			return false;
		}
		c->address = h->peer;
		t->coordinators = c - t->coordinator_count++;
	}
	if (h->uplink && v->payload + RC_MAX_RECORD <= RC_ROOM && (c->ride == 0 || v->period < c->ride)) {
		c->ride = v->period;
	}
	return true;
}

static bool tie_hops(struct rc_table *t, struct rc_writer *room) {
	for (uint16_t i = 0; i < t->cursor_count; i++) {
		struct rc_visit v;
		rc_table_visit(t, &t->cursors[i], &v);
		for (uint16_t h = 0; h < v.hop_count; h++) {
			if ((v.hops[h].rides && !ride(t, (uint16_t)(2 * i + h), &v)) ||
			    (!v.hops[h].coordinates && !note_coordinator(t, &v, &v.hops[h], room))) {
				return false;
			}
		}
	}
	return true;
}

static void find_forerunner(struct rc_table *t, uint16_t index, const struct rc_table *old) {
	struct rc_cursor *c = &t->cursors[index];
	struct rc_visit v;
	rc_table_visit(t, c, &v);
	for (uint16_t i = find_visit(old, (uint32_t)v.flow << 8); i < old->cursor_count; i++) {
		struct rc_visit was;
		rc_table_visit(old, &old->cursors[i], &was);
		if (was.flow != v.flow) {
			return;
		}
		if (same_end(&was, &v)) {
			c->instance = i;
		}
		if (!same_way(&was, &v)) {
			continue;
		}
		c->instance = i;
		for (uint16_t h = 0; h < v.hop_count; h++) {
			if (v.hops[h].coordinates && was.hops[h].coordinates &&
			    rc_exchange_size(t, (uint16_t)(2 * index + h)) == rc_exchange_size(old, (uint16_t)(2 * i + h))) {
				c->keeps_done = (c->keeps_done | 1U << h) & 3;
			}
		}
		return;
	}
}

bool rc_table_build(struct rc_table *t, struct rc_writer *room, const struct rc_table *old) {
	t->cursor_count = t->coordinator_count = 0;
	if (!check_visits(t)) {
		return false;
	}
	t->cursors = rc_reserve(room, t->cursor_count * sizeof *t->cursors);
	if (t->cursors == NULL) {
		return false;
	}
	add_cursors(t, room);
	if (room->failed || !tie_hops(t, room)) {
		return false;
	}
	for (uint16_t i = 0; i < t->cursor_count && old != NULL; i++) {
		find_forerunner(t, i, old);
	}
	return true;
}
