// The headers of frames, and the messages that beacons hold. A frame here has no FCS.
#ifndef RECORP_FRAME_H
#define RECORP_FRAME_H

#include "bytes.h"
#include "ccm.h"

enum {
	RC_GATEWAY = 0,
	RC_MAX_ADDRESS = 0x7ffd,
	RC_SECOND_STEP = 0x8000,
	RC_UNASSIGNED = 0xfffe,
	RC_BROADCAST = 0xffff,
};

enum rc_kind {
	RC_BEACON = 1,
	RC_REQUEST,
	RC_REPLY,
	RC_JOIN,
	RC_CALL,
	RC_HELLO,
	RC_NOTICES,
	RC_FULL,
	RC_POLL,
	RC_ANSWER,
	RC_KNOCK,
	RC_MORE,
};

// Sizes in bytes.
enum {
	RC_FCS = 2,
	RC_MAX_FRAME = 127 - RC_FCS,
	RC_MIN_FRAME = 21 - RC_FCS,
	// A member's header, up to its dispatch byte.
	RC_HEADER = 11,
	// What a sample, parcels and records may take of one exchange together.
	RC_ROOM = 74,
	RC_MAX_PAYLOAD = RC_MAX_FRAME - RC_HEADER - 1 - 5 - RC_MIC,
	RC_NO_PACKET = 0xff,
	RC_BEACON_SIZE = 28,
	RC_MAX_CARGO = 81,
	RC_ACCEPT = 27,
	RC_MARKS = 17,
};

struct rc_header {
	// It is 0 while the frame is encrypted.
	uint8_t kind;
	uint8_t key_index;
	uint16_t pan, to, from;
	bool second, secret;
	// The place of the dispatch byte.
	size_t size;
	// These are set if from is RC_UNASSIGNED.
	uint64_t joiner, challenge;
};

// Reads a header without a key, so nothing in it can be trusted.
bool rc_header_read(struct rc_header *h, const uint8_t *frame, size_t size);
// Sets the kind of a frame that has been decrypted.
bool rc_header_dispatch(struct rc_header *h, const uint8_t *frame);
// Writes all up to the message, sets the size and whether it is secret, and returns where the message goes.
uint8_t *rc_header_write(struct rc_header *h, uint8_t *frame, rc_asn asn);
struct rc_nonce rc_member_nonce(uint16_t pan, uint16_t from, bool second, rc_asn asn);

// Returns false if there is no packet. A malformed one fails the reader too.
bool rc_packet_read(struct rc_reader *r, struct rc_reader *data);

enum rc_cargo { RC_NO_CARGO, RC_FRAGMENT, RC_ACCEPTS };

struct rc_beacon {
	rc_asn asn;
	uint32_t epoch, slot_us, channels;
	uint16_t lease, active, next, switch_in;
	uint8_t relay, cargo, flood_slots, join_slots;
	bool concurrent;
};

// Leaves the cargo in the reader. It refuses a slot or a channel that a 2.4 GHz radio cannot have.
bool rc_beacon_read(struct rc_beacon *b, struct rc_reader *r);

struct rc_extension {
	bool rolling, awake;
	uint8_t stride, wake, inboxes;
	uint16_t cycle, rounds;
	// The version that the changes are from, or 0, and whether they mark this node.
	uint16_t base;
	bool marked;
};

// Takes a beacon's cargo, and leaves the parcels in the reader.
bool rc_extension_read(struct rc_extension *e, const struct rc_beacon *b, struct rc_reader *r, uint16_t self);

#endif
