// Feeds a node that has joined whatever libFuzzer makes, so every parser gets its turn.
#include "driver.h"
#include "script.h"
#include "sha256.h"

static void give_update(struct rc_reader update) {
	uint8_t fragment[RC_FRAGMENT_SIZE];
	rc_sha256(update.at, rc_left(&update), fragment);
	rc_put16(fragment + 4, (uint32_t)rc_left(&update));
	for (uint32_t index = 0; rc_left(&update) > 0; index++) {
		struct rc_reader block = rc_read_bytes(&update, RC_MIN(rc_left(&update), RC_FRAGMENT_BLOCK));
		rc_put16(fragment + 6, index);
		memset(fragment + RC_FRAGMENT_HEADER, 0, RC_FRAGMENT_BLOCK);
		memcpy(fragment + RC_FRAGMENT_HEADER, block.at, rc_left(&block));
		rc_take_fragment(node, rc_reader_of(fragment, sizeof fragment));
		work();
	}
}

static void give_policy(struct rc_reader policy) {
	uint8_t update[16 + UINT8_MAX];
	uint8_t sum[32];
	struct rc_writer w = {update, update + sizeof update, false};
	rc_sha256(policy.at, rc_left(&policy), sum);
	rc_write_bytes(&w, (const uint8_t[]){0x86, 1, 0}, 3);
	rc_cbor_put_bytes(&w, sum, 8);
	rc_write_bytes(&w, policy.at, rc_left(&policy));
	rc_write_bytes(&w, (const uint8_t[]){0x80, 0x80}, 2);
	give_update(rc_reader_of(update, (size_t)(w.at - update)));
}

static void play(enum move move, struct rc_reader bytes) {
	uint8_t first = rc_left(&bytes) > 0 ? *bytes.at : 0;
	if (move == MOVE_FRAME) {
		hear(bytes.at, rc_left(&bytes), 0);
	} else if (move == MOVE_MESSAGE) {
		rc_read_byte(&bytes);
		uint8_t kind = rc_read_byte(&bytes) % 16;
		hear_message(kind, first, bytes, 0);
	} else if (move == MOVE_BEACON) {
		hear_beacon(bytes);
	} else if (move == MOVE_WAIT) {
		await_listening(first);
	} else if (move == MOVE_ALARM) {
		(first % 2 == 0 ? recorp_alarm : recorp_message)(node, bytes.at, rc_left(&bytes));
	} else if (!rc_is_member(node)) {
		return;
	} else if (move == MOVE_SHARE) {
		offer_share(bytes, (uint16_t)(node->store.active == NULL ? 1 : node->store.active->version + 1));
		work();
	} else {
		(move == MOVE_POLICY ? give_policy : give_update)(bytes);
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
	struct rc_reader script = rc_reader_of(data, size);
	uint8_t flags = rc_read_byte(&script);
	start_member((flags & SCRIPT_BATTERY) != 0, (flags & SCRIPT_PROTOCOL_1) != 0 ? 1 : 2);
	while (rc_left(&script) > 0 && !script.failed) {
		enum move move = rc_read_byte(&script) % MOVE_COUNT;
		play(move, rc_read_bytes(&script, rc_read_byte(&script)));
	}
	return 0;
}
