#include "layout.h"

uint32_t rc_layout_apart(const struct rc_layout *l) { return l->stride > 1 ? l->stride : 1; }

static uint32_t span(const struct rc_layout *l) {
	return ((uint32_t)l->flood_slots + l->join_slots + l->contention_slots - 1) * rc_layout_apart(l) + 1;
}

uint32_t rc_longest_round(const struct rc_layout *l) { return (l->cycle + l->rounds - 1) / l->rounds; }

uint32_t rc_layout_lease(const struct rc_layout *l, uint32_t rounds) { return rounds * rc_longest_round(l) + span(l); }

bool rc_layout_valid(const struct rc_layout *l) {
	return l->cycle <= RC_MAX_CYCLE && l->rounds > 0 && l->rounds <= l->cycle && l->flood_slots > 0 &&
	       l->flood_slots * rc_layout_apart(l) <= 127 && span(l) <= l->cycle / l->rounds &&
	       rc_layout_lease(l, RC_LEASE_ROUNDS) < 32768 && l->stride <= 15 && (l->stride <= 1 || l->join_slots == 1);
}

bool rc_layout_equal(const struct rc_layout *a, const struct rc_layout *b) {
	return a->cycle == b->cycle && a->rounds == b->rounds && a->flood_slots == b->flood_slots &&
	       a->join_slots == b->join_slots && a->contention_slots == b->contention_slots && a->stride == b->stride;
}

rc_asn rc_window_of(const struct rc_layout *l, int64_t round) { return rc_div((round + 1) * l->cycle, l->rounds) - span(l); }

const struct rc_round *rc_round_of(struct rc_layout *l, rc_asn asn) {
	struct rc_round *r = &l->round;
	if (asn < r->begin || asn >= r->end) {
		r->number = rc_div((asn + 1) * l->rounds - 1, l->cycle);
		r->begin = rc_div(r->number * l->cycle, l->rounds);
		r->window = rc_window_of(l, r->number);
		r->end = r->window + span(l);
	}
	return r;
}

int rc_control_place(struct rc_layout *l, rc_asn asn) {
	int into = (int)(asn - rc_round_of(l, asn)->window);
	int apart = (int)rc_layout_apart(l);
	return into >= 0 && into % apart == 0 ? into / apart : -1;
}

rc_asn rc_next_control(struct rc_layout *l, rc_asn asn) {
	rc_asn window = rc_round_of(l, asn)->window;
	uint32_t apart = rc_layout_apart(l);
	uint32_t into = asn > window ? (uint32_t)(asn - window) : 0;
	return window + (rc_asn)((into + apart - 1) / apart * apart);
}

int64_t rc_last_flood(struct rc_layout *l, rc_asn asn) {
	const struct rc_round *r = rc_round_of(l, asn);
	return r->number > 0 && asn < r->window ? r->number - 1 : r->number;
}
