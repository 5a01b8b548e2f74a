// A node's own status and receipts, and whether its records have a way toward the gateway.
#include "parts.h"

// In seconds, which stretch by the share's pace.
enum { LOG_EVERY = 8, STATUS_EVERY = 10, DOUBT_EVERY = 2, RIDE_WITHIN = 15 };

static struct rc_status status_of(const struct recorp_node *n) {
	const struct rc_store *s = &n->store;
	const struct rc_security *sec = &n->security;
	struct rc_status status = {.key_index = sec->coming.set ? sec->coming.index : sec->key.index, .lapses = n->lapses};
	if (s->active != NULL) {
		status.active = s->active->version;
		status.whole = s->active->excerpt ? 0 : status.active;
	}
	if (s->staged != NULL) {
		status.staged = s->staged->version;
		status.whole = s->staged->excerpt ? status.whole : status.staged;
	}
	return status;
}

void rc_report(struct recorp_node *n, uint8_t kind, rc_asn asn) {
	const struct rc_status s = status_of(n);
	n->reporter.reported = s;
	n->reporter.reported_at = asn;
	const uint32_t items[] = {(uint16_t)asn, s.active, s.staged, s.whole, s.key_index, s.lapses, n->security.rejected};
	bool sized = n->joining.protocol > 1 && kind != RC_LEAVE;
	struct rc_record r;
	struct rc_writer body = rc_record_begin(&r, kind, n->address, 0, sized ? 2 : RC_COUNT(items));
	if (sized) {
		rc_cbor_put(&body, RC_CBOR_ARRAY, RC_COUNT(items));
	}
	for (size_t i = 0; i < RC_COUNT(items); i++) {
		rc_cbor_put(&body, RC_CBOR_UINT, items[i]);
	}
	if (sized) {
		rc_cbor_put(&body, RC_CBOR_UINT, n->store.memory);
	}
	rc_record_end(&r, &body);
	rc_records_push(&n->records, &r);
}

// Moving on to the staged policy is no news, since the manager ordered it.
void rc_report_news(struct recorp_node *n, rc_asn asn) {
	const struct rc_status now = status_of(n);
	const struct rc_status *was = &n->reporter.reported;
	if ((now.staged != 0 && now.staged != was->staged) || (now.active != was->active && now.active != was->staged) ||
	    now.whole != was->whole || now.key_index != was->key_index || now.lapses != was->lapses) {
		n->reporter.changed = true;
		rc_report(n, RC_ACK, asn);
	}
}

static void extend(struct rc_receipt *r, int64_t instance) {
	int64_t later = -(int64_t)rc_ahead(r->last, instance);
	if (later > 0) {
		r->last = (uint32_t)instance;
		r->recent = later < 32 ? r->recent << later : 0;
	}
}

static void report_receipt(struct recorp_node *n, uint16_t flow, const struct rc_receipt *receipt, int64_t near) {
	int64_t last = near + rc_ahead(receipt->last, near);
	struct rc_record r;
	struct rc_writer body = rc_record_begin(&r, RC_RECEIPT, n->address, flow, 4);
	rc_cbor_put_int(&body, last + 1 - (uint32_t)(receipt->last + 1 - receipt->first));
	rc_cbor_put_int(&body, last);
	rc_cbor_put(&body, RC_CBOR_UINT, receipt->delivered);
	rc_cbor_put(&body, RC_CBOR_UINT, receipt->recent);
	rc_record_end(&r, &body);
	rc_records_push(&n->records, &r);
}

void rc_count_delivery(struct recorp_node *n, const struct rc_visit *v, struct rc_receipt *r, int64_t instance, bool empty) {
	// Until the first instance that counts, the last is the one before it.
	if (r->last + 1 == r->first && rc_ahead(r->first, instance) > 0) {
		return;
	}
	extend(r, instance);
	r->delivered++;
	r->recent |= 1;
	if (v->from_gateway && !empty) {
		report_receipt(n, v->flow, r, instance);
	}
}

static void report_receipts(struct recorp_node *n, rc_asn asn) {
	const struct rc_table *t = &n->store.active->table;
	for (const struct rc_cursor *c = t->cursors; c < t->cursors + t->cursor_count; c++) {
		if (!c->ends) {
			continue;
		}
		struct rc_visit v;
		rc_table_visit(t, c, &v);
		if (v.tag != 0 && (v.hops[0].id & RC_BACKUP_HOP) == 0) {
			struct rc_receipt *r = rc_receipt_of(rc_packet_of(t, c));
			int64_t last = rc_instance_at(&v, asn) - 1;
			extend(r, last);
			report_receipt(n, v.flow, r, last);
		}
	}
}

static bool doubts_any(const struct rc_table *t) {
	for (size_t i = 0; i < t->coordinator_count; i++) {
		if (t->coordinators[i].doubted) {
			return true;
		}
	}
	return false;
}

void rc_report_due(struct recorp_node *n, rc_asn asn) {
	struct rc_reporter *r = &n->reporter;
	rc_asn second = (rc_asn)rc_second(n) * (n->table != NULL ? rc_share_of(n)->pace : 1);
	rc_flush_logs(n, asn, (uint32_t)(LOG_EVERY * second));
	rc_report_neighbours(n, asn);
	rc_report_news(n, asn);
	if (rc_running(n, asn) && doubts_any(n->table) && asn >= r->reported_at + DOUBT_EVERY * second) {
		rc_report(n, RC_ACK, asn);
	} else if (asn >= r->reported_at + STATUS_EVERY * second) {
		rc_report(n, RC_STATUS, asn);
	}
	if (asn >= r->counted_at + STATUS_EVERY * second) {
		r->counted_at = asn;
		if (n->store.active != NULL && n->store.active->member) {
			report_receipts(n, asn);
		}
	}
}

uint8_t rc_piggyback(struct recorp_node *n, uint16_t to, uint8_t ack, struct rc_writer *w, int room) {
	struct rc_writer records = {w->at, w->at + RC_MAX(room, 0), false};
	uint8_t batch = rc_records_ride(&n->records, to, ack, &records);
	w->at = records.at;
	n->knocks.count = 0;
	return batch;
}

bool rc_has_ride(const struct recorp_node *n) {
	const struct rc_table *t = n->table;
	uint32_t round = rc_longest_round(&t->share.layout);
	uint64_t rarest = n->store.active->shared ? (uint64_t)t->share.pace * RIDE_WITHIN * RC_MAX(rc_second(n), round) : UINT32_MAX;
	for (size_t i = 0; i < t->coordinator_count; i++) {
		const struct rc_coordinator *c = &t->coordinators[i];
		if (c->ride != 0 && c->ride <= rarest && !c->doubted) {
			return true;
		}
	}
	return false;
}

bool rc_cut_off(const struct recorp_node *n) {
	bool lost = n->knocks.count >= RC_LOST_KNOCKS;
	return rc_has_ride(n) ? lost && !rc_is_rolling(n) : lost || rc_share_of(n)->spare == 0 || doubts_any(n->table);
}

// A node takes its children's records, and those of others unless they would come back to the caller or go nowhere.
bool rc_takes_call(const struct recorp_node *n, uint16_t from, bool from_any) {
	return (from_any && from != rc_share_of(n)->parent.address && !rc_cut_off(n)) || rc_share_via(rc_share_of(n), from) == from;
}
