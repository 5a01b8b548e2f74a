#include "share.h"

enum { MOST_SIZE = 60000, MOST_RANK = 1 << 24, RUN_OFFSET = 0x1f, RUN_MORE = 0x80, COUNTS_UP = 0x80, SLEEPS = 0x80 };

static uint16_t read_address(struct rc_reader *r) { return (uint16_t)rc_read_number(r, RC_MAX_ADDRESS); }
static uint32_t read_slots(struct rc_reader *r) { return rc_read_number(r, INT32_MAX); }

static void read_channels(struct rc_share *s, struct rc_reader *r) {
	uint8_t count = rc_read_byte(r);
	uint8_t first = count >= COUNTS_UP ? rc_read_byte(r) : 0;
	s->channel_count = count % COUNTS_UP;
	rc_require(r, s->channel_count > 0 && s->channel_count <= RC_CHANNELS);
	for (uint8_t i = 0; i < s->channel_count && !r->failed; i++) {
		s->channels[i] = count >= COUNTS_UP ? (uint8_t)(first + i) : rc_read_byte(r);
		uint32_t bit = s->channels[i] < 32 ? 1U << s->channels[i] : 0;
		rc_require(r, (bit & RC_BAND & ~s->channel_set) != 0);
		s->channel_set |= bit;
	}
}

static struct rc_relay read_relay(struct rc_reader *r) {
	struct rc_relay relay = {.address = read_address(r)};
	uint8_t lane = rc_read_byte(r);
	relay.lane = lane % SLEEPS;
	relay.sleeps = lane >= SLEEPS;
	relay.first = rc_read_byte(r);
	relay.steps = rc_read_byte(r);
	return relay;
}

// Reads routes until it finds one to a node.
static uint16_t find_route(struct rc_reader *r, uint32_t children, uint16_t to) {
	for (; children > 0 && !r->failed; children--) {
		uint16_t child = read_address(r);
		uint32_t behind = 0;
		for (uint32_t left = read_address(r); left > 0 && child != to && !r->failed; left--) {
			behind += read_address(r);
			rc_require(r, behind <= RC_MAX_ADDRESS);
			if (behind == to) {
				return child;
			}
		}
		if (child == to) {
			return child;
		}
	}
	return RC_UNASSIGNED;
}

uint16_t rc_share_via(const struct rc_share *s, uint16_t to) {
	struct rc_reader r = rc_reader_of(s->bytes + s->routes, (size_t)(s->visits - s->routes));
	return find_route(&r, s->children, to);
}

bool rc_share_read(struct rc_share *s, const uint8_t *bytes, size_t size) {
	struct rc_reader r = rc_reader_of(bytes, size);
	*s = (struct rc_share){.bytes = bytes, .size = (uint16_t)size};
	rc_require(&r, rc_read_byte(&r) == RC_SHARE_FORMAT && size <= MOST_SIZE);
	s->layout.cycle = read_slots(&r);
	s->layout.rounds = read_slots(&r);
	s->layout.flood_slots = rc_read_byte(&r);
	s->layout.join_slots = rc_read_byte(&r);
	s->layout.contention_slots = rc_read_byte(&r);
	s->layout.stride = rc_read_byte(&r);
	s->wake = rc_read_byte(&r);
	s->inboxes = rc_read_byte(&r);
	s->spare = rc_read_uint(&r, 4);
	read_channels(s, &r);
	s->addresses = (uint16_t)rc_read_number(&r, RC_MAX_ADDRESS + 1);
	s->pace = (uint16_t)rc_read_number(&r, UINT16_MAX);
	s->self = read_relay(&r);
	s->parent = read_relay(&r);
	s->backup = read_relay(&r);
	s->children = read_address(&r);
	s->routes = (uint16_t)(r.at - bytes);
	find_route(&r, s->children, RC_BROADCAST);
	s->visits = (uint16_t)(r.at - bytes);
	return !r.failed && rc_layout_valid(&s->layout) && s->addresses > 0 && s->pace > 0;
}

static bool timing_valid(const struct rc_visit *v) {
	return v->trip_cycle > 0 && v->trip_cycle <= RC_MAX_CYCLE && v->trip_period > 0 &&
	       v->trip_cycle % v->trip_period == 0 && v->trip_phase < v->trip_period && v->period >= v->trip_period &&
	       v->phase < v->period;
}

static void read_hops(struct rc_visit *v, struct rc_reader *r, uint16_t self) {
	uint8_t first = rc_read_byte(r);
	bool starts = (v->flags & RC_STARTS) != 0;
	bool ends = (v->flags & RC_ENDS) != 0;
	v->from_gateway = first >= RC_FROM_GATEWAY;
	v->hop_count = starts || ends ? 1 : 2;
	rc_require(r, !(starts && ends) && first % RC_MAX_HOPS + v->hop_count <= RC_MAX_HOPS);
	for (uint32_t i = 0; i < v->hop_count; i++) {
		struct rc_hop *h = &v->hops[i];
		h->id = (uint32_t)v->flow << 8 | (first % RC_FROM_GATEWAY + i);
		h->peer = read_address(r);
		h->sends = starts || i == 1;
		h->coordinates = h->sends == ((v->flags & RC_PUSHED << i) != 0);
		h->uplink = (v->flags & RC_UPLINK << i) != 0;
		rc_require(r, h->peer != self);
	}
}

bool rc_visit_read(struct rc_visit *v, const struct rc_share *s, uint16_t at) {
	struct rc_reader r = rc_reader_of(s->bytes + at, (size_t)(s->size - at));
	v->flow = (uint16_t)rc_read_number(&r, UINT16_MAX);
	v->flags = rc_read_byte(&r);
	read_hops(v, &r, s->self.address);
	v->tag = v->hop_count == 1 && (v->flags & RC_REPORT) == 0 ? rc_read_uint(&r, 4) : 0;
	v->trip_cycle = s->layout.cycle;
	v->trip_period = v->period = read_slots(&r);
	v->trip_phase = v->phase = read_slots(&r);
	uint32_t size = rc_read_number(&r, 4 * RC_MAX_PAYLOAD + 3);
	v->payload = (uint8_t)(size / 4);
	if ((v->flags & RC_TRIPS) != 0) {
		v->trip_cycle = read_slots(&r);
		v->trip_period = read_slots(&r);
		v->trip_phase = read_slots(&r);
	}
	for (uint32_t i = 0; i < v->hop_count; i++) {
		struct rc_hop *h = &v->hops[i];
		h->rides = (size >> i & 1) != 0;
		h->lead = h->id;
		h->patience = !h->rides && h->coordinates ? read_slots(&r) : 0;
		if (h->rides) {
			h->lead = rc_read_number(&r, UINT16_MAX) << 8;
			h->lead |= rc_read_byte(&r);
		}
	}
	v->runs = (uint16_t)(rc_read_bytes(&r, rc_read_number(&r, MOST_SIZE)).at - s->bytes);
	v->end = (uint16_t)(r.at - s->bytes);
	return !r.failed && timing_valid(v);
}

struct rc_run rc_run_read(struct rc_reader *r) {
	struct rc_run run = {.gap = rc_read_number(r, RC_MAX_CYCLE)};
	uint8_t flags = rc_read_byte(r);
	rc_require(r, (flags & ~(RUN_OFFSET | RUN_MORE)) == 0);
	run.offset = flags & RUN_OFFSET;
	run.more = flags >= RUN_MORE;
	run.rank = rc_read_number(r, MOST_RANK);
	run.later = rc_read_varint(r);
	return run;
}

uint32_t rc_run_span(struct rc_run run) {
	uint32_t span = 1;
	for (; run.later != 0; run.later >>= 1) {
		span++;
	}
	return span;
}

bool rc_runs_valid(const struct rc_visit *v, const struct rc_share *s) {
	struct rc_reader r = rc_reader_of(s->bytes + v->runs, (size_t)(v->end - v->runs));
	uint32_t hops = (v->hops[0].rides ? 0U : 1U) + (v->hop_count == 2 && !v->hops[1].rides ? 1U : 0U);
	for (uint32_t trips = v->trip_cycle / v->trip_period; trips > 0 && hops > 0 && !r.failed; trips--) {
		for (uint32_t left = hops, used = 0; left > 0 && !r.failed;) {
			struct rc_run run = rc_run_read(&r);
			used += run.gap + rc_run_span(run);
			rc_require(&r, used <= v->trip_period);
			left -= run.more ? 0 : 1;
		}
	}
	return !r.failed && rc_left(&r) == 0;
}

uint8_t rc_share_channel(const struct rc_share *s, rc_asn asn, uint32_t offset) {
	return s->channels[rc_mod(asn + offset, s->channel_count)];
}

rc_asn rc_trip_at(const struct rc_visit *v, rc_asn asn) {
	return asn - rc_mod(asn + (v->trip_period - v->trip_phase), v->trip_period);
}

int64_t rc_instance_at(const struct rc_visit *v, rc_asn asn) { return rc_div(asn + (v->period - v->phase), v->period) - 1; }

bool rc_instance_served(const struct rc_visit *v, rc_asn asn, int64_t *instance) {
	if ((v->flags & RC_TRIPS) == 0) {
		*instance = rc_instance_at(v, asn);
		return true;
	}
	rc_asn start = rc_trip_at(v, asn);
	*instance = start < v->phase ? -1 : rc_instance_at(v, start);
	return start >= v->phase && start - v->phase - *instance * v->period < v->trip_period;
}
