// A node has an errand with a neighbour for which parcels wait, or that has records.
#include "parts.h"

enum {
	// After so many tries with no answer, a neighbour is taken to be no longer alert, to listen seldom, and to be gone.
	ALERT_TRIES = 3,
	OFTEN_TRIES = 8,
	MOST_TRIES = 32,
	// The room that is left to records after a knock, which holds a request to join or two acks.
	RECORDS_ROOM = 36,
	STALLED_LEASES = 4,
};

static struct rc_peer *begin(struct recorp_node *n, uint16_t address, rc_asn asn) {
	struct rc_peer *p = rc_peer(n, address);
	if (!p->errand) {
		n->peers.errands++;
		p->errand = true;
		p->has_records = p->records_first = p->loaded = false;
		p->errand_tries = 0;
		p->moved_at = p->tried_at = p->alert_until = (uint32_t)asn;
	}
	return p;
}

// A parcel for which there is no route is dropped.
static void pass_on(struct recorp_node *n, struct rc_parcel *p, rc_asn asn) {
	uint16_t stop = rc_get16(p->stops);
	if (n->table == NULL) {
		return;
	}
	uint16_t next = stop >= RC_DIRECT ? stop % RC_DIRECT : rc_share_via(rc_share_of(n), stop);
	if (next == RC_UNASSIGNED) {
		return;
	}
	if (next == stop % RC_DIRECT) {
		p->stops += 2;
		p->stop_count--;
	}
	begin(n, next, asn);
	rc_parcels_add(&n->parcels, p, next);
}

void rc_take_parcels(struct recorp_node *n, struct rc_reader list, bool full, rc_asn asn) {
	for (struct rc_parcel p; rc_left(&list) > 0 && rc_parcel_read(&p, &list);) {
		if (p.stop_count == 0) {
			rc_unpack(n, &p, asn);
		} else if (full) {
			return;
		} else {
			pass_on(n, &p, asn);
		}
	}
}

void rc_fetch(struct recorp_node *n, uint16_t address, rc_asn asn, uint32_t alert) {
	struct rc_peer *p = begin(n, address, asn);
	p->has_records = p->records_first = true;
	p->errand_tries = 0;
	p->alert_until = (uint32_t)asn + alert;
}

void rc_load_errand(struct recorp_node *n, struct rc_peer *p, rc_asn asn, struct rc_writer *w, int room) {
	room -= p->records_first ? RECORDS_ROOM : 0;
	struct rc_writer parcels = {w->at, w->at + RC_MAX(room, 0), false};
	rc_parcels_load(&n->parcels, p->address, &parcels);
	p->errand_tries++;
	p->tried_at = (uint32_t)asn;
	p->loaded = parcels.at > w->at;
	w->at = parcels.at;
}

void rc_errand_answered(struct recorp_node *n, struct rc_peer *p, rc_asn asn, bool full) {
	if (!p->errand || p->tried_at != (uint32_t)asn || p->errand_tries == 0) {
		return;
	}
	if (full) {
		p->errand_tries = ALERT_TRIES;
		return;
	}
	p->errand_tries = 0;
	p->records_first = false;
	if (p->loaded) {
		rc_parcels_taken(&n->parcels, p->address);
		p->moved_at = (uint32_t)asn;
	}
}

// Ends the errands that are done or hopeless. The gateway sends again what does not arrive.
void rc_tidy_errands(struct recorp_node *n, rc_asn asn) {
	if (n->peers.errands == 0) {
		return;
	}
	const struct rc_share *s = rc_share_of(n);
	uint32_t patience = STALLED_LEASES * rc_layout_lease(&s->layout, RC_LEASE_ROUNDS) * rc_wake_of(s);
	for (struct rc_peer *p = n->peers.all; p < n->peers.all + n->peers.count; p++) {
		if (p->errand && (p->errand_tries > MOST_TRIES || rc_ahead(p->moved_at + patience, asn) < 0 ||
		                  (!p->has_records && !rc_parcels_wait(&n->parcels, p->address)))) {
			rc_parcels_drop(&n->parcels, p->address);
			p->errand = false;
			n->peers.errands--;
		}
	}
}

static bool is_due(const struct recorp_node *n, const struct rc_peer *p, rc_asn asn) {
	bool sleeps = rc_share_of(n)->self.sleeps;
	if ((rc_ahead(p->alert_until, asn) > 0 && p->errand_tries < ALERT_TRIES) ||
	    (rc_is_rolling(n) && !sleeps && p->errand_tries < OFTEN_TRIES)) {
		// A knock cannot tell that its hearer is being polled, so polls that have other slots leave it its own.
		return !rc_is_multiple(asn, RC_SPARE_EVERY) || rc_ahead(p->tried_at + 2 * RC_SELDOM, asn) <= 0;
	}
	return rc_is_multiple(asn, sleeps || p->errand_tries >= OFTEN_TRIES ? RC_SELDOM : RC_SPARE_EVERY);
}

// After a try in vain a coin is tossed, so that two nodes whose polls collide soon stop doing so.
struct rc_peer *rc_pick_errand(struct recorp_node *n, rc_asn asn) {
	struct rc_peers *peers = &n->peers;
	bool heads = peers->errands > 0 && rc_mix((uint64_t)asn << 16 | n->address) % 2 == 1;
	for (size_t i = 0; i < peers->count && peers->errands > 0; i++) {
		peers->turn = (uint8_t)((peers->turn + 1) % peers->count);
		struct rc_peer *p = &peers->all[peers->turn];
		if (p->errand && (p->errand_tries == 0 || heads) && is_due(n, p, asn)) {
			return p;
		}
	}
	return NULL;
}

bool rc_errand_alert(const struct recorp_node *n, rc_asn asn) {
	for (size_t i = 0; i < n->peers.count && n->peers.errands > 0; i++) {
		if (n->peers.all[i].errand && rc_ahead(n->peers.all[i].alert_until, asn) > 0) {
			return true;
		}
	}
	return false;
}

void rc_drop_errands(struct recorp_node *n) {
	for (size_t i = 0; i < n->peers.count; i++) {
		n->peers.all[i].errand = false;
	}
	n->peers.errands = 0;
	n->parcels.used = 0;
}
