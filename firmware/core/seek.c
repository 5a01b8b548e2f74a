// What a node does that has the time but no policy to run.
#include "parts.h"

// The channels hop in rising order, unless an earlier policy had the same ones.
static uint8_t inbox(const struct recorp_node *n, rc_asn asn) {
	uint32_t channels = n->beacon.channels;
	uint32_t count = rc_set_size(channels);
	uint32_t offset = rc_inbox_offset(n->address, n->heard.extension.inboxes, count);
	if (n->table != NULL && rc_share_of(n)->channel_set == channels) {
		return rc_share_channel(rc_share_of(n), asn, offset);
	}
	return rc_set_nth(channels, rc_mod(asn + offset, count));
}

struct rc_action rc_seek(struct recorp_node *n, rc_step s) {
	struct rc_heard *h = &n->heard;
	rc_asn asn = rc_asn_of(s);
	bool sleeps = rc_sleeps(n);
	bool round_over = asn >= rc_join_slots(n) + n->beacon.join_slots;
	// The gateway may have changed the layout unannounced. A battery cannot pay for that doubt.
	if (h->version == 0 || h->version != rc_version_at(n, asn) ||
	    (!sleeps && asn >= n->beacon.asn + (rc_asn)RC_HUNT_AFTER * rc_round(n))) {
		return round_over ? rc_listen_for_flood(n, s, n->beacon.channels, n->flood.last.lane) : RC_REST;
	}
	if (sleeps && !rc_kept_awake(n, asn) && rc_mod(rc_last_flood(&h->layout, asn), RC_MAX(h->extension.wake, 1U)) != 0) {
		return RC_REST;
	}
	int place = rc_control_place(&h->layout, asn);
	if (place >= 0 && place < h->layout.flood_slots && round_over) {
		return rc_listen_for_flood(n, s, n->beacon.channels, n->flood.last.lane);
	}
	if (place >= 0 || rc_is_second(s) || h->extension.inboxes == 0 || !rc_is_member(n) ||
	    (sleeps && asn >= n->knocks.alert_until && !rc_is_multiple(asn, RC_SELDOM))) {
		return RC_REST;
	}
	return rc_hear_inbox(inbox(n, asn), true);
}
