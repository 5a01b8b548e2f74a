// What a node keeps of a neighbour that it asks or polls.
#ifndef RECORP_PEER_H
#define RECORP_PEER_H

#include <stdbool.h>
#include <stdint.h>

enum { RC_OUTCOMES = 30 };

// peers.c keeps the counts and the log, and errands.c the rest. Slots are their low bits.
struct rc_peer {
	uint32_t logged_since, tried_at, moved_at, alert_until;
	uint16_t address, used, logged_at;
	// The requests since its last reply, and the number of the log's first outcome.
	uint16_t tries, first;
	uint8_t batch, losses, count;
	int8_t rssi;
	uint8_t outcomes[RC_OUTCOMES];

	uint8_t errand_tries;
	bool errand : 1, has_records : 1, records_first : 1, loaded : 1;
};

#endif
