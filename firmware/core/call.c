// A node's use of the join slots: to ask to join, and to send records when no coordinator comes for them.
#include "parts.h"

enum {
	// A running node calls so many times without waiting. Waits then grow, to so many half leases.
	EAGER_CALLS = 24,
	LONGEST_WAIT = 6,
	// While shares are being sent, a node waits so many leases for its own after being admitted or calling.
	MAIL_LEASES = 6,
};

uint8_t rc_backoff(struct recorp_node *n) { return (uint8_t)(RC_HELLO_BACKOFFS + rc_random(n, RC_BACKOFFS - RC_HELLO_BACKOFFS)); }

static bool needs_calls(const struct recorp_node *n) {
	return n->records.count > 0 && rc_cut_off(n) &&
	       !(rc_is_rolling(n) && rc_share_of(n)->spare != 0 && n->knocks.count < RC_LOST_KNOCKS);
}

static bool awaits_share(const struct recorp_node *n) {
	return n->beacon.asn < n->calls.mail_due ||
	       (n->store.staged != NULL && rc_records_count(&n->records, RC_ACK, n->address) == 0);
}

void rc_plan_call(struct recorp_node *n, uint16_t from, bool fresh) {
	struct rc_calls *c = &n->calls;
	const struct rc_beacon *b = &n->beacon;
	const struct rc_extension *e = &n->heard.extension;
	bool running = rc_running(n, b->asn);
	bool needless = running && !needs_calls(n);
	if (needless || n->reporter.changed) {
		c->tries = 0;
		c->quiet_until = 0;
	}
	if (needless) {
		return;
	}
	n->reporter.changed = false;
	bool shared = e->inboxes > 0;
	bool patient = shared && !running && rc_is_member(n) && e->rolling;
	rc_asn mail_due = b->asn + (rc_asn)MAIL_LEASES * b->lease;
	if (fresh && shared && rc_is_member(n)) {
		c->mail_due = mail_due;
	}
	// Nodes that one flood woke must not all call after it. In a mesh that sleeps those are few, and the next flood is far off.
	bool tosses = !fresh || e->wake <= 1 || e->awake;
	if (b->asn < c->quiet_until || (patient && awaits_share(n)) || b->join_slots == 0 || (tosses && rc_random(n, 2) == 0)) {
		return;
	}
	c->to = shared && !b->concurrent && !running ? from : RC_BROADCAST;
	c->at = 2 * (rc_join_slots(n) + rc_random(n, b->join_slots));
	c->tries++;
	if (patient) {
		c->mail_due = mail_due;
	}
	uint32_t eager = running ? EAGER_CALLS : 0;
	uint32_t wait = RC_MIN(c->tries - RC_MIN(c->tries, eager), LONGEST_WAIT) * b->lease / 2;
	c->quiet_until = b->asn + wait / 2 + rc_random(n, wait / 2 + 1);
}

struct rc_action rc_call(struct recorp_node *n, rc_step s) {
	struct rc_action a = {RC_SEND_CALL, rc_lane_channel(n->beacon.channels, s, 0), 0, 0};
	if (rc_is_member(n)) {
		rc_report(n, RC_ACK, rc_asn_of(s));
		struct rc_writer w = rc_begin(n, RC_CALL, s, n->calls.to);
		w.end = w.at + RC_MAX_RECORD;
		rc_records_take(&n->records, &w);
		a = rc_sending(n, s, &w, a.op, a.channel);
	} else {
		a.size = (uint8_t)rc_seal_join(n, rc_asn_of(s));
	}
	a.backoff = rc_backoff(n);
	return a;
}
