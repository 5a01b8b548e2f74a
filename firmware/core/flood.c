// A node's part in the flood.
#include "parts.h"

// After so many steps of listening to its parent in vain, a node prefers others.
enum { TRUST_STEPS = 4 };

int rc_flood_step(struct recorp_node *n, rc_step s) {
	int place = rc_control_place(&rc_share_of(n)->layout, rc_asn_of(s));
	return place < 0 ? -1 : 2 * place + rc_is_second(s);
}

bool rc_in_flood(struct recorp_node *n, rc_step s) {
	int step = rc_flood_step(n, s);
	return step >= 0 && step < 2 * rc_share_of(n)->layout.flood_slots;
}

bool rc_has_flood(struct recorp_node *n, rc_step s) {
	return n->beacon.asn == rc_round_of(&rc_share_of(n)->layout, rc_asn_of(s))->window;
}

bool rc_has_flood_work(struct recorp_node *n, rc_step s) {
	return rc_has_flood(n, s) ? rc_flood_step(n, s) < n->flood.until : rc_next_attentive(n, rc_asn_of(s)) == rc_asn_of(s);
}

void rc_plan_relay(struct recorp_node *n, uint16_t from, rc_step heard, uint8_t channel) {
	struct rc_flood *f = &n->flood;
	f->last = (struct rc_relay){.address = from};
	f->from = f->until = 0;
	if (rc_running(n, rc_asn_of(heard))) {
		const struct rc_share *s = rc_share_of(n);
		int step = rc_flood_step(n, heard);
		if (from == s->parent.address) {
			f->last = s->parent;
			f->unheard = 0;
		} else if (from == s->backup.address) {
			f->last = s->backup;
		} else {
			f->last.first = (uint8_t)RC_MAX(step - 1, 0);
			f->last.steps = 3;
		}
		f->from = RC_MAX(step + 1, s->self.first);
		// The copies of a concurrent flood must be closer in time than a clock of microseconds can send them.
		if (!n->beacon.concurrent && rc_serves(n, rc_asn_of(heard))) {
			f->until = RC_MIN(f->from + s->self.steps, 2 * s->layout.flood_slots);
		}
	}
	f->last.lane = rc_channel_lane(n->beacon.channels, heard, channel);
}

// Picks whom to listen to in a step.
static const struct rc_relay *source(struct recorp_node *n, int step) {
	struct rc_flood *f = &n->flood;
	const struct rc_relay *parent = &rc_share_of(n)->parent;
	const struct rc_relay *backup = &rc_share_of(n)->backup;
	// A coming policy that gives the node another parent has likely been made for want of this one.
	const struct rc_policy *next = n->store.staged;
	if (next != NULL && next->shared && next->table.share.parent.address != parent->address) {
		backup = &next->table.share.parent;
	}
	const struct rc_relay *order[] = {parent, backup, &f->last};
	if (f->unheard >= TRUST_STEPS && rc_random(n, 4) > 0) {
		order[0] = f->last.address == parent->address ? backup : &f->last;
		order[2] = parent;
	}
	for (size_t i = 0; i < RC_COUNT(order); i++) {
		const struct rc_relay *r = order[i];
		if (step >= r->first && step < r->first + r->steps && (r->address != RC_GATEWAY || step % 2 == 0)) {
			f->unheard += r->address == parent->address;
			return r;
		}
	}
	return order[0];
}

struct rc_action rc_flood_action(struct recorp_node *n, rc_step s) {
	const struct rc_share *share = rc_share_of(n);
	int step = rc_flood_step(n, s);
	if (!rc_has_flood_work(n, s) || (share->self.sleeps && step < RC_MIN(share->parent.first, share->backup.first))) {
		return RC_REST;
	}
	if (!rc_has_flood(n, s)) {
		return rc_listen_for_flood(n, s, share->channel_set, source(n, step)->lane);
	}
	if (step < n->flood.from) {
		return RC_REST;
	}
	n->flood.message[0] = (uint8_t)(s - 2 * n->beacon.asn);
	struct rc_writer w = rc_begin(n, RC_BEACON, s, RC_BROADCAST);
	rc_write_bytes(&w, n->flood.message, n->flood.size);
	return rc_sending(n, s, &w, RC_SEND_FLOOD, rc_lane_channel(share->channel_set, s, share->self.lane));
}

struct rc_action rc_listen_for_flood(struct recorp_node *n, rc_step s, uint32_t channels, uint8_t lane) {
	rc_asn asn = rc_asn_of(s);
	if (n->beacon.concurrent) {
		lane = 0;
	} else if (asn >= n->beacon.asn + (rc_asn)RC_HUNT_AFTER * rc_round(n) && rc_random(n, 2) == 0) {
		// Lanes are given out from the lowest, so a small mesh leaves the high ones empty.
		uint32_t lanes = rc_set_size(channels);
		if (n->table != NULL && n->store.active->version == rc_version_at(n, asn)) {
			lanes = RC_MIN(lanes, rc_share_of(n)->addresses);
		}
		lane = (uint8_t)rc_random(n, lanes);
	}
	return (struct rc_action){RC_HEAR_FLOOD, rc_lane_channel(channels, s, lane), 0, 0};
}
