// What a running node does in a slot that no entry needs it for: it knocks, polls or listens.
#include "parts.h"

enum {
	// A node waits from one to two times the first after a knock, and twice as long after each further one.
	FIRST_WAIT = 6,
	LONGEST_WAIT = 96,
	KNOCK_HEAD = 3,
	SPARE_PARTS = 32,
};

static rc_asn round_up(rc_asn asn, uint32_t every) { return (asn + every - 1) & -(rc_asn)every; }

uint32_t rc_inbox_offset(uint16_t address, uint32_t inboxes, uint32_t channels) {
	return channels - 1 - address % RC_MAX(RC_MIN(inboxes, channels), 1U);
}

static uint8_t inbox_of(const struct rc_share *s, uint16_t address, rc_asn asn) {
	return rc_share_channel(s, asn, rc_inbox_offset(address, s->inboxes, s->channel_count));
}

// A sleeping node listens only at the slot's start, since those behind it knock with no backoff.
struct rc_action rc_hear_inbox(uint8_t channel, bool sleeps) {
	return (struct rc_action){sleeps ? RC_AWAIT : RC_HEAR_CALLS, channel, 0, 0};
}

static uint32_t inbox_every(const struct recorp_node *n) {
	const struct rc_share *s = rc_share_of(n);
	if (s->self.sleeps) {
		return RC_SELDOM;
	}
	if (rc_is_rolling(n)) {
		return 1;
	}
	return s->children > 0 ? RC_SPARE_EVERY : RC_SELDOM;
}

uint8_t rc_spare_use(const struct recorp_node *n, rc_asn asn) {
	const uint8_t *spare = n->store.active->cut.spare;
	uint32_t slot = spare == NULL ? 1 : rc_mod(asn, rc_share_of(n)->layout.cycle);
	return slot % RC_SPARE_EVERY == 0 ? spare[slot / RC_SPARE_EVERY] : 0;
}

// Under protocol 1 it looks a little way ahead, and returns where it has to look again if it finds none.
static rc_asn next_whole_spare(const struct recorp_node *n, rc_asn asn) {
	const uint8_t *spare = n->store.active->cut.spare;
	if (spare == NULL) {
		return RC_NEVER;
	}
	uint32_t wanted = RC_WATCHED | (rc_has_alarm(n) ? RC_UPWARD : 0);
	uint32_t cycle = rc_share_of(n)->layout.cycle;
	uint32_t first = rc_mod(asn, cycle);
	uint32_t end = RC_MIN(first + 64 * RC_SPARE_EVERY, cycle);
	uint32_t slot = (uint32_t)round_up(first, RC_SPARE_EVERY);
	while (slot < end && (spare[slot / RC_SPARE_EVERY] & wanted) == 0) {
		slot += RC_SPARE_EVERY;
	}
	return asn + (RC_MIN(slot, end) - first);
}

// A node wants a poll for records that press or pile up, and for any if no ride will come.
static bool wants_poll(const struct recorp_node *n) {
	return n->records.count > RC_RECORDS / 2 || rc_records_unsent(&n->records, RC_LAST_PRESSING) || !rc_has_ride(n);
}

// Nobody knocks at a leaf, and parcels come only while the mesh is awake.
static bool expects_callers(const struct recorp_node *n, rc_asn asn) {
	return !rc_share_of(n)->self.sleeps || rc_share_of(n)->children > 0 || rc_kept_awake(n, asn);
}

rc_asn rc_next_spare(struct recorp_node *n, rc_asn asn) {
	const struct rc_share *s = rc_share_of(n);
	if (!n->store.active->shared) {
		return next_whole_spare(n, asn);
	}
	if (s->spare == 0) {
		return RC_NEVER;
	}
	if (asn < n->knocks.alert_until || inbox_every(n) == 1 || rc_errand_alert(n, asn)) {
		return asn;
	}
	bool knocks = n->records.count > 0 && (rc_has_alarm(n) || wants_poll(n));
	if ((!s->self.sleeps && n->peers.errands > 0) || (!s->parent.sleeps && knocks)) {
		return round_up(asn, RC_SPARE_EVERY);
	}
	if (!knocks && n->peers.errands == 0 && !expects_callers(n, asn)) {
		return RC_NEVER;
	}
	return round_up(rc_next_attentive(n, asn), inbox_every(n));
}

static uint16_t knock_target(const struct recorp_node *n) {
	const struct rc_share *s = rc_share_of(n);
	const struct rc_knocks *k = &n->knocks;
	if (rc_cut_off(n)) {
		const uint16_t in_turn[] = {k->polled_by, s->backup.address, s->parent.address};
		return in_turn[k->count % RC_COUNT(in_turn)];
	}
	return k->count < 2 && !rc_has_alarm(n) ? k->polled_by : s->parent.address;
}

// A knock with an alarm waits for nothing.
static struct rc_action knock(struct recorp_node *n, rc_asn asn, bool attentive) {
	const struct rc_share *s = rc_share_of(n);
	struct rc_knocks *k = &n->knocks;
	if (!rc_is_multiple(asn, RC_SPARE_EVERY) || n->records.count == 0) {
		return RC_REST;
	}
	uint16_t to = knock_target(n);
	bool elsewhere = to != s->parent.address;
	bool asleep = s->parent.sleeps || (s->self.sleeps && elsewhere);
	if ((asleep && !attentive) || ((asleep || (elsewhere && !rc_is_rolling(n))) && !rc_is_multiple(asn, RC_SELDOM))) {
		return RC_REST;
	}
	struct rc_writer w = rc_begin(n, RC_KNOCK, 2 * asn, RC_BROADCAST);
	uint8_t *head = w.at;
	w.at += KNOCK_HEAD;
	rc_repeat_into(n, &w, RC_ALARM, RC_MAX_RECORD - KNOCK_HEAD);
	rc_put16(head, to);
	head[2] = (uint8_t)(w.at - head - KNOCK_HEAD);
	if (head[2] == 0) {
		// All who wait for a sleeper would knock as it wakes, and collide each time.
		if (asn < k->not_before || asn < k->alert_until || !wants_poll(n) || (asleep && k->count > 0 && rc_random(n, 3) > 0)) {
			return RC_REST;
		}
		uint32_t wait = RC_MIN((uint32_t)FIRST_WAIT << RC_MIN(k->count, RC_LOST_KNOCKS), LONGEST_WAIT);
		k->count++;
		k->not_before = asn + wait + rc_random(n, wait);
	}
	k->alert_until = asn + RC_ALERT;
	struct rc_action a = rc_sending(n, 2 * asn, &w, RC_SEND_CALL, inbox_of(s, to, asn));
	a.backoff = asleep ? 0 : rc_backoff(n);
	return a;
}

struct rc_action rc_spare_slot(struct recorp_node *n, rc_asn asn) {
	const struct rc_share *s = rc_share_of(n);
	if (!n->store.active->shared) {
		uint8_t use = rc_spare_use(n, asn);
		return (use & RC_WATCHED) != 0 ? rc_hear_inbox(rc_share_channel(s, asn, use & RC_SPARE_OFFSET), false) : RC_REST;
	}
	if ((s->spare >> (rc_mod(asn, s->layout.cycle) * SPARE_PARTS / s->layout.cycle) & 1) == 0) {
		return RC_REST;
	}
	bool attentive = rc_next_attentive(n, asn) == asn;
	struct rc_action a = knock(n, asn, attentive);
	if (a.op != RC_SLEEP) {
		return a;
	}
	struct rc_peer *p = attentive || rc_errand_alert(n, asn) ? rc_pick_errand(n, asn) : NULL;
	if (p != NULL) {
		return rc_poll(n, p, asn, inbox_of(s, p->address, asn));
	}
	if (asn < n->knocks.alert_until || (attentive && expects_callers(n, asn) && rc_is_multiple(asn, inbox_every(n)))) {
		return rc_hear_inbox(inbox_of(s, n->address, asn), s->self.sleeps);
	}
	return RC_REST;
}
