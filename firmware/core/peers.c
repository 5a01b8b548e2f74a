// What a node keeps of each neighbour that it asks or polls: its counts, and the log of their exchanges.
#include "parts.h"

// At each multiple of so many losses in a row, a link is reported at once.
enum { SUSPECT_RUN = 6 };

static void flush(struct recorp_node *n, struct rc_peer *p, uint8_t kind) {
	struct rc_record r;
	struct rc_writer body = rc_record_begin(&r, kind, n->address, p->address, 4);
	rc_cbor_put(&body, RC_CBOR_UINT, p->first);
	rc_cbor_put(&body, RC_CBOR_UINT, p->logged_at);
	rc_cbor_put_int(&body, p->rssi);
	rc_cbor_put_bytes(&body, p->outcomes, p->count);
	rc_record_end(&r, &body);
	rc_records_push(&n->records, &r);
	p->first += p->count;
	p->count = 0;
	p->rssi = 0;
}

struct rc_peer *rc_find_peer(struct recorp_node *n, uint16_t address) {
	for (size_t i = 0; i < n->peers.count; i++) {
		if (n->peers.all[i].address == address) {
			return &n->peers.all[i];
		}
	}
	return NULL;
}

// Forgets the peer that has been idle longest, and returns its place.
static struct rc_peer *make_room(struct recorp_node *n) {
	struct rc_peers *peers = &n->peers;
	struct rc_peer *idlest = peers->all;
	for (struct rc_peer *p = peers->all; p < peers->all + peers->count; p++) {
		if ((uint16_t)(peers->uses - p->used) > (uint16_t)(peers->uses - idlest->used)) {
			idlest = p;
		}
	}
	if (idlest->count > 0) {
		flush(n, idlest, RC_LINK_LOG);
	}
	if (idlest->errand) {
		rc_parcels_drop(&n->parcels, idlest->address);
		peers->errands--;
	}
	return idlest;
}

struct rc_peer *rc_peer(struct recorp_node *n, uint16_t address) {
	struct rc_peer *p = rc_find_peer(n, address);
	if (p == NULL) {
		p = n->peers.count < n->peers.room ? &n->peers.all[n->peers.count++] : make_room(n);
		*p = (struct rc_peer){.address = address};
	}
	p->used = ++n->peers.uses;
	return p;
}

void rc_move_peers(struct recorp_node *n, const struct rc_policy *to) {
	struct rc_peers *peers = &n->peers;
	while (peers->count > to->peer_room) {
		struct rc_peer *place = make_room(n);
		*place = peers->all[--peers->count];
	}
	for (size_t i = 0; i < peers->count; i++) {
		to->peers[i] = peers->all[i];
	}
	peers->all = to->peers;
	peers->room = to->peer_room;
}

void rc_observe(struct recorp_node *n, const struct rc_exchange *e) {
	struct rc_peer *p = rc_peer(n, e->leg.peer);
	if (p->count == 0) {
		p->logged_since = (uint32_t)e->asn;
	}
	p->outcomes[p->count++] = (uint8_t)(2 * e->channel + !e->answered);
	p->logged_at = (uint16_t)e->asn;
	p->losses = e->answered ? 0 : (uint8_t)RC_MIN(p->losses + 1, RC_OUTCOMES + 1);
	if (e->answered) {
		p->rssi = e->rssi;
	}
	if (p->losses > 0 && p->losses % SUSPECT_RUN == 0) {
		flush(n, p, RC_FAILURE);
	} else if (p->count == RC_OUTCOMES) {
		flush(n, p, RC_LINK_LOG);
	}
}

void rc_flush_logs(struct recorp_node *n, rc_asn asn, uint32_t older_than) {
	for (size_t i = 0; i < n->peers.count; i++) {
		struct rc_peer *p = &n->peers.all[i];
		if (p->count > 0 && rc_ahead(p->logged_since + older_than, asn) <= 0) {
			flush(n, p, RC_LINK_LOG);
		}
	}
}

void rc_collect(struct recorp_node *n, const struct rc_frame *f, uint8_t batch) {
	if (batch != 0) {
		rc_peer(n, f->header.from)->batch = batch;
	}
	struct rc_reader list = f->message;
	for (struct rc_record r; rc_record_read(&r, &list);) {
		rc_forward(n, &r, f->asn);
	}
}
