// The members take turns to send a hello in the join slots, so each learns how well it hears its neighbours.
#include "parts.h"

// A neighbour is reported after so many more turns, and no more often than every so many
// seconds. Its counts wrap, so they stop when too many are unreported.
enum { REPORT_AFTER = 8, REPORT_EVERY = 10, MOST_UNREPORTED = 100 };

struct rc_action rc_control_slot(struct recorp_node *n, rc_step s) {
	struct rc_share *share = rc_share_of(n);
	struct rc_layout *l = &share->layout;
	rc_asn asn = rc_asn_of(s);
	struct rc_action a = {RC_HEAR_CALLS, rc_lane_channel(share->channel_set, s, 0), 0, 0};
	int place = rc_control_place(l, asn) - l->flood_slots;
	int64_t round = rc_round_of(l, asn)->number;
	if (place >= l->join_slots || rc_mod(round, rc_wake_of(share)) != 0) {
		return a;
	}
	int64_t turn = rc_div(round, rc_wake_of(share)) * l->join_slots + place;
	const struct rc_cut *cut = &n->store.active->cut;
	uint16_t speaker = n->store.active->shared ? (uint16_t)rc_mod(turn, share->addresses)
	                                           : cut->members[rc_mod(turn, cut->member_count)].relay.address;
	if (speaker == n->address) {
		struct rc_writer w = rc_begin(n, RC_HELLO, s, RC_BROADCAST);
		return rc_sending(n, s, &w, RC_GREET, a.channel);
	}
	n->hellos.asn = asn;
	n->hellos.from = speaker;
	n->hellos.heard = false;
	return a;
}

void rc_close_hello(struct recorp_node *n, rc_asn now) {
	struct rc_hellos *h = &n->hellos;
	if (h->asn == 0 || h->asn >= now) {
		return;
	}
	h->asn = 0;
	size_t i = 0;
	while (i < h->count && h->neighbours[i].address != h->from) {
		i++;
	}
	if (i == h->count && h->heard && i < RC_NEIGHBOURS) {
		h->neighbours[h->count++] = (struct rc_neighbour){.address = h->from};
	}
	if (i < h->count && h->neighbours[i].unreported < MOST_UNREPORTED) {
		h->neighbours[i].of++;
		h->neighbours[i].unreported++;
		h->neighbours[i].heard += h->heard;
	}
}

void rc_report_neighbours(struct recorp_node *n, rc_asn asn) {
	uint8_t second = (uint8_t)rc_div(asn, rc_second(n));
	for (struct rc_neighbour *e = n->hellos.neighbours; e < n->hellos.neighbours + n->hellos.count; e++) {
		if (e->unreported < REPORT_AFTER || (uint8_t)(second - e->reported_at) < REPORT_EVERY) {
			continue;
		}
		e->unreported = 0;
		e->reported_at = second;
		struct rc_record r;
		struct rc_writer body = rc_record_begin(&r, RC_NEIGHBOUR, n->address, e->address, 2);
		rc_cbor_put(&body, RC_CBOR_UINT, e->heard);
		rc_cbor_put(&body, RC_CBOR_UINT, e->of);
		rc_record_end(&r, &body);
		rc_records_push(&n->records, &r);
	}
}
