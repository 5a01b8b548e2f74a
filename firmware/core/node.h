// A node's state. Each part names the file that owns it.
#ifndef RECORP_NODE_H
#define RECORP_NODE_H

#include "grid.h"
#include "records.h"
#include "store.h"

// All that a node is installed with.
struct recorp_config {
	uint64_t eui;
	uint16_t pan;
	// The channels to scan first, with bit c for channel c. Zero stands for all.
	uint32_t channels;
	uint8_t join_key[16];
	// It must be unpredictable, and new at every start.
	uint8_t seed[16];
	bool battery;
	// Unless it is 0, the node claims no more than so many bytes for policies.
	uint32_t memory;
};

enum {
	// The longest service list, with its backups. Later hops in a longer one are not served.
	RC_LEGS = 32,
	RC_NEIGHBOURS = 48,
	RC_MAX_NOTICE = 32,
	RC_NOTICES_WAITING = 16,
	RC_NOTICES_BEFORE_JOINING = 4,
};

// security.c
struct rc_key {
	struct recorp_aes aes;
	uint8_t index;
	bool set;
};

struct rc_security {
	// coming replaces key at the first frame that opens under it.
	struct rc_key key, coming;
	struct rc_stream opening, sealing;
	// The last step for which a frame was sealed.
	rc_step sealed;
	uint32_t rejected;
};

// joining.c
struct rc_joining {
	struct recorp_aes session;
	uint64_t challenge, draws;
	rc_step since;
	// admitted is the epoch in which the node last joined.
	uint32_t epoch, admitted;
	uint8_t protocol;
};

// scan.c
struct rc_scanner {
	uint32_t dwells, credit;
	// The steps for which a battery node's radio is off now, or 0.
	uint32_t rest;
	bool listening;
};

// beacon.c
struct rc_heard {
	struct rc_extension extension;
	// The layout is that of the policy with this version, which is 0 if none is known.
	struct rc_layout layout;
	uint16_t version;
};

// flood.c
struct rc_flood {
	// Whom the last beacon came from.
	struct rc_relay last;
	// The steps spent listening to the parent since it was heard.
	uint32_t unheard;
	// The node relays the beacon's message in the flood's steps from from up to until.
	int from, until;
	uint8_t size, message[RC_BEACON_SIZE + RC_MAX_CARGO];
};

// call.c
struct rc_calls {
	rc_step at;
	// The node expects its share unasked until mail_due, and may call again from quiet_until.
	rc_asn mail_due, quiet_until;
	uint32_t tries;
	uint16_t to;
};

// spare.c
struct rc_knocks {
	rc_asn not_before, alert_until;
	// How many there have been since records were last fetched.
	uint32_t count;
	uint16_t polled_by;
};

// duty.c
struct rc_leg {
	uint32_t id, rank;
	// The shortest of its members'.
	uint32_t period;
	// The table's numbers for the hop, and for its bundle's first member.
	uint16_t hop, first;
	uint16_t peer, patience;
	// The most data in an exchange.
	uint8_t size;
	// Its peer's place among the node's, if this node coordinates.
	uint8_t counts;
	bool sends : 1, coordinates : 1, uplink : 1, bundled : 1;
};

// The hops of one slot that some instance takes, in the order of the service list.
struct rc_duty {
	rc_asn asn;
	uint8_t channel, count;
	struct rc_leg legs[RC_LEGS];
};

// exchange.c
struct rc_exchange {
	rc_asn asn;
	uint32_t trip;
	// Its leg's place in the table is RC_NO_HOP once the table has changed.
	struct rc_leg leg;
	uint8_t channel;
	int8_t rssi;
	bool open, answered, sent_back;
};

// peers.c. They lie in the active policy's bank.
struct rc_peers {
	struct rc_peer *all;
	uint16_t uses;
	uint8_t count, room, errands, turn;
};

// hello.c
struct rc_hellos {
	// The one that the node is listening for, unless asn is 0.
	rc_asn asn;
	uint16_t from;
	bool heard;
	uint8_t count;
	struct rc_neighbour {
		// The low bits of the second in which it was last reported.
		uint8_t reported_at;
		uint8_t heard, of, unreported;
		uint16_t address;
	} neighbours[RC_NEIGHBOURS];
};

// reporter.c
struct rc_status {
	uint16_t active, staged, whole;
	uint8_t key_index, lapses;
};

struct rc_reporter {
	struct rc_status reported;
	// When it last sent its status, and its receipts.
	rc_asn reported_at, counted_at;
	// The status has news that the manager waits for.
	bool changed;
};

// notice.c
struct rc_notices {
	rc_asn not_before;
	uint16_t number;
	uint8_t held_count, repeating_count, oldest_seen;
	// The node's own, while it has no address.
	struct rc_held {
		uint8_t kind, size, data[RC_MAX_NOTICE];
	} held[RC_NOTICES_BEFORE_JOINING];
	struct rc_repeating {
		uint16_t origin, number;
		uint8_t kind, left;
		// It was in the last frame of notices.
		bool sent;
	} repeating[RC_NOTICES_WAITING];
	// The origins and numbers of the last that were taken.
	uint32_t seen[64];
};

// station.c
struct rc_station {
	struct rc_grid grid;
	rc_step last, next;
	// When the radio is to go off, or RC_NEVER while it listens until the next step.
	recorp_time off_at;
	// The end of the frame that is being handled.
	recorp_time frame_end;
	// Floods are about round slots apart. heard counts the beacons since the clock was set afresh, up to 3.
	uint32_t round, missed;
	uint8_t heard, channel;
	bool radio_on;
};

struct recorp_node {
	const struct recorp_port *port;
	const struct recorp_app *app;
	// It is the active policy's, or NULL.
	struct rc_table *table;
	uint16_t address;
	uint8_t lapses;
	bool synced, leaving;
	uint64_t random;
	// The last one heard. It counts only while the node is synced.
	struct rc_beacon beacon;
	struct recorp_config config;

	struct rc_station station;
	struct rc_security security;
	struct rc_joining joining;
	struct rc_scanner scanner;
	struct rc_heard heard;
	struct rc_flood flood;
	struct rc_calls calls;
	struct rc_knocks knocks;
	struct rc_exchange exchange;
	struct rc_reporter reporter;
	uint8_t out[RC_MAX_FRAME];
	struct rc_duty duty;
	struct rc_hellos hellos;
	struct rc_notices notices;
	struct rc_peers peers;
	struct rc_parcels parcels;
	struct rc_records records;
	struct rc_store store;
};

#endif
