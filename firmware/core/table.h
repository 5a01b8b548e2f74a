// A node's progress through its share. There is no list of slots, which could be far longer than
// the share: each visit has a cursor in its runs.
#ifndef RECORP_TABLE_H
#define RECORP_TABLE_H

#include "share.h"

// A hop is known by twice its visit's index, plus 1 for the second.
#define RC_NO_HOP UINT16_MAX

struct rc_cursor {
	// The low 32 bits of the next slot in which the visit is listed, and of the start of that trip.
	uint32_t slot, trip;
	// The low 32 bits of the instance that the slot serves, once the duty has been made. Until the
	// table is first run, it is the index of the visit in the table before whose packet this one takes over.
	uint32_t instance;
	// Places in the share of the visit and of the slot's run. The run is 0 if both hops ride.
	uint16_t visit, run;
	// The place of the visit's rc_packet, in words from the first cursor.
	uint16_t packet;
	// For each hop, the next member of its bundle, in a ring. A hop that is in no bundle is its own next.
	uint16_t next[2];
	// How far into the run the slot is, and the run's hop.
	uint16_t into : 6, hop : 1;
	// An instance takes the trip.
	uint16_t taken : 1;
	// These have a bit for each hop. It is done once it has had a reply in this trip or, at a responder, has been awaited.
	uint16_t done : 2, behind : 2, keeps_done : 2;
	uint16_t starts : 1, ends : 1;
};

// What a flow has delivered to this node. Instances are kept as their low 32 bits.
struct rc_receipt {
	uint32_t first, last, delivered, recent;
};

// The packet at this node's place on a flow's path. At the flow's end it has no data, and a receipt follows it.
struct rc_packet {
	uint32_t instance;
	// size is RC_NO_PACKET until there has been one.
	uint8_t size, capacity;
	uint8_t data[];
};

// A node that coordinates a hop to which this one responds.
struct rc_coordinator {
	// The low 32 bits of the slot in which it last came.
	uint32_t heard;
	// The shortest period of a hop on which records can ride to it, or 0.
	uint32_t ride;
	uint16_t address;
	bool doubted;
};

struct rc_table {
	struct rc_share share;
	struct rc_cursor *cursors;
	struct rc_coordinator *coordinators;
	uint16_t cursor_count, coordinator_count;
	// What the protocol reckons that the share needs, in bytes.
	uint32_t memory;
	// Every cursor is at its first slot at or after from, and next is the earliest of those.
	rc_asn from, next;
};

// These two take long, and are for the background. The table's share must have been read. old may be NULL.
bool rc_table_build(struct rc_table *t, struct rc_writer *room, const struct rc_table *old);
void rc_table_seek(struct rc_table *t, rc_asn asn);

// Moves the cursors on to a slot that is not far past next.
void rc_table_advance(struct rc_table *t, rc_asn asn);
// Takes over the packets of the table that it was built after, or none if old is NULL. Progress comes too if it is asked for.
void rc_table_inherit(struct rc_table *t, const struct rc_table *old, bool progress, rc_asn asn);
// Gives every coordinator the benefit of the doubt.
void rc_table_trust(struct rc_table *t, rc_asn asn);

struct rc_coordinator *rc_table_coordinator(const struct rc_table *t, uint16_t address);

static inline struct rc_cursor *rc_cursor_of(const struct rc_table *t, uint16_t hop) { return &t->cursors[hop / 2]; }
static inline uint16_t rc_next_member(const struct rc_table *t, uint16_t hop) { return t->cursors[hop / 2].next[hop % 2]; }

static inline struct rc_packet *rc_packet_of(const struct rc_table *t, const struct rc_cursor *c) {
	return (struct rc_packet *)((uint32_t *)t->cursors + c->packet);
}

static inline struct rc_receipt *rc_receipt_of(struct rc_packet *p) { return (struct rc_receipt *)(p + 1); }

static inline void rc_table_visit(const struct rc_table *t, const struct rc_cursor *c, struct rc_visit *v) {
	rc_visit_read(v, &t->share, c->visit);
}

// Returns a bundle's first member, or the hop itself.
uint16_t rc_first_member(const struct rc_table *t, uint16_t hop);
// The most data in an exchange of a hop or its bundle.
uint32_t rc_exchange_size(const struct rc_table *t, uint16_t hop);

#endif
