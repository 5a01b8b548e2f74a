// Whole policies of protocol 1, and the updates that bring them. It is for the background.
#ifndef RECORP_UPDATE_H
#define RECORP_UPDATE_H

#include "cbor.h"
#include "layout.h"

struct rc_list {
	struct rc_reader items;
	uint32_t count;
};

// The parts of a policy's CBOR.
struct rc_whole {
	struct rc_reader channels;
	// From the version up to the repeats.
	struct rc_reader head;
	struct rc_list only, nodes, flows;
	struct rc_layout layout;
	uint16_t version;
	uint8_t repeats;
};

struct rc_update {
	struct rc_whole changed;
	struct rc_list dropped_nodes, dropped_flows;
	struct rc_reader hash;
	uint16_t base;
};

bool rc_whole_read(struct rc_whole *p, struct rc_reader *r);
bool rc_update_read(struct rc_update *u, struct rc_reader message);
bool rc_list_has(struct rc_list list, uint16_t number);
// Writes the policy that an update makes of a base, which is not read if the update has none. It checks the hash.
bool rc_update_apply(const struct rc_update *u, struct rc_reader base, struct rc_writer *policy);

#endif
