// Parcels, and the queue in which a relay holds them until the next node has them.
#ifndef RECORP_PARCELS_H
#define RECORP_PARCELS_H

#include "frame.h"

enum { RC_MAX_STOPS = 6, RC_DIRECT = 0x8000 };

struct rc_parcel {
	// The stops are 2 bytes each. The last is the parcel's destination, so one with none has arrived.
	const uint8_t *stops, *data;
	uint16_t offset, size;
	uint8_t stop_count, number;
};

// It has room for the protocol's 1,024 bytes, and for what it keeps beside each parcel.
struct rc_parcels {
	uint16_t used;
	uint8_t bytes[1024 + 192];
};

bool rc_parcel_read(struct rc_parcel *p, struct rc_reader *list);
// Reports whether the queue can take a list's parcels that go further.
bool rc_parcels_fit(const struct rc_parcels *q, struct rc_reader list);
// Takes a parcel whose stops are as they will be at next. It gives up any other message to the same node.
void rc_parcels_add(struct rc_parcels *q, const struct rc_parcel *p, uint16_t next);
// Writes what waits for a node, oldest first. Call rc_parcels_taken if it replies.
void rc_parcels_load(struct rc_parcels *q, uint16_t next, struct rc_writer *w);
void rc_parcels_taken(struct rc_parcels *q, uint16_t next);
void rc_parcels_drop(struct rc_parcels *q, uint16_t next);
bool rc_parcels_wait(const struct rc_parcels *q, uint16_t next);

#endif
