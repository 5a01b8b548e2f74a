// The two policies that a node holds, and the message that brings the next.
#ifndef RECORP_STORE_H
#define RECORP_STORE_H

#include "cut.h"
#include "fountain.h"
#include "parcels.h"
#include "peer.h"
#include "table.h"

// The bytes that a node tells the gateway it has for policies.
#define RECORP_MEMORY 16384U

// A policy has a bank to itself. The protocol's figure counts two shares and 16 bytes a visit. A bank
// holds one share and about 30 a visit, which is nearly as much where the visits are shortest, and the peers.
struct rc_policy {
	struct rc_table table;
	// These two are for protocol 1.
	struct rc_cut cut;
	struct rc_reader whole;
	struct rc_peer *peers;
	size_t used;
	uint8_t peer_room;
	uint16_t version;
	bool shared, excerpt, member;
	uint32_t bank[(RECORP_MEMORY + RECORP_MEMORY / 16 + 14 * sizeof(struct rc_peer)) / 4];
};

enum rc_arrival { RC_NOTHING, RC_PARCELS, RC_FRAGMENTS };

// A message gathers at the far end of a bank, behind any policy there.
struct rc_inbox {
	uint32_t *words;
	enum rc_arrival kind;
	// The parcels' number, or the fragments' hash.
	uint32_t name;
	uint16_t size, have;
	// How many fragments of other messages have come since it last grew.
	uint16_t idle;
};

enum rc_task { RC_IDLE, RC_ADD_FRAGMENT, RC_BUILD, RC_SEEK };

// While its task is not RC_IDLE, a job and all that it may change belong to the background.
struct rc_job {
	enum rc_task task;
	struct rc_inbox inbox;
	// The policy that is built or sought, and the active one or NULL.
	struct rc_policy *policy;
	const struct rc_policy *base;
	rc_asn asn;
	uint16_t address;
	// How many peers the node has now.
	uint8_t peer_count;
	bool first_fragment;
	uint8_t fragment[RC_FRAGMENT_SIZE];

	enum rc_solution solution;
	// Of a solved update: its version or 0, and whether it is an excerpt.
	uint16_t version;
	bool excerpt, built, out_of_room;
};

struct rc_store {
	struct rc_policy *active, *staged;
	rc_asn staged_at;
	// Unless it is 0, this is a later policy in which the node has the same share as in the active one.
	uint16_t kept;
	uint32_t memory;
	struct rc_inbox inbox;
	// The hashes of the last messages that were solved, whose fragments are skipped.
	uint32_t solved[3];
	struct rc_job job;
	// The job is for an epoch that has ended.
	bool job_void;
	struct rc_policy policies[2];
};

static inline bool rc_policy_is(const struct rc_policy *p, uint16_t version) { return p != NULL && p->version == version; }

// Does a job. It touches nothing else that may change.
void rc_job_run(struct rc_job *job);

#endif
