// A node that sleeps follows only the flood of each waking round, and is attentive from then
// until the next flood. It follows them all while the gateway keeps the mesh awake.
#include "parts.h"

bool rc_sleeps(const struct recorp_node *n) { return n->config.battery || (n->table != NULL && rc_share_of(n)->self.sleeps); }

uint32_t rc_wake_of(const struct rc_share *s) { return RC_MAX(s->wake, 1U); }

uint32_t rc_wake(const struct recorp_node *n) {
	// A node with no policy does not know whether its neighbours sleep.
	if (n->table == NULL) {
		return RC_MAX(n->heard.extension.wake, 1U);
	}
	return rc_share_of(n)->self.sleeps ? rc_wake_of(rc_share_of(n)) : 1;
}

uint32_t rc_round(const struct recorp_node *n) {
	uint32_t round = n->beacon.lease / (uint32_t)RC_LEASE_ROUNDS + 1;
	return n->table == NULL || n->heard.extension.awake ? round : round * rc_wake(n);
}

rc_asn rc_lease(const struct recorp_node *n) { return (rc_asn)n->beacon.lease * rc_wake(n); }

bool rc_kept_awake(const struct recorp_node *n, rc_asn asn) {
	return n->heard.extension.awake && asn < n->beacon.asn + n->beacon.lease;
}

rc_asn rc_next_attentive(struct recorp_node *n, rc_asn asn) {
	struct rc_share *s = rc_share_of(n);
	if (!s->self.sleeps || rc_kept_awake(n, asn)) {
		return asn;
	}
	int64_t round = rc_last_flood(&s->layout, asn);
	uint32_t past = rc_mod(round, rc_wake_of(s));
	return past == 0 ? asn : rc_window_of(&s->layout, round - past + rc_wake_of(s));
}

bool rc_serves(struct recorp_node *n, rc_asn asn) {
	struct rc_share *s = rc_share_of(n);
	return !s->self.sleeps || rc_mod(rc_round_of(&s->layout, asn)->number, rc_wake_of(s)) == 0 ||
	       (s->children > 0 && rc_kept_awake(n, asn));
}
