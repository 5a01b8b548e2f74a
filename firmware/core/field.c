// A node is cold until it hears a beacon. It then seeks: it follows the floods, asks to join and
// gathers a policy. It runs only while it holds the gateway's active policy and its lease lasts.
#include "parts.h"

// A node keeps the time for so many leases without a beacon. It follows beacons that it cannot
// check for so many steps, or more in a mesh that may be large or asleep.
enum { LOST_AFTER = 2, TRUST_STEPS = 6000, LONG_TRUST_STEPS = 4 * TRUST_STEPS };

uint32_t rc_random(struct recorp_node *n, uint32_t below) { return (uint32_t)((rc_mix(n->random++) >> 32) * below >> 32); }

uint16_t rc_version_at(const struct recorp_node *n, rc_asn asn) {
	return n->beacon.next != 0 && asn >= rc_switch_at(n) ? n->beacon.next : n->beacon.active;
}

bool rc_running(const struct recorp_node *n, rc_asn asn) {
	return n->table != NULL && n->store.active->version == rc_version_at(n, asn) && asn < n->beacon.asn + rc_lease(n);
}

static rc_asn next_control(struct recorp_node *n, rc_asn asn) {
	struct rc_layout *l = &rc_share_of(n)->layout;
	rc_asn at = rc_next_control(l, rc_next_attentive(n, rc_next_control(l, asn)));
	return rc_has_flood(n, 2 * at) && !rc_has_flood_work(n, 2 * at) ? RC_MAX(at, rc_join_slots(n)) : at;
}

rc_step rc_next_step(struct recorp_node *n, rc_step after) {
	if (!n->synced) {
		return after + (n->scanner.rest != 0 ? n->scanner.rest : RC_DWELL);
	}
	rc_step s = after + 1;
	rc_asn asn = rc_asn_of(after) + 1;
	bool listening = n->station.radio_on && n->station.off_at == RC_NEVER;
	if (!rc_running(n, rc_asn_of(s)) || (rc_is_second(s) && rc_in_flood(n, after) && (listening || rc_has_flood_work(n, s)))) {
		return s;
	}
	if (listening) {
		return 2 * asn;
	}
	rc_asn next = rc_next_duty(n, asn);
	if (next > asn) {
		rc_asn control = next_control(n, asn);
		rc_asn spare = rc_next_spare(n, asn);
		next = RC_MIN(next, RC_MIN(control, spare));
	}
	if (n->beacon.next != 0 && rc_switch_at(n) >= asn) {
		next = RC_MIN(next, rc_switch_at(n));
	}
	return 2 * next;
}

static bool has_lost_time(const struct recorp_node *n, rc_step s) {
	return rc_asn_of(s) >= n->beacon.asn + LOST_AFTER * rc_lease(n) ||
	       (!rc_is_member(n) && s >= n->joining.since + (n->heard.extension.inboxes > 0 ? LONG_TRUST_STEPS : TRUST_STEPS));
}

static struct rc_action run_slot(struct recorp_node *n, rc_step s) {
	rc_asn asn = rc_asn_of(s);
	struct rc_action a;
	if (rc_silenced(n, asn)) {
		return rc_serve(n, asn, false);
	}
	if (rc_repeat_notices(n, s, &a)) {
		return a;
	}
	if (rc_flood_step(n, s) >= 0) {
		return rc_serves(n, asn) ? rc_control_slot(n, s) : RC_REST;
	}
	rc_tidy_errands(n, asn);
	a = rc_serve(n, asn, !rc_muted(n, asn));
	return a.op != RC_SLEEP ? a : rc_spare_slot(n, asn);
}

struct rc_action rc_decide(struct recorp_node *n, rc_step s) {
	rc_asn asn = rc_asn_of(s);
	if (n->synced && has_lost_time(n, s)) {
		rc_lose_time(n, s);
	}
	if (!n->synced) {
		return rc_scan(n);
	}
	rc_notices_sent(&n->notices, true);
	rc_close_hello(n, asn);
	rc_settle(n, asn);
	rc_adopt(n, asn);
	if (n->calls.at == s) {
		return rc_call(n, s);
	}
	if (!rc_running(n, asn)) {
		return rc_seek(n, s);
	}
	if (rc_in_flood(n, s)) {
		return rc_flood_action(n, s);
	}
	return rc_is_second(s) ? RC_REST : run_slot(n, s);
}

void rc_unsent(struct recorp_node *n, rc_asn asn) {
	if (n->exchange.asn == asn) {
		rc_take_back(n);
	}
	if (n->hellos.asn == asn) {
		n->hellos.asn = 0;
	}
	rc_notices_sent(&n->notices, false);
}

static bool take(struct recorp_node *n, struct rc_frame *f) {
	switch (f->header.kind) {
	case RC_REQUEST:
		return rc_answer(n, f);
	case RC_REPLY:
	case RC_FULL:
	case RC_MORE:
		return rc_conclude(n, f);
	case RC_POLL:
		return rc_answer_poll(n, f);
	case RC_ANSWER:
		return rc_conclude_poll(n, f);
	case RC_HELLO:
		n->hellos.heard = n->hellos.heard || (f->header.from == n->hellos.from && f->asn == n->hellos.asn);
		return false;
	case RC_KNOCK:
		rc_hear_knock(n, f);
		return false;
	default:
		if (rc_takes_call(n, f->header.from, f->header.kind == RC_CALL)) {
			rc_collect(n, f, 0);
		}
		return false;
	}
}

bool rc_hear(struct recorp_node *n, struct rc_header *h, uint8_t *frame, size_t size, rc_asn asn, int8_t rssi) {
	bool running = rc_running(n, asn);
	if (h->kind == RC_JOIN) {
		if (running) {
			rc_pass_join(n, h, rc_get32(frame + size - RC_MIC), asn);
		}
		return false;
	}
	if (!(running || (rc_is_member(n) && n->heard.extension.inboxes > 0)) || !rc_unseal(n, h, frame, size, asn)) {
		return false;
	}
	struct rc_frame f = {*h, rc_reader_of(frame + h->size + 1, size - h->size - 1 - RC_MIC), asn, rssi};
	return (running || h->kind == RC_POLL) && take(n, &f);
}
