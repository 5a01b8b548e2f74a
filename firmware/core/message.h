// The message that brings a node its share.
#ifndef RECORP_MESSAGE_H
#define RECORP_MESSAGE_H

#include "bytes.h"

enum { RC_MESSAGE_HEADER = 8, RC_MESSAGE_OVERHEAD = RC_MESSAGE_HEADER + 3 };

static inline uint16_t rc_message_version(const uint8_t *header) { return rc_get16(header); }
static inline uint16_t rc_message_size(const uint8_t *header) { return rc_get16(header + 2); }

// Writes the share that a whole message gives at a node that runs old. It returns false if that fails its check.
bool rc_message_apply(struct rc_reader message, struct rc_reader old, struct rc_writer *share);

// As in zlib.
uint32_t rc_crc32(const uint8_t *bytes, size_t size);

#endif
