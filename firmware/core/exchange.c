// The exchange in an entry, at its coordinator and at its responder.
#include "parts.h"

// A node that does not sleep is alert for so many slots after a bundle has left its records behind.
enum { MORE_ALERT = 128 };

static uint32_t more_alert(const struct recorp_node *n) { return rc_share_of(n)->self.sleeps ? RC_ALERT : MORE_ALERT; }
static uint32_t bit_of(const struct rc_leg *l) { return 1U << l->hop % 2; }

static struct rc_action ask(struct recorp_node *n, const struct rc_leg *l) {
	const struct rc_duty *d = &n->duty;
	struct rc_cursor *c = rc_cursor_of(n->table, l->hop);
	struct rc_peer *peer = &n->peers.all[l->counts];
	peer->tries = (uint16_t)RC_MIN(peer->tries + 1, UINT16_MAX);
	// If the peer has been silent for the hop's patience, this is the trip's last try in its place.
	bool sent_back = (c->behind & bit_of(l)) == 0 && l->patience > 0 && peer->tries >= l->patience;
	if (sent_back) {
		c->behind = (c->behind | bit_of(l)) & 3;
	}
	n->exchange = (struct rc_exchange){.asn = d->asn, .trip = c->trip, .leg = *l, .channel = d->channel, .open = true, .sent_back = sent_back};

	struct rc_writer w = rc_begin(n, RC_REQUEST, 2 * d->asn, l->peer);
	rc_put16(w.at, l->id >> 8);
	w.at[2] = (uint8_t)l->id;
	w.at[3] = peer->batch;
	w.at += 4;
	rc_load(n->table, l, &w);
	if (peer->errand) {
		rc_load_errand(n, peer, d->asn, &w, RC_ROOM - l->size);
	}
	return rc_sending(n, 2 * d->asn, &w, RC_ASK, d->channel);
}

// The first hop that is neither done nor at the back goes first. Next is a poll of a node of the list, which is
// listening anyway. Those at the back come last, and one whose samples have come leaves the slot to any errand.
static struct rc_action coordinate(struct recorp_node *n) {
	const struct rc_duty *d = &n->duty;
	struct rc_peer *peers = n->peers.all;
	struct rc_peer *wanted = NULL;
	const struct rc_leg *behind = NULL;
	for (const struct rc_leg *l = d->legs; l < d->legs + d->count; l++) {
		const struct rc_cursor *c = rc_cursor_of(n->table, l->hop);
		if (!l->coordinates) {
			continue;
		}
		if ((c->done & bit_of(l)) != 0) {
			wanted = wanted == NULL && peers[l->counts].errand ? &peers[l->counts] : wanted;
		} else if ((c->behind & bit_of(l)) == 0 && !rc_arrived(n->table, l)) {
			return ask(n, l);
		} else if (behind == NULL || peers[l->counts].tries < peers[behind->counts].tries) {
			behind = l;
		}
	}
	if (wanted != NULL) {
		return rc_poll(n, wanted, d->asn, d->channel);
	}
	if (behind != NULL && (n->peers.errands == 0 || peers[behind->counts].errand || !rc_arrived(n->table, behind))) {
		return ask(n, behind);
	}
	return RC_REST;
}

// A coordinator is doubted when a hop's third instance begins with no request from it.
static struct rc_action await(struct recorp_node *n) {
	const struct rc_duty *d = &n->duty;
	struct rc_coordinator *coordinator = rc_table_coordinator(n->table, d->legs[0].peer);
	for (const struct rc_leg *l = d->legs; l < d->legs + d->count && coordinator != NULL; l++) {
		struct rc_cursor *c = rc_cursor_of(n->table, l->hop);
		if ((c->done & bit_of(l)) == 0 && -(int64_t)rc_ahead(coordinator->heard, d->asn) > 2 * (int64_t)l->period) {
			coordinator->doubted = true;
		}
		c->done = (c->done | bit_of(l)) & 3;
	}
	return (struct rc_action){RC_AWAIT, d->channel, 0, 0};
}

struct rc_action rc_serve(struct recorp_node *n, rc_asn asn, bool may_coordinate) {
	if (n->duty.asn != asn) {
		rc_prepare_duty(n, asn);
	}
	if (n->duty.count == 0) {
		return RC_REST;
	}
	if (!n->duty.legs[0].coordinates) {
		return await(n);
	}
	return may_coordinate ? coordinate(n) : RC_REST;
}

static const struct rc_leg *requested(const struct recorp_node *n, const struct rc_frame *f, uint32_t id) {
	const struct rc_duty *d = &n->duty;
	for (const struct rc_leg *l = d->legs; l < d->legs + d->count && d->asn == f->asn; l++) {
		if (l->id == id && l->peer == f->header.from && !l->coordinates) {
			return l;
		}
	}
	return NULL;
}

// The reply goes first, since it is due 500 us after the request. What the request brought is taken after that.
bool rc_answer(struct recorp_node *n, struct rc_frame *f) {
	const uint8_t *head = rc_read_bytes(&f->message, 4).at;
	struct rc_reader data;
	bool present = rc_packet_read(&f->message, &data);
	const struct rc_leg *l = f->message.failed ? NULL : requested(n, f, (uint32_t)rc_get16(head) << 8 | head[2]);
	rc_step step = 2 * f->asn;
	if (l == NULL || f->header.to != n->address || step <= n->security.sealed) {
		return false;
	}
	bool full = rc_is_full(n, f->message);
	struct rc_writer w = rc_begin(n, full ? RC_FULL : RC_REPLY, step, l->peer);
	uint8_t *batch = w.at;
	rc_write_byte(&w, 0);
	size_t sent = rc_load(n->table, l, &w);
	if (l->uplink) {
		int room = RC_ROOM - (int)(RC_MAX(sent, rc_left(&data)) + rc_left(&f->message));
		*batch = rc_piggyback(n, l->peer, head[3], &w, room);
		if (!full && l->bundled && room < RC_MAX_RECORD && rc_records_unsent(&n->records, RC_NEIGHBOUR)) {
			rc_begin(n, RC_MORE, step, l->peer);
			n->knocks.alert_until = f->asn + more_alert(n);
		}
	}
	rc_send_reply(n, rc_seal(n, step, &w));

	struct rc_coordinator *coordinator = rc_table_coordinator(n->table, l->peer);
	if (coordinator != NULL) {
		coordinator->heard = (uint32_t)f->asn;
		coordinator->doubted = false;
	}
	if (present) {
		rc_unload(n, l, data, f->asn);
	}
	rc_take_parcels(n, f->message, full, f->asn);
	return true;
}

// Returns the cursor of the open exchange, or NULL if that has gone on to another trip.
static struct rc_cursor *cursor_in_trip(const struct recorp_node *n) {
	const struct rc_exchange *e = &n->exchange;
	struct rc_cursor *c = e->leg.hop == RC_NO_HOP ? NULL : rc_cursor_of(n->table, e->leg.hop);
	return c != NULL && c->trip == e->trip ? c : NULL;
}

// A reply with no packet ends the hop as surely as one that carries it.
bool rc_conclude(struct recorp_node *n, struct rc_frame *f) {
	struct rc_exchange *e = &n->exchange;
	uint8_t batch = rc_read_byte(&f->message);
	struct rc_reader data;
	bool present = rc_packet_read(&f->message, &data);
	if (f->message.failed || !e->open || e->answered || e->asn != f->asn || e->leg.peer != f->header.from) {
		return false;
	}
	e->answered = true;
	e->rssi = f->rssi;
	struct rc_cursor *c = cursor_in_trip(n);
	if (c != NULL) {
		c->done = (c->done | bit_of(&e->leg)) & 3;
	}
	if (present && e->leg.hop != RC_NO_HOP) {
		rc_unload(n, &e->leg, data, f->asn);
	}
	struct rc_peer *peer = rc_peer(n, e->leg.peer);
	peer->tries = 0;
	rc_errand_answered(n, peer, f->asn, f->header.kind == RC_FULL);
	if (f->header.kind == RC_MORE) {
		rc_fetch(n, peer->address, f->asn, more_alert(n));
	}
	if (batch != 0) {
		rc_collect(n, f, batch);
	}
	rc_settle(n, f->asn + 1);
	return true;
}

// A request that was not sent counts against neither its link nor its hop.
void rc_take_back(struct recorp_node *n) {
	struct rc_exchange *e = &n->exchange;
	if (!e->open) {
		return;
	}
	e->open = false;
	struct rc_peer *peer = rc_peer(n, e->leg.peer);
	peer->tries = (uint16_t)RC_MAX(peer->tries - 1, 0);
	struct rc_cursor *c = cursor_in_trip(n);
	if (c != NULL && e->sent_back) {
		c->behind = c->behind & ~bit_of(&e->leg) & 3;
	}
}

void rc_settle(struct recorp_node *n, rc_asn now) {
	if (n->exchange.open && n->exchange.asn < now) {
		n->exchange.open = false;
		rc_observe(n, &n->exchange);
	}
}
