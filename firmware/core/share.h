// The bytes of a share, which a node runs where they lie.
#ifndef RECORP_SHARE_H
#define RECORP_SHARE_H

#include "frame.h"
#include "layout.h"

// A member's part in a flood.
struct rc_relay {
	uint16_t address;
	uint8_t lane, first, steps;
	bool sleeps;
};

struct rc_share {
	const uint8_t *bytes;
	// Places in the bytes.
	uint16_t routes, visits, size;
	uint16_t addresses, pace, children;
	struct rc_layout layout;
	// wake is 0 in a share that was cut from a policy of protocol 1.
	uint8_t wake, inboxes;
	uint32_t spare, channel_set;
	uint8_t channel_count, channels[RC_CHANNELS];
	struct rc_relay self, parent, backup;
};

// The flags of a visit. Those of its second hop follow those of its first.
enum {
	RC_PUSHED = 0x01,
	RC_UPLINK = 0x04,
	RC_STARTS = 0x10,
	RC_ENDS = 0x20,
	RC_REPORT = 0x40,
	RC_TRIPS = 0x80,
};

enum { RC_SHARE_FORMAT = 2, RC_MAX_HOPS = 64, RC_BACKUP_HOP = 0x40, RC_FROM_GATEWAY = 0x80 };

struct rc_hop {
	// The flow ID x 256, plus the hop's number. A hop that rides has its lead's as well.
	uint32_t id, lead;
	uint32_t patience;
	uint16_t peer;
	bool sends, coordinates, uplink, rides;
};

// A flow's hop into the node and its hop out, or the one of them that there is.
struct rc_visit {
	uint32_t tag, period, phase;
	// A flow without trips has the policy's cycle here, and its own period and phase.
	uint32_t trip_cycle, trip_period, trip_phase;
	uint16_t flow;
	// Places in the share.
	uint16_t runs, end;
	uint8_t flags, payload, hop_count;
	bool from_gateway;
	struct rc_hop hops[2];
};

struct rc_run {
	// Bit i is set if the slot i + 1 after the first is in the run too.
	uint64_t later;
	uint32_t gap, rank;
	uint8_t offset;
	// The next run is of the same hop.
	bool more;
};

// Checks all but the visits.
bool rc_share_read(struct rc_share *s, const uint8_t *bytes, size_t size);
// Reads the visit at a place, and checks all but its runs.
bool rc_visit_read(struct rc_visit *v, const struct rc_share *s, uint16_t at);
bool rc_runs_valid(const struct rc_visit *v, const struct rc_share *s);
struct rc_run rc_run_read(struct rc_reader *r);
// How many slots a run stretches over.
uint32_t rc_run_span(struct rc_run run);

// Returns the child through which a node is reached, or RC_UNASSIGNED.
uint16_t rc_share_via(const struct rc_share *s, uint16_t to);
uint8_t rc_share_channel(const struct rc_share *s, rc_asn asn, uint32_t offset);

// The slot in which the trip that is under way began, which may be before slot 0.
rc_asn rc_trip_at(const struct rc_visit *v, rc_asn asn);
// The last instance released by a slot.
int64_t rc_instance_at(const struct rc_visit *v, rc_asn asn);
// Returns false in a trip that no instance takes.
bool rc_instance_served(const struct rc_visit *v, rc_asn asn, int64_t *instance);

#endif
