// Alarms and messages ride toward the gateway like any record, which makes them sure. To make
// them quick, each node also calls them to its parent.
#include "parts.h"

// How many frames bring one, at most.
enum { MESSAGE_REPEATS = 2, ALARM_KNOCKS = 255, SLEEPERS_KNOCKS = 32 };

static void queue_own(struct recorp_node *n, uint8_t kind, const uint8_t *data, size_t size, rc_asn now) {
	struct rc_record r;
	struct rc_writer body = rc_record_begin(&r, kind, n->address, ++n->notices.number, 2);
	rc_cbor_put(&body, RC_CBOR_UINT, (uint16_t)now);
	rc_cbor_put_bytes(&body, data, size);
	rc_record_end(&r, &body);
	rc_forward(n, &r, now);
}

bool rc_raise(struct recorp_node *n, uint8_t kind, const uint8_t *data, size_t size, rc_asn now) {
	struct rc_notices *s = &n->notices;
	if (size > RC_MAX_NOTICE) {
		return false;
	}
	// An empty notice may have no data at all.
	data = size == 0 ? n->out : data;
	if (rc_is_member(n) && rc_records_count(&n->records, kind, n->address) < RC_NOTICES_WAITING) {
		queue_own(n, kind, data, size, now);
		return true;
	}
	if (rc_is_member(n) || s->held_count == RC_COUNT(s->held)) {
		return false;
	}
	struct rc_held *h = &s->held[s->held_count++];
	h->kind = kind;
	h->size = (uint8_t)size;
	memcpy(h->data, data, size);
	return true;
}

void rc_release_notices(struct recorp_node *n, rc_asn now) {
	struct rc_notices *s = &n->notices;
	for (size_t i = 0; i < s->held_count; i++) {
		queue_own(n, s->held[i].kind, s->held[i].data, s->held[i].size, now);
	}
	s->held_count = 0;
}

static uint8_t repeats_of(const struct recorp_node *n, uint8_t kind) {
	if (kind == RC_MESSAGE) {
		return rc_share_of(n)->layout.contention_slots > 0 ? MESSAGE_REPEATS : 0;
	}
	if (!n->store.active->shared) {
		return n->store.active->cut.repeats;
	}
	return rc_share_of(n)->self.sleeps ? SLEEPERS_KNOCKS : ALARM_KNOCKS;
}

// If too many are being repeated, the oldest gives way.
static void begin_repeating(struct recorp_node *n, const struct rc_record *r, rc_asn now) {
	struct rc_notices *s = &n->notices;
	size_t kept = 0;
	for (size_t i = 0; i < s->repeating_count; i++) {
		if (s->repeating[i].left > 0) {
			s->repeating[kept++] = s->repeating[i];
		}
	}
	if (kept == RC_NOTICES_WAITING) {
		memmove(s->repeating, s->repeating + 1, --kept * sizeof s->repeating[0]);
	}
	s->repeating[kept] = (struct rc_repeating){rc_get16(r->origin), rc_get16(r->about), r->kind, repeats_of(n, r->kind), false};
	s->repeating_count = (uint8_t)(kept + 1);
	s->not_before = now + 1;
}

void rc_forward(struct recorp_node *n, const struct rc_record *r, rc_asn now) {
	struct rc_notices *s = &n->notices;
	if (rc_is_notice(r->kind)) {
		uint32_t name = (uint32_t)rc_get16(r->origin) << 16 | rc_get16(r->about);
		for (size_t i = 0; i < RC_COUNT(s->seen); i++) {
			if (s->seen[i] == name) {
				return;
			}
		}
		s->seen[s->oldest_seen] = name;
		s->oldest_seen = (uint8_t)((s->oldest_seen + 1U) % RC_COUNT(s->seen));
		if (n->table != NULL) {
			begin_repeating(n, r, now);
		}
	}
	rc_records_push(&n->records, r);
}

bool rc_has_alarm(const struct recorp_node *n) {
	for (size_t i = 0; i < n->notices.repeating_count; i++) {
		if (n->notices.repeating[i].left > 0 && n->notices.repeating[i].kind == RC_ALARM) {
			return true;
		}
	}
	return false;
}

// One that has left the queue has been acknowledged, and needs no more repeats.
static void repeat_kind(struct recorp_node *n, struct rc_writer *w, uint8_t kind) {
	for (struct rc_repeating *h = n->notices.repeating; h < n->notices.repeating + n->notices.repeating_count; h++) {
		if (h->left == 0 || h->kind != kind || w->end - w->at <= RC_RECORD_HEADER) {
			continue;
		}
		const struct rc_record *r = rc_records_find(&n->records, kind, h->origin, h->number);
		if (r == NULL) {
			h->left = 0;
		} else if (rc_record_size(r) <= (size_t)(w->end - w->at)) {
			rc_write_bytes(w, (const uint8_t *)r, rc_record_size(r));
			h->left--;
			h->sent = true;
		}
	}
}

void rc_repeat_into(struct recorp_node *n, struct rc_writer *w, uint8_t last, size_t room) {
	struct rc_writer notices = {w->at, w->at + room, false};
	repeat_kind(n, &notices, RC_ALARM);
	if (last == RC_MESSAGE) {
		repeat_kind(n, &notices, RC_MESSAGE);
	}
	w->at = notices.at;
}

bool rc_repeat_notices(struct recorp_node *n, rc_step s, struct rc_action *a) {
	if (n->notices.repeating_count == 0) {
		return false;
	}
	struct rc_share *share = rc_share_of(n);
	rc_asn asn = rc_asn_of(s);
	uint8_t use = rc_spare_use(n, asn);
	bool spare = (use & RC_UPWARD) != 0 && asn >= n->notices.not_before;
	if (!spare && rc_control_place(&share->layout, asn) < share->layout.flood_slots + share->layout.join_slots) {
		return false;
	}
	struct rc_writer w = rc_begin(n, RC_NOTICES, s, RC_BROADCAST);
	const uint8_t *start = w.at;
	rc_repeat_into(n, &w, spare ? RC_ALARM : RC_MESSAGE, RC_MAX_RECORD);
	if (w.at == start) {
		return false;
	}
	uint8_t channel = spare ? rc_share_channel(share, asn, use & RC_SPARE_OFFSET) : rc_lane_channel(share->channel_set, s, 0);
	*a = rc_sending(n, s, &w, RC_SEND_CALL, channel);
	a->backoff = rc_backoff(n);
	return true;
}

void rc_notices_sent(struct rc_notices *s, bool sent) {
	for (struct rc_repeating *h = s->repeating; h < s->repeating + s->repeating_count; h++) {
		if (h->sent && !sent) {
			h->left++;
		}
		h->sent = false;
	}
}
