#include "driver.h"

#include <stdlib.h>

#include "message.h"

struct recorp_node *node;
uint32_t replies;
static recorp_time now, alarm_at;
static uint32_t epoch, listens;

static recorp_time now_of(void *context) {
	(void)context;
	return now;
}

static void set_alarm(void *context, recorp_time at) {
	(void)context;
	alarm_at = at;
}

static void check_channel(uint8_t channel) {
	if (channel < 11 || channel > 26) {
		abort();
	}
}

static recorp_time listen(void *context, uint8_t channel, recorp_time from) {
	(void)context;
	check_channel(channel);
	listens++;
	return from;
}

// Whatever the node sends must be a frame.
static bool send(void *context, const uint8_t *frame, size_t size, uint8_t channel, recorp_time at, bool check) {
	struct rc_header h;
	(void)context;
	check_channel(channel);
	if (size < RC_MIN_FRAME || !rc_header_read(&h, frame, size)) {
		abort();
	}
	listens += check ? 0 : 1;
	replies += frame[RC_HEADER] % 16 == RC_REPLY;
	return at > now;
}

static bool busy(void *context) { return context != NULL; }
static void off(void *context) { (void)context; }

static void encrypt(void *context, struct recorp_aes *block) {
	(void)context;
	memset(block->out, 0, sizeof block->out);
}

static size_t sample(void *context, uint32_t tag, int64_t instance, uint8_t *packet, size_t size) {
	(void)context;
	memset(packet, (uint8_t)(tag + (uint64_t)instance), size);
	return size;
}

static void deliver(void *context, uint32_t tag, int64_t instance, int64_t asn, const uint8_t *packet, size_t size) {
	uint8_t copy[RC_MAX_PAYLOAD];
	(void)context;
	(void)tag;
	(void)instance;
	(void)asn;
	memcpy(copy, packet, size);
}

void work(void) {
	while (recorp_has_work(node)) {
		recorp_work(node);
		recorp_worked(node);
	}
}

void await_listening(uint32_t times) {
	listens = 0;
	for (int wakes = 0; listens < times && wakes < 300; wakes++) {
		now = RC_MAX(now, alarm_at);
		recorp_wake(node);
		work();
	}
}

// The frame has memory of just its size.
void hear(const uint8_t *bytes, size_t size, recorp_time late) {
	uint8_t *frame = malloc(RC_MAX(size, 1));
	recorp_time at = rc_grid_time(&node->station.grid, node->station.last) + RC_TX_OFFSET + late;
	now = RC_MAX(now, at);
	if (frame != NULL) {
		recorp_receive(node, memcpy(frame, bytes, size), size, -60, at);
	}
	free(frame);
	work();
}

void hear_message(uint8_t kind, uint16_t from, struct rc_reader message, recorp_time late) {
	uint8_t frame[RC_MAX_FRAME + UINT8_MAX] = {0};
	struct rc_header h = {.kind = kind, .to = kind == RC_BEACON ? RC_BROADCAST : 1, .from = from};
	uint8_t *at = rc_header_write(&h, frame, 0);
	memcpy(at, message.at, rc_left(&message));
	hear(frame, (size_t)(at - frame) + rc_left(&message) + RC_MIC, late);
}

void hear_beacon(struct rc_reader given) {
	uint8_t message[UINT8_MAX] = {0};
	memcpy(message, given.at, rc_left(&given));
	rc_step step = node->station.last;
	rc_asn asn = rc_asn_of(step);
	if (node->table != NULL && rc_in_flood(node, step)) {
		asn = rc_round_of(&rc_share_of(node)->layout, asn)->window;
	}
	message[0] = (uint8_t)(step - 2 * asn);
	rc_put32(message + 4, epoch);
	rc_put32(message + 8, (uint32_t)asn);
	message[12] = 0;
	hear_message(RC_BEACON, RC_GATEWAY, rc_reader_of(message, rc_left(&given)), 0);
}

void offer_share(struct rc_reader share, uint16_t version) {
	uint8_t message[RC_MESSAGE_OVERHEAD + UINT8_MAX];
	struct rc_writer w = {message + RC_MESSAGE_HEADER, message + sizeof message, false};
	rc_write_varint(&w, 2 * rc_left(&share));
	rc_write_bytes(&w, share.at, rc_left(&share));
	uint16_t size = (uint16_t)(w.at - message);
	rc_put16(message, version);
	rc_put16(message + 2, size);
	rc_put32(message + 4, rc_crc32(share.at, rc_left(&share)));
	rc_unpack(node, &(struct rc_parcel){.data = message, .size = size, .number = (uint8_t)version}, rc_catch_up(node));
	recorp_wake(node);
}

// The beacon has 3 flood slots, 1 join slot, 10 ms, channels 11 and 12, a lease of 804, version 1, and an accept for address 1.
static void join(void) {
	static const uint8_t beacon[RC_BEACON_SIZE + RC_ACCEPT] = {
		[1] = RC_ACCEPTS, 3, 1, [13] = 0x10, 0x27, [17] = 0x18, [20] = 0x24, 0x03, 1, [RC_BEACON_SIZE + 4] = 1,
	};
	for (int heard = 0; heard < 2; heard++) {
		await_listening(1);
		hear_beacon(rc_reader_of(beacon, sizeof beacon));
	}
	if (!rc_is_member(node)) {
		abort();
	}
}

void start_member(bool battery, uint8_t protocol) {
	static const struct recorp_port port = {NULL, 1000, now_of, set_alarm, listen, send, busy, off, encrypt};
	static const struct recorp_app app = {NULL, sample, deliver};
	free(node);
	node = malloc(sizeof *node);
	if (node == NULL) {
		abort();
	}
	now = 0;
	epoch = protocol;
	replies = 0;
	recorp_start(node, &(struct recorp_config){.battery = battery}, &port, &app);
	join();
}
