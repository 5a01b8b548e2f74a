// The gateway's steps on the chip's clock, corrected for drift.
#ifndef RECORP_GRID_H
#define RECORP_GRID_H

#include "hopping.h"
#include "port.h"

// Times inside a step, in microseconds.
enum {
	RC_TX_OFFSET = 500,
	RC_PREAMBLE = 160,
	RC_TURNAROUND = 500,
	RC_GUARD = 200,
	RC_BYTE_TIME = 32,
};

// A step, and when a frame that was sent in it had its time.
struct rc_mark {
	rc_step step;
	recorp_time at;
};

struct rc_grid {
	int32_t step_us;
	// How much faster the chip's clock runs, in parts of 2^32. It is measured from older, which newer replaces now and then.
	int32_t rate;
	struct rc_mark anchor, older, newer;
	// How much of the allowance for jitter has been used up in each direction.
	recorp_time late, early;
};

void rc_grid_start(struct rc_grid *g, uint32_t slot_us, struct rc_mark seen);
// Moves the grid toward a beacon, as far as drift and jitter can explain.
void rc_grid_follow(struct rc_grid *g, struct rc_mark seen);
// When a step begins.
recorp_time rc_grid_time(const struct rc_grid *g, rc_step step);
rc_step rc_grid_step(const struct rc_grid *g, recorp_time at);

#endif
