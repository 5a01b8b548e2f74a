// Whether to believe a beacon, and what to take from it.
#include "parts.h"

// A node takes an address and a key only if that key sealed the beacon that brought them.
static void try_accepts(struct recorp_node *n, struct rc_header *h, uint8_t *frame, size_t size, rc_step step,
                        const struct rc_accept *a) {
	rc_set_key(n, &n->security.key, a->key, a->key_index);
	if (rc_unseal(n, h, frame, size, rc_asn_of(step))) {
		rc_admit(n, a->address, step);
	} else {
		rc_set_key(n, &n->security.key, NULL, 0);
	}
}

// A beacon whose cargo leaves no room for an extension changes nothing, except that a fragment is for every node.
static void note_extension(struct rc_heard *h, const struct rc_beacon *b, const struct rc_extension *e) {
	if (e == NULL) {
		if (b->cargo == RC_NO_CARGO) {
			*h = (struct rc_heard){0};
		}
		h->extension.awake = h->extension.awake || b->cargo == RC_FRAGMENT;
		return;
	}
	struct rc_layout *l = &h->layout;
	h->extension = *e;
	*l = (struct rc_layout){.cycle = e->cycle, .rounds = e->rounds, .join_slots = b->join_slots, .stride = e->stride};
	l->flood_slots = (uint8_t)(b->flood_slots / rc_layout_apart(l));
	int64_t round = rc_div((b->asn + 1) * l->rounds - 1, l->cycle);
	l->contention_slots = (uint8_t)((uint32_t)(rc_window_of(l, round) - b->asn) / rc_layout_apart(l));
	h->version = rc_layout_valid(l) && rc_window_of(l, round) == b->asn ? b->active : 0;
}

static struct rc_reader cargo_of(const struct recorp_node *n) {
	return rc_reader_of(n->flood.message + RC_BEACON_SIZE, (size_t)n->flood.size - RC_BEACON_SIZE);
}

static void take_beacon(struct recorp_node *n, const struct rc_beacon *b, struct rc_reader message) {
	n->flood.size = (uint8_t)rc_left(&message);
	memcpy(n->flood.message, message.at, n->flood.size);
	struct rc_extension e;
	struct rc_reader cargo = cargo_of(n);
	bool extended = n->joining.protocol > 1 && rc_extension_read(&e, b, &cargo, n->address);
	if (extended && rc_is_member(n)) {
		rc_review(n, b, &e);
	}
	if (rc_running(n, n->beacon.asn) && !rc_running(n, b->asn) && n->store.kept != b->active) {
		n->lapses++;
	}
	n->beacon = *b;
	n->synced = true;
	note_extension(&n->heard, b, extended ? &e : NULL);
}

bool rc_hear_beacon(struct recorp_node *n, struct rc_header *h, uint8_t *frame, size_t size, rc_step step, struct rc_sync *sync) {
	struct rc_reader message = rc_reader_of(frame + h->size + 1, size - h->size - 1 - RC_MIC);
	struct rc_reader cargo = message;
	struct rc_beacon b;
	struct rc_accept a;
	if (!rc_beacon_read(&b, &cargo)) {
		return false;
	}
	// A node without a key takes the time on trust, but only to ask to join. The beacon that admits it proves the time.
	*sync = (struct rc_sync){.step = 2 * b.asn + b.relay, .fresh = !n->synced};
	if (!n->synced) {
		rc_begin_joining(n, &b, sync->step);
	} else if (sync->step != step || b.epoch != n->joining.epoch) {
		n->security.rejected++;
		return false;
	} else if (rc_is_member(n)) {
		if (!rc_unseal(n, h, frame, size, rc_asn_of(step))) {
			return false;
		}
	} else if (b.cargo == RC_ACCEPTS && rc_find_accept(n, cargo, b.asn, &a)) {
		try_accepts(n, h, frame, size, step, &a);
		sync->fresh = rc_is_member(n);
	}
	if (!sync->fresh && b.asn <= n->beacon.asn) {
		return false;
	}
	take_beacon(n, &b, message);
	// Joining, and starting on a policy, take too long for the step that follows.
	bool slow = rc_adopt(n, b.asn) || !rc_is_member(n) || sync->fresh;
	sync->skip = sync->step + (slow ? 1 : 0);
	if (rc_is_member(n)) {
		rc_report_news(n, b.asn);
	}
	rc_plan_relay(n, h->from, sync->step, n->station.channel);
	rc_plan_call(n, h->from, sync->fresh);
	// A call comes late enough in its slot.
	sync->skip = n->calls.at == sync->skip ? sync->step : sync->skip;
	return true;
}

void rc_unload_beacon(struct recorp_node *n) {
	const struct rc_beacon *b = &n->beacon;
	struct rc_reader cargo = cargo_of(n);
	struct rc_extension e;
	struct rc_accept a;
	if (!rc_is_member(n)) {
		return;
	}
	if (b->cargo == RC_ACCEPTS && rc_find_accept(n, cargo, b->asn, &a) && a.key_index != n->security.key.index) {
		rc_set_key(n, &n->security.coming, a.key, a.key_index);
	} else if (b->cargo == RC_FRAGMENT) {
		rc_take_fragment(n, cargo);
	}
	if (n->joining.protocol > 1 && rc_extension_read(&e, b, &cargo, n->address)) {
		for (struct rc_parcel p; rc_parcel_read(&p, &cargo);) {
			if (p.stop_count > 0 && rc_get16(p.stops) % RC_DIRECT == n->address) {
				rc_unpack(n, &p, b->asn);
			}
		}
	}
	rc_release_notices(n, b->asn);
	rc_report_due(n, b->asn);
}
