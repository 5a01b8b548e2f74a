#include "ccm.h"

#include "bytes.h"

enum { BLOCK = 16, FLAGS_COUNTER = 0x01, FLAGS_MAC = 0x09, FLAG_CLEAR = 0x40 };

static void put_big32(uint8_t *b, uint32_t v) {
	b[0] = (uint8_t)(v >> 24);
	b[1] = (uint8_t)(v >> 16);
	b[2] = (uint8_t)(v >> 8);
	b[3] = (uint8_t)v;
}

// Makes the cipher's input of the flags, the nonce and a number below 256.
static uint8_t *fill(const struct rc_stream *s, uint8_t flags, size_t number) {
	uint8_t *b = (uint8_t *)s->key->in;
	b[0] = flags;
	put_big32(b + 1, (uint32_t)(s->nonce.sender >> 32));
	put_big32(b + 5, (uint32_t)s->nonce.sender);
	b[9] = (uint8_t)((uint64_t)s->nonce.asn >> 32);
	put_big32(b + 10, (uint32_t)s->nonce.asn);
	b[14] = 0;
	b[15] = (uint8_t)number;
	return b;
}

static uint32_t word_at(const uint8_t *bytes) {
	uint32_t word = 0;
	memcpy(&word, bytes, sizeof word);
	return word;
}

// Whole words go first, which a compiler turns into single loads where the chip allows it.
static void mask(uint8_t *to, const uint8_t *with, size_t size) {
	for (; size >= 4; size -= 4, to += 4, with += 4) {
		uint32_t word = word_at(to) ^ word_at(with);
		memcpy(to, &word, sizeof word);
	}
	for (; size > 0; size--) {
		*to++ ^= *with++;
	}
}

static void copy_block(uint32_t *to, const uint32_t *from) {
	to[0] = from[0];
	to[1] = from[1];
	to[2] = from[2];
	to[3] = from[3];
}

void rc_stream_prepare(struct rc_stream *s, const struct recorp_port *port, struct recorp_aes *key,
                       struct rc_nonce nonce, size_t secret) {
	if (s->key != key || s->nonce.sender != nonce.sender || s->nonce.asn != nonce.asn) {
		s->key = key;
		s->nonce = nonce;
		s->blocks = 0;
	}
	size_t blocks = 1 + (secret + BLOCK - 1) / BLOCK;
	if (s->blocks >= blocks) {
		return;
	}
	for (uint8_t *in = fill(s, FLAGS_COUNTER, 0); s->blocks < blocks; s->blocks++) {
		in[15] = (uint8_t)s->blocks;
		port->encrypt(port->context, key);
		copy_block(s->words[s->blocks], key->out);
	}
}

// Chains data into the MAC. The first block begins with the data's size, if that is asked for.
static void absorb(struct recorp_aes *key, const struct recorp_port *port, const uint8_t *data, size_t size, bool sized) {
	uint8_t *in = (uint8_t *)key->in;
	for (size_t at = sized ? 2 : 0; size > 0; at = 0) {
		size_t part = RC_MIN(size, BLOCK - at);
		copy_block(key->in, key->out);
		if (at > 0) {
			in[1] ^= (uint8_t)size;
		}
		mask(in + at, data, part);
		port->encrypt(port->context, key);
		data += part;
		size -= part;
	}
}

static uint32_t sign(const struct rc_stream *s, const struct recorp_port *port, const uint8_t *text, size_t clear,
                     size_t secret) {
	fill(s, clear > 0 ? FLAGS_MAC | FLAG_CLEAR : FLAGS_MAC, secret);
	port->encrypt(port->context, s->key);
	absorb(s->key, port, text, clear, true);
	absorb(s->key, port, text + clear, secret, false);
	return rc_get32((const uint8_t *)s->key->out) ^ rc_get32((const uint8_t *)s->words);
}

void rc_ccm_seal(const struct rc_stream *s, const struct recorp_port *port, uint8_t *text, size_t clear, size_t secret) {
	rc_put32(text + clear + secret, sign(s, port, text, clear, secret));
	mask(text + clear, (const uint8_t *)s->words + BLOCK, secret);
}

bool rc_ccm_open(const struct rc_stream *s, const struct recorp_port *port, uint8_t *text, size_t clear, size_t secret) {
	mask(text + clear, (const uint8_t *)s->words + BLOCK, secret);
	return sign(s, port, text, clear, secret) == rc_get32(text + clear + secret);
}
