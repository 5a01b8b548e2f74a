// Runs a node on its radio: steps become times, and what would be late is dropped and counted.
#include "parts.h"
#include "recorp.h"

// In microseconds.
enum {
	// So long before a slot its service list is made, and its samples are taken.
	PREPARE_AHEAD = 3000,
	// The lead for a radio that is listening, which covers a late alarm and the turn to another channel.
	SHORT_LEAD = 100,
	// How long after a frame's time a sleeping node waits for it to begin.
	LATE_BY = 400,
	// How often a node that would turn its radio off looks whether a frame has ended.
	LOOK_EVERY = 300,
	BACKOFF_UNIT = 320,
	// From this slot on, a responder may be a host, which replies late.
	HOSTED_SLOT = 20000,
};

// Floods count from the last one heard.
enum { OVERDUE_AT = 3 };

static recorp_time now_of(const struct recorp_node *n) { return n->port->now(n->port->context); }
static recorp_time slot_of(const struct rc_station *s) { return 2 * (recorp_time)s->grid.step_us; }
static recorp_time air_time(size_t size) { return (recorp_time)(1 + size + RC_FCS) * RC_BYTE_TIME; }

static uint32_t floods_since(const struct rc_station *s, rc_step step) {
	rc_asn since = rc_asn_of(step) - rc_asn_of(s->grid.anchor.step);
	return s->round == 0 || since < 0 ? 0 : ((uint32_t)RC_MIN(since, INT32_MAX) + s->round / 2) / s->round;
}

// A gateway that has restarted may have moved its slots, so a node that has missed it allows for early frames.
static recorp_time early_by(const struct rc_station *s, rc_step step) {
	return floods_since(s, step) >= OVERDUE_AT ? RC_MIN(800, s->grid.step_us * 16 / 100) : 0;
}

// Beginning a step early cuts the one before short, so a node that knows its drift does so in every other flood.
static recorp_time listens_from(const struct rc_station *s, rc_step step) {
	bool early = s->heard < OVERDUE_AT || floods_since(s, step) % 2 == OVERDUE_AT % 2;
	return rc_grid_time(&s->grid, step) - (early ? early_by(s, step) : 0);
}

static void radio_off(struct recorp_node *n) {
	if (n->station.radio_on) {
		n->port->off(n->port->context);
		n->station.radio_on = false;
	}
}

static void miss(struct recorp_node *n) {
	n->station.missed++;
	rc_unsent(n, rc_asn_of(n->station.last));
}

// Returns how long after its frame's time an action waits for a frame to begin.
static recorp_time patience(const struct recorp_node *n, struct rc_action a) {
	const struct rc_station *s = &n->station;
	recorp_time late = LATE_BY + early_by(s, s->last);
	bool brief = n->synced && rc_sleeps(n);
	if (a.op == RC_SEND_FLOOD || a.op == RC_SEND_CALL) {
		return air_time(a.size);
	}
	if (a.op == RC_HEAR_FLOOD) {
		return brief ? late : RC_NEVER;
	}
	if (a.op == RC_ASK && slot_of(s) >= HOSTED_SLOT) {
		return slot_of(s) - RC_TX_OFFSET - RC_GUARD;
	}
	if (!brief) {
		return slot_of(s) - RC_TX_OFFSET - PREPARE_AHEAD;
	}
	if (a.op == RC_ASK) {
		return air_time(a.size) + RC_TURNAROUND + LATE_BY;
	}
	return a.op == RC_AWAIT ? late : (recorp_time)(RC_BACKOFFS - 1) * BACKOFF_UNIT + late;
}

// A responder has the time for this while the request is on its way, and not after.
static void prepare_reply(struct recorp_node *n, struct rc_action a, rc_asn asn) {
	if (a.op == RC_AWAIT && n->duty.asn == asn && n->duty.count > 0) {
		size_t data = RC_ROOM;
		for (size_t i = 0; i < n->duty.count; i++) {
			data = RC_MAX(data, n->duty.legs[i].size);
		}
		rc_prepare_streams(n, asn, n->duty.legs[0].peer, data);
	} else if (a.op == RC_AWAIT || a.op == RC_HEAR_CALLS) {
		rc_prepare_streams(n, asn, RC_BROADCAST, RC_ROOM);
	}
}

static void act(struct recorp_node *n) {
	struct rc_station *s = &n->station;
	const struct recorp_port *port = n->port;
	s->last = s->next;
	struct rc_action a = rc_decide(n, s->last);
	if (a.op == RC_SLEEP) {
		// A call may run on into its slot's second step, and has its own time to end.
		if (s->off_at == RC_NEVER) {
			radio_off(n);
		}
		return;
	}
	recorp_time at = rc_grid_time(&s->grid, s->last) + RC_TX_OFFSET + (recorp_time)a.backoff * BACKOFF_UNIT;
	s->channel = a.channel;
	s->radio_on = true;
	if (a.size == 0) {
		if (port->listen(port->context, a.channel, listens_from(s, s->last)) > at - RC_PREAMBLE && n->synced) {
			miss(n);
		}
		prepare_reply(n, a, rc_asn_of(s->last));
	} else if (!port->send(port->context, n->out, a.size, a.channel, at, a.op == RC_SEND_CALL)) {
		miss(n);
		radio_off(n);
	}
	recorp_time wait = patience(n, a);
	s->off_at = wait == RC_NEVER ? RC_NEVER : at + wait;
}

static bool needs_preparing(struct recorp_node *n) {
	rc_asn asn = rc_asn_of(n->station.next);
	if (!n->synced || rc_is_second(n->station.next) || n->duty.asn == asn) {
		return false;
	}
	return (n->beacon.next != 0 && rc_switch_at(n) == asn) || (rc_running(n, asn) && rc_has_duty(n, asn));
}

// A switch of policy is made here, ahead of its slot, so the step before is over.
static void prepare(struct recorp_node *n) {
	struct rc_station *s = &n->station;
	s->last = s->next - 1;
	rc_adopt(n, rc_asn_of(s->next));
	rc_prepare_duty(n, rc_asn_of(s->next));
}

// Does one thing if it is due, and returns when it is.
static recorp_time turn(struct recorp_node *n, recorp_time now) {
	struct rc_station *s = &n->station;
	recorp_time start = rc_grid_time(&s->grid, s->next);
	recorp_time due = 0;
	void (*work)(struct recorp_node *) = act;
	if (needs_preparing(n)) {
		due = start - PREPARE_AHEAD;
		work = prepare;
	} else if (!s->radio_on) {
		due = listens_from(s, s->next) - n->port->lead;
	} else {
		due = (s->off_at == RC_NEVER ? listens_from(s, s->next) : start) - SHORT_LEAD;
	}
	if (due <= now) {
		work(n);
	}
	return due;
}

void rc_run(struct recorp_node *n) {
	struct rc_station *s = &n->station;
	for (;;) {
		recorp_time now = now_of(n);
		if (s->radio_on && s->off_at <= now) {
			if (n->port->busy(n->port->context)) {
				s->off_at = now + LOOK_EVERY;
			} else {
				radio_off(n);
			}
		}
		s->next = rc_next_step(n, s->last);
		recorp_time due = turn(n, now);
		if (due > now) {
			rc_tend_store(n, rc_asn_of(s->last) + 1);
			n->port->alarm(n->port->context, s->radio_on ? RC_MIN(due, s->off_at) : due);
			return;
		}
	}
}

// The slot is taken to be 10 ms, since the last may have been a false beacon's.
void rc_forget_time(struct recorp_node *n, rc_step step, recorp_time begins) {
	rc_grid_start(&n->station.grid, 10000, (struct rc_mark){step, begins + RC_TX_OFFSET});
	n->station.round = 0;
}

void recorp_wake(struct recorp_node *n) { rc_run(n); }

void recorp_unsent(struct recorp_node *n) {
	rc_unsent(n, rc_asn_of(n->station.last));
	radio_off(n);
	rc_run(n);
}

rc_asn rc_catch_up(struct recorp_node *n) {
	struct rc_station *s = &n->station;
	recorp_time now = now_of(n);
	if (n->synced) {
		rc_step under_way = RC_MIN(rc_grid_step(&s->grid, now + PREPARE_AHEAD), s->next - 1);
		s->last = RC_MAX(s->last, under_way);
	}
	return rc_asn_of(rc_grid_step(&s->grid, now));
}

void rc_send_reply(struct recorp_node *n, size_t size) {
	struct rc_station *s = &n->station;
	recorp_time at = s->frame_end + RC_TURNAROUND;
	if (at + air_time(size) > rc_grid_time(&s->grid, s->last / 2 * 2 + 2) - RC_GUARD) {
		// The request came too late in its slot, as a delayed copy would.
		s->off_at = 0;
	} else if (size > 0 && n->port->send(n->port->context, n->out, size, s->channel, at, false)) {
		s->off_at = at + air_time(size);
	} else {
		s->missed++;
		s->off_at = 0;
	}
}

static void receive_beacon(struct recorp_node *n, struct rc_header *h, uint8_t *frame, size_t size, struct rc_mark seen) {
	struct rc_station *s = &n->station;
	struct rc_sync sync;
	if (!rc_hear_beacon(n, h, frame, size, seen.step, &sync)) {
		return;
	}
	seen.step = sync.step;
	if (sync.fresh) {
		rc_grid_start(&s->grid, n->beacon.slot_us, seen);
		s->last = sync.step;
		s->heard = 0;
	}
	rc_grid_follow(&s->grid, seen);
	s->heard = (uint8_t)RC_MIN(s->heard + 1, OVERDUE_AT);
	s->round = rc_round(n);
	if (s->last <= sync.step) {
		radio_off(n);
	}
	s->last = RC_MAX(s->last, sync.skip);
	// The next step may be under a millisecond away, so it comes before the cargo.
	s->next = rc_next_step(n, s->last);
	if (s->next == sync.step + 1) {
		act(n);
	}
	rc_unload_beacon(n);
}

void recorp_receive(struct recorp_node *n, uint8_t *frame, size_t size, int8_t rssi, recorp_time at) {
	struct rc_station *s = &n->station;
	struct rc_header h;
	if (!rc_header_read(&h, frame, size) || h.pan != n->config.pan || (h.to != RC_BROADCAST && h.to != n->address)) {
		return;
	}
	rc_step step = rc_grid_step(&s->grid, at + early_by(s, s->last));
	s->frame_end = at + air_time(size);
	if (h.kind == RC_BEACON) {
		receive_beacon(n, &h, frame, size, (struct rc_mark){step, at});
	} else if (rc_hear(n, &h, frame, size, rc_asn_of(step), rssi) && rc_asn_of(step) == rc_asn_of(s->last)) {
		// A reply that is on its way has set its own time.
		s->off_at = h.kind == RC_REQUEST || h.kind == RC_POLL ? s->off_at : 0;
	}
	rc_run(n);
}
