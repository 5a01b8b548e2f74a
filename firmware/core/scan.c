// A cold node's search for the network.
#include "parts.h"

enum {
	// After so many dwells, every other one is on any channel of the band.
	NARROW_DWELLS = 64,
	// A battery node earns a step of scanning for so many that pass. While it has some saved it scans more eagerly.
	EARN_EVERY = 200,
	EAGER_EVERY = 8,
};

void rc_restart_scan(struct rc_scanner *s, rc_step synced_for) {
	rc_step credit = s->credit + RC_MAX(synced_for, 0) / EARN_EVERY;
	*s = (struct rc_scanner){.credit = (uint32_t)RC_MIN(credit, RC_FULL_CREDIT)};
}

static uint8_t pick_channel(struct recorp_node *n) {
	uint32_t among = n->config.channels;
	n->scanner.dwells++;
	if (n->scanner.dwells > NARROW_DWELLS && n->scanner.dwells % 2 == 0) {
		among = RC_BAND;
	} else if (n->beacon.channels != 0 && rc_random(n, 2) == 0) {
		among = n->beacon.channels;
	}
	return rc_set_nth(among, rc_random(n, rc_set_size(among)));
}

struct rc_action rc_scan(struct recorp_node *n) {
	struct rc_scanner *s = &n->scanner;
	s->listening = !s->listening || !n->config.battery;
	s->rest = 0;
	if (s->listening) {
		return (struct rc_action){RC_HEAR_FLOOD, pick_channel(n), 0, 0};
	}
	uint32_t mean = (EARN_EVERY - 1) * RC_DWELL;
	if (s->credit >= RC_DWELL) {
		s->credit -= RC_DWELL;
		mean = (EAGER_EVERY - 1) * RC_DWELL;
	}
	// A random rest keeps the node from falling into step with the floods.
	s->rest = mean / 2 + rc_random(n, mean);
	return RC_REST;
}
