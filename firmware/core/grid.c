#include "grid.h"

#include "bytes.h"

#define WHOLE ((int64_t)1 << 32)

enum {
	// 250 ppm.
	MOST_RATE = 1073742,
	MOST_JITTER_US = 1000,
	// The rate is measured over at least the first, and over up to twice the second.
	SHORTEST_SPAN_US = 400000,
	SPAN_US = 30000000,
};

static recorp_time gain(recorp_time span, int32_t rate) { return span * rate / WHOLE; }

static recorp_time span_from(const struct rc_grid *g, struct rc_mark from, rc_step to) {
	return (to - from.step) * g->step_us;
}

void rc_grid_start(struct rc_grid *g, uint32_t slot_us, struct rc_mark seen) {
	*g = (struct rc_grid){.step_us = (int32_t)(slot_us / 2), .anchor = seen, .older = seen, .newer = seen};
}

void rc_grid_follow(struct rc_grid *g, struct rc_mark seen) {
	recorp_time span = span_from(g, g->anchor, seen.step);
	recorp_time drifted = gain(span < 0 ? -span : span, MOST_RATE);
	recorp_time move = seen.at - (g->anchor.at + span);
	move = RC_MAX(move, g->early - MOST_JITTER_US - drifted);
	move = RC_MIN(move, MOST_JITTER_US - g->late + drifted);
	g->late = RC_MAX(g->late + move - drifted, 0);
	g->early = RC_MAX(g->early - move - drifted, 0);
	g->anchor = (struct rc_mark){seen.step, g->anchor.at + span + move};

	if (span_from(g, g->newer, seen.step) >= SPAN_US) {
		g->older = g->newer;
		g->newer = g->anchor;
	}
	span = span_from(g, g->older, seen.step);
	if (span >= SHORTEST_SPAN_US) {
		int64_t rate = (g->anchor.at - g->older.at - span) * WHOLE / span;
		g->rate = (int32_t)RC_MAX(RC_MIN(rate, MOST_RATE), -MOST_RATE);
	}
}

recorp_time rc_grid_time(const struct rc_grid *g, rc_step step) {
	recorp_time span = span_from(g, g->anchor, step) - RC_TX_OFFSET;
	return g->anchor.at + span + gain(span, g->rate);
}

rc_step rc_grid_step(const struct rc_grid *g, recorp_time at) {
	recorp_time span = at - g->anchor.at;
	span += RC_TX_OFFSET - gain(span, g->rate);
	uint32_t length = (uint32_t)g->step_us;
	rc_step step = g->anchor.step + (span >= 0 ? rc_div(span, length) : -rc_div(length - 1 - span, length));
	return RC_MAX(step, 0);
}
