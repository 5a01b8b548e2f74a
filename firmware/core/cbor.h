// The little CBOR that records and whole policies need: definite lengths, and the shortest integers.
#ifndef RECORP_CBOR_H
#define RECORP_CBOR_H

#include "bytes.h"

enum rc_major { RC_CBOR_UINT = 0x00, RC_CBOR_NEGATIVE = 0x20, RC_CBOR_BYTES = 0x40, RC_CBOR_ARRAY = 0x80 };

void rc_cbor_put(struct rc_writer *w, enum rc_major major, uint64_t value);
void rc_cbor_put_int(struct rc_writer *w, int64_t value);
void rc_cbor_put_bytes(struct rc_writer *w, const uint8_t *bytes, size_t size);

// Reads the head of an item, which must be of one type. Null stands for an empty array or string.
uint64_t rc_cbor_head(struct rc_reader *r, enum rc_major major);
uint32_t rc_cbor_uint(struct rc_reader *r, uint32_t limit);
bool rc_cbor_bool(struct rc_reader *r);
struct rc_reader rc_cbor_bytes(struct rc_reader *r);
// Splits off one whole item.
struct rc_reader rc_cbor_item(struct rc_reader *r);
// Splits off the items of an array.
struct rc_reader rc_cbor_items(struct rc_reader *r, uint32_t *count);

#endif
