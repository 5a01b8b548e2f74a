// Asking to join, being admitted, and going cold again.
#include "parts.h"

void rc_begin_joining(struct recorp_node *n, const struct rc_beacon *b, rc_step sent) {
	struct rc_joining *j = &n->joining;
	struct recorp_aes *aes = &j->session;
	j->since = sent;
	j->epoch = b->epoch;
	j->protocol = b->epoch % 2 == 0 ? 2 : 1;

	// The challenge is the seed's cipher of a count, so it is never the same twice.
	j->draws++;
	memcpy(aes->key, n->config.seed, sizeof aes->key);
	memset(aes->in, 0, sizeof aes->in);
	memcpy(aes->in, &j->draws, sizeof j->draws);
	n->port->encrypt(n->port->context, aes);
	const uint8_t *drawn = (const uint8_t *)aes->out;
	j->challenge = rc_get32(drawn) | (uint64_t)rc_get32(drawn + 4) << 32;

	uint8_t *block = (uint8_t *)aes->in;
	memcpy(block, drawn, 8);
	rc_put32(block + 8, b->epoch);
	rc_put16(block + 12, n->config.pan);
	rc_put16(block + 14, j->protocol);
	memcpy(aes->key, n->config.join_key, sizeof aes->key);
	n->port->encrypt(n->port->context, aes);
	memcpy(aes->key, aes->out, sizeof aes->key);
	n->security.opening.key = n->security.sealing.key = NULL;
}

size_t rc_seal_join(struct recorp_node *n, rc_asn asn) {
	struct rc_header h = {
		.kind = RC_JOIN,
		.key_index = 1,
		.pan = n->config.pan,
		.to = n->calls.to,
		.joiner = n->config.eui,
		.challenge = n->joining.challenge,
	};
	size_t size = (size_t)(rc_header_write(&h, n->out, asn) - n->out);
	struct rc_stream *stream = &n->security.sealing;
	rc_stream_prepare(stream, n->port, &n->joining.session, (struct rc_nonce){h.joiner, asn}, 0);
	rc_ccm_seal(stream, n->port, n->out, size, 0);
	return size + RC_MIC;
}

bool rc_find_accept(struct recorp_node *n, struct rc_reader cargo, rc_asn asn, struct rc_accept *a) {
	struct rc_stream *stream = &n->security.opening;
	uint8_t text[RC_ACCEPT - 4];
	while (rc_left(&cargo) >= RC_ACCEPT) {
		const uint8_t *sealed = rc_read_bytes(&cargo, RC_ACCEPT).at;
		struct rc_nonce nonce = rc_member_nonce(0, 0, false, asn + rc_ahead(rc_get32(sealed), asn));
		memcpy(text, sealed + 4, sizeof text);
		rc_stream_prepare(stream, n->port, &n->joining.session, nonce, sizeof text - RC_MIC);
		if (rc_ccm_open(stream, n->port, text, 0, sizeof text - RC_MIC)) {
			a->address = rc_get16(text);
			a->key_index = text[2];
			memcpy(a->key, text + 3, sizeof a->key);
			return a->address != RC_GATEWAY && a->address <= RC_MAX_ADDRESS;
		}
	}
	return false;
}

void rc_admit(struct recorp_node *n, uint16_t address, rc_step step) {
	n->address = address;
	n->calls = (struct rc_calls){0};
	if (n->joining.epoch == n->joining.admitted) {
		n->security.sealed = RC_MAX(n->security.sealed, step);
		return;
	}
	// Addresses, versions and slots hold only within an epoch.
	n->joining.admitted = n->joining.epoch;
	n->security.sealed = step;
	n->reporter = (struct rc_reporter){0};
	n->notices.repeating_count = n->hellos.count = 0;
	n->notices.not_before = 0;
	rc_records_clear(&n->records);
	rc_drop_policies(n);
}

void rc_pass_join(struct recorp_node *n, const struct rc_header *h, uint32_t mic, rc_asn asn) {
	struct rc_layout *l = &rc_share_of(n)->layout;
	int place = rc_control_place(l, asn) - l->flood_slots;
	if (place < 0 || place >= l->join_slots) {
		n->security.rejected++;
		return;
	}
	struct rc_record r;
	struct rc_writer body = rc_record_begin(&r, RC_JOINING, n->address, (uint16_t)h->joiner, 4);
	rc_cbor_put(&body, RC_CBOR_UINT, (uint16_t)asn);
	rc_cbor_put(&body, RC_CBOR_UINT, h->joiner);
	rc_cbor_put(&body, RC_CBOR_UINT, h->challenge);
	rc_cbor_put(&body, RC_CBOR_UINT, mic);
	rc_record_end(&r, &body);
	rc_records_push(&n->records, &r);
}

// The node keeps its policies and records, in case it rejoins in the same epoch.
void rc_lose_time(struct recorp_node *n, rc_step s) {
	rc_restart_scan(&n->scanner, s - n->joining.since);
	rc_forget_time(n, s, rc_grid_time(&n->station.grid, s));
	rc_drop_errands(n);
	rc_set_key(n, &n->security.key, NULL, 0);
	rc_set_key(n, &n->security.coming, NULL, 0);
	n->synced = n->exchange.open = false;
	n->table = NULL;
	n->address = RC_UNASSIGNED;
	n->duty.asn = -1;
	n->hellos.asn = 0;
	n->heard = (struct rc_heard){0};
	n->knocks = (struct rc_knocks){0};
	n->calls = (struct rc_calls){0};
}
