// What a simulated mesh seldom does to a node.
#include <stdio.h>
#include <stdlib.h>

#include "driver.h"
#include "sha256.h"

static int failures;

static void expect(const char *what, bool holds) {
	if (!holds) {
		(void)fprintf(stderr, "it is not so that %s\n", what);
		failures++;
	}
}

// Node 1 is the source of flow 2, which the gateway pulls in slot 5 of every 100. No slot is spare.
static const uint8_t share_bytes[] = {
	2, 100, 1, 3, 1, 0, 0, 1, 1, 0, 0, 0, 0, 0x82, 11, 3, 1, 1, 1, 1, 2, 0, 0, 0, 3, 0, 0, 0, 3, 0,
	2, 0x14, 0, 0, 1, 2, 3, 4, 100, 0, 64, 4, 5, 0, 0, 0,
};

static void give_share(uint16_t version) {
	offer_share(rc_reader_of(share_bytes, sizeof share_bytes), version);
	work();
}

static void request(recorp_time late) {
	for (int i = 0; i < 100 && (node->duty.count == 0 || node->station.last != 2 * node->duty.asn); i++) {
		await_listening(1);
	}
	hear_message(RC_REQUEST, RC_GATEWAY, rc_reader_of((const uint8_t[]){2, 0, 0, 0, RC_NO_PACKET}, 5), late);
	await_listening(1);
}

static void late_requests(void) {
	start_member(false, 2);
	give_share(1);
	request(7500);
	expect("a reply that would overrun its slot is dropped", replies == 0);
	request(0);
	expect("a request that is on time is answered", replies == 1 && recorp_missed(node) == 0);
}

static void shares_out_of_turn(void) {
	start_member(false, 2);
	give_share(3);
	give_share(2);
	expect("an older share leaves a later one staged", rc_policy_is(node->store.staged, 3));
	give_share(1);
	expect("the share in force runs, and the staged one stays", node->table != NULL && rc_policy_is(node->store.staged, 3));

	const uint8_t parcel[5 + 8] = {8, 0, 9};
	offer_share(rc_reader_of(share_bytes, sizeof share_bytes), 4);
	expect("a message that begins during a job is refused", rc_is_full(node, rc_reader_of(parcel, sizeof parcel)));
	work();
	expect("it is taken after the job", !rc_is_full(node, rc_reader_of(parcel, sizeof parcel)));
}

// The first message loses a block in its first turn. Each turn has the blocks in order, and begins again if it is longer.
static void messages_in_turns(void) {
	enum { BLOCKS = 10, TURN = 13, SIZE = BLOCKS * RC_FRAGMENT_BLOCK };
	uint8_t message[SIZE];
	uint8_t fragment[RC_FRAGMENT_SIZE];
	start_member(false, 1);
	for (size_t sent = 0; sent < (size_t)4 * TURN; sent++) {
		size_t block = sent % TURN % BLOCKS;
		memset(message, (int)(sent / TURN % 2), sizeof message);
		rc_sha256(message, sizeof message, fragment);
		rc_put16(fragment + 4, SIZE);
		rc_put16(fragment + 6, (uint32_t)block);
		memcpy(fragment + RC_FRAGMENT_HEADER, message, RC_FRAGMENT_BLOCK);
		if (sent != 4) {
			rc_take_fragment(node, rc_reader_of(fragment, sizeof fragment));
			work();
		}
	}
	expect("two messages in turns are both solved in two passes", node->store.solved[1] != 0);
}

int main(void) {
	late_requests();
	shares_out_of_turn();
	messages_in_turns();
	return failures == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
