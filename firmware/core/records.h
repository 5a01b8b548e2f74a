// The queue in which records wait until some node toward the gateway has them.
#ifndef RECORP_RECORDS_H
#define RECORP_RECORDS_H

#include "bytes.h"

// A lower kind is sent first.
enum rc_record_kind {
	RC_ALARM = 1,
	RC_FAILURE,
	RC_LEAVE,
	RC_ACK,
	RC_JOINING,
	RC_MESSAGE,
	RC_STATUS,
	RC_LINK_LOG,
	RC_RECEIPT,
	RC_NEIGHBOUR,
	// The last that should not wait for a ride.
	RC_LAST_PRESSING = RC_MESSAGE,
};

enum { RC_RECORD_HEADER = 6, RC_MAX_RECORD = 48, RC_RECORDS = 96, RC_RECEIVERS = 7 };

// A record as it is on the air.
struct rc_record {
	uint8_t kind, body_size, origin[2], about[2];
	uint8_t body[RC_MAX_RECORD - RC_RECORD_HEADER];
};

struct rc_records {
	// The first count of these are waiting, in order of kind and then of arrival. The rest are free.
	struct rc_waiting {
		uint8_t record;
		// A bit for each receiver whose last batch held the record.
		uint8_t sent;
	} order[RC_RECORDS];
	uint8_t count, oldest_receiver;
	struct rc_receiver {
		uint16_t address;
		uint8_t batch;
	} receivers[RC_RECEIVERS];
	struct rc_record records[RC_RECORDS];
};

static inline size_t rc_record_size(const struct rc_record *r) { return RC_RECORD_HEADER + (size_t)r->body_size; }
static inline bool rc_is_notice(uint8_t kind) { return kind == RC_ALARM || kind == RC_MESSAGE; }

// Starts a record whose body is an array. Write its items, and then end it.
struct rc_writer rc_record_begin(struct rc_record *r, uint8_t kind, uint16_t origin, uint16_t about, uint32_t items);
void rc_record_end(struct rc_record *r, const struct rc_writer *body);
bool rc_record_read(struct rc_record *record, struct rc_reader *list);

void rc_records_clear(struct rc_records *q);
// Adds a record, in place of one that it makes pointless. A full queue gives up the oldest of its least urgent kind.
void rc_records_push(struct rc_records *q, const struct rc_record *r);
uint32_t rc_records_count(const struct rc_records *q, uint8_t kind, uint16_t origin);
// Returns NULL if no such record waits.
const struct rc_record *rc_records_find(const struct rc_records *q, uint8_t kind, uint16_t origin, uint16_t about);
// Reports whether a record of a kind up to last is in no batch yet.
bool rc_records_unsent(const struct rc_records *q, uint8_t last);
// Takes a receiver's ack, writes the most urgent records that fit, and returns their batch or 0.
uint8_t rc_records_ride(struct rc_records *q, uint16_t to, uint8_t ack, struct rc_writer *w);
// The same for a frame that nothing acknowledges. Alarms and messages stay.
void rc_records_take(struct rc_records *q, struct rc_writer *w);

#endif
