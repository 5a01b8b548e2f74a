#include "cut.h"

enum { NODE_ITEMS = 7, FLOW_ITEMS = 8, PACE_NODES = 50 };

const struct rc_member *rc_cut_member(const struct rc_cut *c, uint32_t address) {
	for (uint32_t low = 0, high = c->member_count; low < high;) {
		uint32_t middle = (low + high) / 2;
		if (c->members[middle].relay.address == address) {
			return &c->members[middle];
		}
		if (c->members[middle].relay.address < address) {
			low = middle + 1;
		} else {
			high = middle;
		}
	}
	return NULL;
}

static uint8_t find_depth(const struct rc_cut *c, const struct rc_member *m) {
	uint8_t depth = 0;
	for (; m != NULL && m->relay.address != RC_GATEWAY && depth <= RC_MAX_HOPS; m = rc_cut_member(c, m->parent)) {
		depth++;
	}
	return m == NULL ? RC_MAX_HOPS + 1 : depth;
}

static uint8_t depth_of(const struct rc_cut *c, uint16_t address) {
	const struct rc_member *m = rc_cut_member(c, address);
	return m == NULL ? RC_MAX_HOPS + 1 : m->depth;
}

bool rc_cut_members(struct rc_cut *c, const struct rc_whole *p, struct rc_writer *room) {
	*c = (struct rc_cut){.members = rc_reserve(room, p->nodes.count * sizeof *c->members), .repeats = p->repeats};
	if (c->members == NULL) {
		return false;
	}
	struct rc_reader r = p->nodes.items;
	for (; c->member_count < p->nodes.count && !r.failed; c->member_count++) {
		struct rc_member *m = &c->members[c->member_count];
		rc_require(&r, rc_cbor_head(&r, RC_CBOR_ARRAY) == NODE_ITEMS);
		m->relay.address = (uint16_t)rc_cbor_uint(&r, RC_MAX_ADDRESS);
		m->parent = (uint16_t)rc_cbor_uint(&r, UINT16_MAX);
		m->backup = (uint16_t)rc_cbor_uint(&r, UINT16_MAX);
		m->relay.lane = (uint8_t)rc_cbor_uint(&r, INT8_MAX);
		m->relay.first = (uint8_t)rc_cbor_uint(&r, UINT8_MAX);
		m->relay.steps = (uint8_t)rc_cbor_uint(&r, UINT8_MAX);
		m->watches = rc_cbor_bool(&r);
		rc_require(&r, m == c->members || m->relay.address > m[-1].relay.address);
	}
	for (uint32_t i = 0; i < c->member_count; i++) {
		c->members[i].depth = find_depth(c, &c->members[i]);
	}
	return !r.failed;
}

struct flow {
	uint64_t pushed;
	struct rc_reader runs;
	uint32_t id, tag, period, phase, payload, hops;
	uint16_t path[RC_MAX_HOPS + 1];
};

static bool read_flow(struct flow *f, struct rc_reader *r, uint32_t cycle) {
	rc_require(r, rc_cbor_head(r, RC_CBOR_ARRAY) == FLOW_ITEMS);
	f->id = rc_cbor_uint(r, UINT16_MAX);
	f->tag = rc_cbor_uint(r, UINT32_MAX);
	f->period = rc_cbor_uint(r, cycle);
	f->phase = rc_cbor_uint(r, cycle);
	f->payload = rc_cbor_uint(r, UINT16_MAX);
	f->hops = (uint32_t)rc_cbor_head(r, RC_CBOR_ARRAY) - 1;
	if (f->hops == 0 || f->hops > RC_MAX_HOPS || f->period == 0) {
		return false;
	}
	for (uint32_t i = 0; i <= f->hops; i++) {
		f->path[i] = (uint16_t)rc_cbor_uint(r, RC_MAX_ADDRESS);
	}
	f->pushed = rc_cbor_head(r, RC_CBOR_UINT);
	f->runs = rc_cbor_bytes(r);
	return !r->failed;
}

// A walk goes through a flow's runs. Slots count from the release of the cycle's first instance.
struct walk {
	struct rc_reader r;
	struct rc_run run;
	uint32_t release, first, hop;
	uint32_t free, next_hop;
};

static bool walk_on(struct walk *w, const struct flow *f) {
	if (rc_left(&w->r) == 0 || w->r.failed) {
		return false;
	}
	if (w->next_hop == f->hops) {
		w->next_hop = 0;
		w->free = w->release += f->period;
	}
	w->run = rc_run_read(&w->r);
	w->hop = w->next_hop;
	w->next_hop += w->run.more ? 0 : 1;
	w->first = w->free + w->run.gap;
	w->free = w->first + rc_run_span(w->run);
	return !w->r.failed;
}

// Writes the runs of the hops from first up to end, behind their size.
static void write_runs(const struct flow *f, uint32_t first, uint32_t end, struct rc_writer *w) {
	// The size is not yet known, so its varint is given three bytes whatever it is.
	uint8_t *size = w->at;
	rc_write_bytes(w, (const uint8_t[]){0x80, 0x80, 0}, 3);
	uint32_t free = 0;
	for (struct walk walk = {.r = f->runs}; walk_on(&walk, f);) {
		if (walk.hop >= first && walk.hop < end) {
			rc_write_varint(w, walk.first - RC_MAX(free, walk.release));
			rc_write_byte(w, walk.run.offset | (walk.run.more ? 0x80U : 0));
			rc_write_varint(w, walk.run.rank);
			rc_write_varint(w, walk.run.later);
			free = walk.free;
		}
	}
	for (size_t i = 0, bytes = (size_t)(w->at - size) - 3; i < 3 && !w->failed; i++) {
		size[i] |= (uint8_t)(bytes >> (7 * i) & 0x7f);
	}
}

static void write_visit(const struct rc_cut *c, const struct flow *f, uint32_t place, struct rc_writer *w) {
	uint32_t first = place > 0 ? place - 1 : 0;
	uint32_t end = RC_MIN(place + 1, f->hops);
	uint32_t flags = (place == 0 ? RC_STARTS : 0) | (place == f->hops ? RC_ENDS : 0) | (f->tag == 0 ? RC_REPORT : 0);
	uint32_t coordinated = 0;
	for (uint32_t hop = first; hop < end; hop++) {
		uint32_t pushed = (uint32_t)(f->pushed >> hop & 1);
		uint32_t coordinator = hop + 1 - pushed;
		bool uplink = depth_of(c, f->path[coordinator]) < depth_of(c, f->path[hop + pushed]);
		flags |= (pushed * RC_PUSHED | (uplink ? RC_UPLINK : 0)) << (hop - first);
		coordinated += coordinator == place;
	}
	rc_write_varint(w, f->id);
	rc_write_byte(w, flags);
	rc_write_byte(w, first | (place == f->hops && f->path[0] == RC_GATEWAY ? RC_FROM_GATEWAY : 0));
	for (uint32_t i = first; i <= end; i++) {
		if (i != place) {
			rc_write_varint(w, f->path[i]);
		}
	}
	if (end - first == 1 && f->tag != 0) {
		uint8_t tag[4];
		rc_put32(tag, f->tag);
		rc_write_bytes(w, tag, sizeof tag);
	}
	rc_write_varint(w, f->period);
	rc_write_varint(w, f->phase);
	rc_write_varint(w, (uint64_t)4 * f->payload);
	// Protocol 1 has no patience.
	for (; coordinated > 0; coordinated--) {
		rc_write_byte(w, 0);
	}
	write_runs(f, first, end, w);
}

static void write_relay(const struct rc_member *m, struct rc_writer *w) {
	struct rc_relay relay = m == NULL ? (struct rc_relay){0} : m->relay;
	rc_write_varint(w, relay.address);
	rc_write_bytes(w, (const uint8_t[]){relay.lane, relay.first, relay.steps}, 3);
}

static bool is_child(const struct rc_member *m, const struct rc_member *of) {
	return m->parent == of->relay.address && m->depth == of->depth + 1;
}

static bool is_behind(const struct rc_cut *c, const struct rc_member *m, const struct rc_member *relay) {
	while (m != NULL && m->depth <= RC_MAX_HOPS && m->depth > relay->depth + 1) {
		m = rc_cut_member(c, m->parent);
	}
	return m != NULL && is_child(m, relay);
}

static void write_routes(const struct rc_cut *c, const struct rc_member *self, struct rc_writer *w) {
	const struct rc_member *end = c->members + c->member_count;
	uint32_t count = 0;
	for (const struct rc_member *child = c->members; child < end; child++) {
		count += is_child(child, self);
	}
	rc_write_varint(w, count);
	for (const struct rc_member *child = c->members; child < end; child++) {
		if (!is_child(child, self)) {
			continue;
		}
		count = 0;
		for (const struct rc_member *m = c->members; m < end; m++) {
			count += is_behind(c, m, child);
		}
		rc_write_varint(w, child->relay.address);
		rc_write_varint(w, count);
		uint32_t last = 0;
		for (const struct rc_member *m = c->members; m < end; m++) {
			if (is_behind(c, m, child)) {
				rc_write_varint(w, m->relay.address - last);
				last = m->relay.address;
			}
		}
	}
}

bool rc_cut_share(const struct rc_cut *c, const struct rc_whole *p, const struct rc_member *self, struct rc_writer *w) {
	const struct rc_layout *l = &p->layout;
	rc_write_byte(w, RC_SHARE_FORMAT);
	rc_write_varint(w, l->cycle);
	rc_write_varint(w, l->rounds);
	// The stride, wake, inboxes and spare are all 0.
	const uint8_t control[10] = {l->flood_slots, l->join_slots, l->contention_slots};
	rc_write_bytes(w, control, sizeof control);
	rc_write_byte(w, (uint32_t)rc_left(&p->channels));
	rc_write_bytes(w, p->channels.at, rc_left(&p->channels));
	rc_write_varint(w, c->members[c->member_count - 1].relay.address + 1U);
	rc_write_varint(w, (c->member_count + PACE_NODES - 1) / PACE_NODES);
	write_relay(self, w);
	write_relay(rc_cut_member(c, self->parent), w);
	write_relay(rc_cut_member(c, self->backup), w);
	write_routes(c, self, w);

	struct rc_reader flows = p->flows.items;
	for (struct flow f; rc_left(&flows) > 0;) {
		if (!read_flow(&f, &flows, l->cycle)) {
			return false;
		}
		for (uint32_t place = 0; place <= f.hops; place++) {
			if (f.path[place] == self->relay.address) {
				write_visit(c, &f, place, w);
			}
		}
	}
	return !w->failed && rc_left(&p->channels) <= RC_CHANNELS;
}

// While spare slots are sought, each has a bit for every offset in use, and these.
enum { SELF_BUSY = 1 << RC_CHANNELS, PARENT_BUSY = SELF_BUSY << 1 };

static void occupy(uint32_t *slots, const struct flow *f, uint32_t cycle, const struct rc_member *self) {
	for (struct walk w = {.r = f->runs}; walk_on(&w, f);) {
		uint32_t bits = (1U << w.run.offset) % SELF_BUSY;
		for (uint32_t i = w.hop; i <= w.hop + 1; i++) {
			bits |= (f->path[i] == self->relay.address ? SELF_BUSY : 0) | (f->path[i] == self->parent ? PARENT_BUSY : 0);
		}
		uint32_t slot = f->phase + w.first;
		for (uint64_t in = w.run.later << 1 | 1; in != 0; in >>= 1, slot++) {
			if ((in & 1) != 0 && slot % cycle % RC_SPARE_EVERY == 0) {
				slots[slot % cycle / RC_SPARE_EVERY] |= bits;
			}
		}
	}
}

void rc_cut_spare(struct rc_cut *c, const struct rc_whole *p, const struct rc_member *self, struct rc_writer *room) {
	const struct rc_member *parent = rc_cut_member(c, self->parent);
	uint32_t uses = (self->watches ? RC_WATCHED : 0) | (parent != NULL && parent->watches ? RC_UPWARD : 0);
	struct rc_layout layout = p->layout;
	size_t count = (layout.cycle + RC_SPARE_EVERY - 1) / RC_SPARE_EVERY;
	struct rc_writer scratch = *room;
	uint32_t *slots = uses != 0 && p->only.count == 0 ? rc_reserve(&scratch, 4 * count) : NULL;
	if (slots == NULL) {
		return;
	}
	struct rc_reader flows = p->flows.items;
	for (struct flow f; read_flow(&f, &flows, layout.cycle);) {
		occupy(slots, &f, layout.cycle, self);
	}
	// Each byte overwrites a word that has been read.
	c->spare = (uint8_t *)slots;
	room->at = c->spare + count;
	for (size_t i = 0; i < count; i++) {
		uint32_t bits = slots[i];
		uint32_t unused = ~bits & ((1U << rc_left(&p->channels)) - 1);
		uint32_t offsets = rc_set_size(unused);
		rc_asn slot = (rc_asn)i * RC_SPARE_EVERY;
		c->spare[i] = 0;
		if (offsets > 0 && (bits & SELF_BUSY) == 0 && rc_control_place(&layout, slot) < 0) {
			c->spare[i] = (uint8_t)(rc_set_nth(unused, (uint32_t)(rc_mix((uint64_t)slot) % offsets)) |
			                        ((bits & PARENT_BUSY) != 0 ? uses & RC_WATCHED : uses));
		}
	}
}
