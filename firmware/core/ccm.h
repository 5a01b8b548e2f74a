// AES-128 CCM* with a MIC of 4 bytes, on the port's block cipher.
#ifndef RECORP_CCM_H
#define RECORP_CCM_H

#include "hopping.h"
#include "port.h"

#define RC_MIC 4
// The blocks of key stream that the longest frame takes, with its MIC.
#define RC_STREAM_BLOCKS 8

struct rc_nonce {
	uint64_t sender;
	rc_asn asn;
};

// A stream keeps the key stream of one key and nonce. It does not depend on the frame, so it can
// be made while the frame is on the air. Zero it when that key's bytes change.
struct rc_stream {
	struct recorp_aes *key;
	struct rc_nonce nonce;
	size_t blocks;
	uint32_t words[RC_STREAM_BLOCKS][4];
};

// Sets the stream's key and nonce, and makes it long enough for so many secret bytes.
void rc_stream_prepare(struct rc_stream *s, const struct recorp_port *port, struct recorp_aes *key,
                       struct rc_nonce nonce, size_t secret);

// The text is so many clear bytes, then the secret ones, then the MIC. The stream must be prepared for it.
void rc_ccm_seal(const struct rc_stream *s, const struct recorp_port *port, uint8_t *text, size_t clear, size_t secret);
bool rc_ccm_open(const struct rc_stream *s, const struct recorp_port *port, uint8_t *text, size_t clear, size_t secret);

#endif
