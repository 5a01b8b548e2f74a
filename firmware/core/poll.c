// A poll is an exchange that belongs to no flow. It brings parcels and fetches records, and a knock asks for one.
#include "parts.h"

enum { FLAG_FULL = 1, FLAG_MORE = 2 };

struct rc_action rc_poll(struct recorp_node *n, struct rc_peer *p, rc_asn asn, uint8_t channel) {
	struct rc_writer w = rc_begin(n, RC_POLL, 2 * asn, RC_BROADCAST);
	rc_put16(w.at, p->address);
	w.at[2] = p->batch;
	w.at += 3;
	rc_load_errand(n, p, asn, &w, RC_ROOM);
	return rc_sending(n, 2 * asn, &w, RC_ASK, channel);
}

bool rc_answer_poll(struct recorp_node *n, struct rc_frame *f) {
	const uint8_t *head = rc_read_bytes(&f->message, 3).at;
	rc_step step = 2 * f->asn;
	if (f->message.failed || rc_get16(head) != n->address || step <= n->security.sealed ||
	    f->asn != rc_asn_of(n->station.last)) {
		return false;
	}
	bool full = rc_is_full(n, f->message);
	struct rc_writer w = rc_begin(n, RC_ANSWER, step, RC_BROADCAST);
	uint8_t *answer = w.at;
	w.at += 4;
	rc_put16(answer, f->header.from);
	answer[3] = rc_piggyback(n, f->header.from, head[2], &w, RC_ROOM - (int)rc_left(&f->message));
	// A parcel of its own may call for an ack, which is made only after this answer.
	bool more = rc_records_unsent(&n->records, RC_LAST_PRESSING) || rc_calls_for_ack(n, f->message);
	answer[2] = (uint8_t)((full ? FLAG_FULL : 0) | (more ? FLAG_MORE : 0));
	rc_send_reply(n, rc_seal(n, step, &w));

	n->knocks.polled_by = f->header.from;
	n->knocks.alert_until = f->asn + RC_ALERT;
	rc_take_parcels(n, f->message, full, f->asn);
	return true;
}

// A node polls again until its peer has no records.
bool rc_conclude_poll(struct recorp_node *n, struct rc_frame *f) {
	const uint8_t *head = rc_read_bytes(&f->message, 4).at;
	if (f->message.failed || rc_get16(head) != n->address || head[2] > (FLAG_FULL | FLAG_MORE)) {
		return false;
	}
	uint8_t batch = head[3];
	struct rc_peer *p = rc_find_peer(n, f->header.from);
	if (p != NULL && p->errand) {
		rc_errand_answered(n, p, f->asn, (head[2] & FLAG_FULL) != 0);
		p->records_first = (head[2] & FLAG_MORE) != 0;
		p->has_records = batch != 0 || p->records_first;
		p->alert_until = (uint32_t)f->asn + RC_ALERT;
		p->moved_at = batch != 0 ? (uint32_t)f->asn : p->moved_at;
	}
	if (batch != 0) {
		rc_collect(n, f, batch);
	}
	return true;
}

void rc_hear_knock(struct recorp_node *n, struct rc_frame *f) {
	const uint8_t *head = rc_read_bytes(&f->message, 3).at;
	if (!f->message.failed && rc_get16(head) == n->address && head[2] == rc_left(&f->message) &&
	    rc_takes_call(n, f->header.from, true)) {
		rc_fetch(n, f->header.from, f->asn, RC_ALERT);
		rc_collect(n, f, 0);
	}
}
