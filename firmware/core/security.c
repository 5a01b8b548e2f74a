// Sealing and opening a member's frames.
#include "parts.h"

// What a request has before its data and parcels, and a reply before its data and records, with the dispatch byte.
enum { REQUEST_HEAD = 6, REPLY_HEAD = 5 };

void rc_set_key(struct recorp_node *n, struct rc_key *key, const uint8_t *bytes, uint8_t index) {
	*key = (struct rc_key){.index = index, .set = bytes != NULL};
	if (bytes != NULL) {
		memcpy(key->aes.key, bytes, sizeof key->aes.key);
	}
	n->security.opening.key = n->security.sealing.key = NULL;
}

struct rc_writer rc_begin(struct recorp_node *n, uint8_t kind, rc_step s, uint16_t to) {
	struct rc_header h = {
		.kind = kind,
		.key_index = n->security.key.index,
		.pan = n->config.pan,
		.to = to,
		.from = n->address,
		.second = rc_is_second(s),
	};
	return (struct rc_writer){rc_header_write(&h, n->out, rc_asn_of(s)), n->out + RC_MAX_FRAME - RC_MIC, false};
}

size_t rc_seal(struct recorp_node *n, rc_step s, const struct rc_writer *w) {
	struct rc_security *sec = &n->security;
	// No nonce is used twice, whatever the caller does.
	if (s <= sec->sealed || w->failed) {
		return 0;
	}
	sec->sealed = s;
	size_t size = (size_t)(w->at - n->out);
	for (; size + RC_MIC < RC_MIN_FRAME; size++) {
		n->out[size] = 0;
	}
	size_t secret = n->out[RC_HEADER] % 16 == RC_BEACON ? 0 : size - RC_HEADER;
	struct rc_nonce nonce = rc_member_nonce(n->config.pan, n->address, rc_is_second(s), rc_asn_of(s));
	rc_stream_prepare(&sec->sealing, n->port, &sec->key.aes, nonce, secret);
	rc_ccm_seal(&sec->sealing, n->port, n->out, size - secret, secret);
	return size + RC_MIC;
}

struct rc_action rc_sending(struct recorp_node *n, rc_step s, const struct rc_writer *w, uint8_t op, uint8_t channel) {
	size_t size = rc_seal(n, s, w);
	return size == 0 ? RC_REST : (struct rc_action){op, channel, 0, (uint8_t)size};
}

bool rc_unseal(struct recorp_node *n, struct rc_header *h, uint8_t *frame, size_t size, rc_asn asn) {
	struct rc_security *sec = &n->security;
	struct rc_key *key = sec->coming.set && h->key_index == sec->coming.index ? &sec->coming : &sec->key;
	size_t secret = h->secret ? size - RC_MIC - h->size : 0;
	rc_stream_prepare(&sec->opening, n->port, &key->aes, rc_member_nonce(h->pan, h->from, h->second, asn), secret);
	if (!rc_ccm_open(&sec->opening, n->port, frame, size - RC_MIC - secret, secret)) {
		sec->rejected++;
		return false;
	}
	if (key == &sec->coming) {
		rc_set_key(n, &sec->key, (const uint8_t *)key->aes.key, key->index);
		rc_set_key(n, key, NULL, 0);
	}
	return rc_header_dispatch(h, frame);
}

void rc_prepare_streams(struct recorp_node *n, rc_asn asn, uint16_t from, size_t data) {
	struct rc_security *sec = &n->security;
	uint16_t pan = n->config.pan;
	if (!sec->key.set) {
		return;
	}
	rc_stream_prepare(&sec->sealing, n->port, &sec->key.aes, rc_member_nonce(pan, n->address, false, asn), REPLY_HEAD + data);
	if (from != RC_BROADCAST) {
		rc_stream_prepare(&sec->opening, n->port, &sec->key.aes, rc_member_nonce(pan, from, false, asn), REQUEST_HEAD + data);
	}
}
