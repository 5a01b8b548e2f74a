// Where a policy's control slots are.
#ifndef RECORP_LAYOUT_H
#define RECORP_LAYOUT_H

#include "hopping.h"

#define RC_MAX_CYCLE 65536U

// A round's slots are from begin up to end, and its control slots start at window.
struct rc_round {
	int64_t number;
	rc_asn begin, window, end;
};

struct rc_layout {
	uint32_t cycle, rounds;
	uint8_t flood_slots, join_slots, contention_slots, stride;
	// The round that was last asked for, since finding one takes three long divisions.
	struct rc_round round;
};

bool rc_layout_valid(const struct rc_layout *l);
bool rc_layout_equal(const struct rc_layout *a, const struct rc_layout *b);
uint32_t rc_layout_apart(const struct rc_layout *l);
uint32_t rc_longest_round(const struct rc_layout *l);
// The slots of so many of the longest rounds, and the control slots' span.
uint32_t rc_layout_lease(const struct rc_layout *l, uint32_t rounds);

// The result is valid until the next call.
const struct rc_round *rc_round_of(struct rc_layout *l, rc_asn asn);
rc_asn rc_window_of(const struct rc_layout *l, int64_t round);
// Numbers a control slot within its round, from 0. It is -1 for any other slot.
int rc_control_place(struct rc_layout *l, rc_asn asn);
rc_asn rc_next_control(struct rc_layout *l, rc_asn asn);
// The latest round whose flood has begun by a slot, or 0.
int64_t rc_last_flood(struct rc_layout *l, rc_asn asn);

enum { RC_LEASE_ROUNDS = 8, RC_BRIEF_ROUNDS = 3 };

#endif
