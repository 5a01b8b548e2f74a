// Cuts a node's share out of a whole policy, so that one table runs both protocols. It is for the background.
#ifndef RECORP_CUT_H
#define RECORP_CUT_H

#include "share.h"
#include "update.h"

struct rc_member {
	struct rc_relay relay;
	uint16_t parent, backup;
	uint8_t depth;
	bool watches;
};

// Every fourth slot of the cycle may be spare. Each has a byte: the offset, and whether the node and its parent listen there.
enum { RC_SPARE_EVERY = 4, RC_SPARE_OFFSET = 0x1f, RC_WATCHED = 0x20, RC_UPWARD = 0x40 };

// What a node needs of a whole policy beside its share.
struct rc_cut {
	// In order of address.
	struct rc_member *members;
	uint32_t member_count;
	// NULL if the node has no use for spare slots, cannot tell them, or has no room to.
	uint8_t *spare;
	uint8_t repeats;
};

bool rc_cut_members(struct rc_cut *c, const struct rc_whole *p, struct rc_writer *room);
// Returns NULL for a node that is no member.
const struct rc_member *rc_cut_member(const struct rc_cut *c, uint32_t address);
// Writes a member's share, whose wake is 0.
bool rc_cut_share(const struct rc_cut *c, const struct rc_whole *p, const struct rc_member *self, struct rc_writer *w);
void rc_cut_spare(struct rc_cut *c, const struct rc_whole *p, const struct rc_member *self, struct rc_writer *room);

#endif
