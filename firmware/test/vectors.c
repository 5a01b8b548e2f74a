// Holds the core to the test vectors of both protocol pages, whose paths are its arguments.
#include <openssl/evp.h>
#include <stdio.h>
#include <stdlib.h>

#include "message.h"
#include "pages.h"
#include "parts.h"
#include "recorp.h"

#define ASN ((rc_asn)0x0102030405)
#define CHANNELS (1U << 11 | 1U << 15 | 1U << 20 | 1U << 25 | 1U << 26)

static const char *page;
static int failures;
static struct recorp_node node;
static struct rc_peer peer;

static void expect(const char *what, bool holds) {
	if (!holds) {
		(void)fprintf(stderr, "%s: the core does not agree with %s\n", page, what);
		failures++;
	}
}

static void expect_bytes(const char *name, const void *bytes, size_t size) {
	struct vector v = vector_in(page, name);
	expect(name, size == v.size && memcmp(bytes, v.bytes, size) == 0);
}

static void encrypt(void *context, struct recorp_aes *block) {
	EVP_CIPHER_CTX *cipher = EVP_CIPHER_CTX_new();
	int size = 0;
	(void)context;
	expect("AES", EVP_EncryptInit(cipher, EVP_aes_128_ecb(), (uint8_t *)block->key, NULL) == 1 &&
	                  EVP_EncryptUpdate(cipher, (uint8_t *)block->out, &size, (uint8_t *)block->in, sizeof block->in) == 1);
	EVP_CIPHER_CTX_free(cipher);
}

static const struct recorp_port port = {.encrypt = encrypt};

static struct recorp_node *member(void) {
	uint8_t key[16];
	memset(&node, 0, sizeof node);
	node.port = &port;
	node.config = (struct recorp_config){.eui = 0x00124b001caa0103, .pan = 0xa15d};
	for (size_t i = 0; i < sizeof key; i++) {
		node.config.join_key[i] = (uint8_t)i;
		key[i] = (uint8_t)(0x10 + i);
	}
	node.address = 1;
	node.beacon.slot_us = 10000;
	node.store.memory = RECORP_MEMORY;
	rc_set_key(&node, &node.security.key, key, 1);
	rc_records_clear(&node.records);
	node.peers = (struct rc_peers){.all = &peer, .room = 1};
	return &node;
}

static void expect_record(const char *name) {
	const struct rc_record *r = &node.records.records[node.records.order[0].record];
	expect_bytes(name, r, node.records.count == 1 ? rc_record_size(r) : 0);
}

// Opens a frame. If it is node 1's, sealing its message again must give the same bytes.
static void check_frame(const char *name, uint8_t kind) {
	struct vector v = vector_in(page, name);
	struct recorp_node *n = member();
	struct rc_header h = {0};
	expect(name, rc_header_read(&h, v.bytes, v.size) && rc_unseal(n, &h, v.bytes, v.size, ASN) && h.kind == kind);
	if (h.from == n->address) {
		struct rc_writer w = rc_begin(n, kind, 2 * ASN + h.second, h.to);
		rc_write_bytes(&w, v.bytes + h.size + 1, kind == RC_HELLO ? 0 : v.size - h.size - 1 - RC_MIC);
		expect_bytes(name, n->out, rc_seal(n, 2 * ASN + h.second, &w));
	}
	v = vector_in(page, name);
	expect("a frame's being refused in another slot", !rc_unseal(n, &h, v.bytes, v.size, ASN + 1));
}

// The node draws its challenge from its seed, so this cipher gives the vectors' in place of that draw.
static void encrypt_with_challenge(void *context, struct recorp_aes *block) {
	static const uint8_t challenge[] = {0x88, 0x77, 0x66, 0x55, 0x44, 0x33, 0x22, 0x11};
	encrypt(context, block);
	if (memcmp(block->key, node.config.seed, sizeof block->key) == 0) {
		memcpy(block->out, challenge, sizeof challenge);
	}
}

static void check_joining(void) {
	static const struct recorp_port drawing = {.encrypt = encrypt_with_challenge};
	struct recorp_node *n = member();
	n->port = &drawing;
	n->calls.to = RC_GATEWAY;
	rc_begin_joining(n, &(struct rc_beacon){.epoch = 0x11223344}, 0);
	expect_bytes("join", n->out, rc_seal_join(n, ASN));
}

// The vectors of protocol 1 are of an even epoch, in which this node would speak protocol 2. So its session key is made here.
static void check_accept(void) {
	static const uint8_t block[] = {0x88, 0x77, 0x66, 0x55, 0x44, 0x33, 0x22, 0x11, 0x44, 0x33, 0x22, 0x11, 0x5d, 0xa1, 1, 0};
	struct recorp_node *n = member();
	struct recorp_aes *session = &n->joining.session;
	memcpy(session->key, n->config.join_key, sizeof session->key);
	memcpy(session->in, block, sizeof block);
	encrypt(NULL, session);
	memcpy(session->key, session->out, sizeof session->key);
	struct vector v = vector_in(page, "accept");
	struct rc_accept a;
	expect("accept", rc_find_accept(n, rc_reader_of(v.bytes, v.size), ASN + 100, &a) && a.address == 1 && a.key_index == 1 &&
	                     memcmp(a.key, n->security.key.aes.key, sizeof a.key) == 0);
}

static void build(enum rc_arrival kind, struct vector message, struct rc_policy *p, const struct rc_policy *base) {
	uint32_t words[sizeof message.bytes / 4];
	memcpy(words, message.bytes, sizeof words);
	struct rc_job job = {.task = RC_BUILD, .inbox = {words, kind, 0, (uint16_t)message.size, 0, 0}, .policy = p, .base = base, .address = 1};
	rc_job_run(&job);
	expect("a policy", job.built && p->member);
}

static void check_whole_policies(void) {
	struct recorp_node *n = member();
	struct rc_policy *p = n->store.policies;
	build(RC_FRAGMENTS, vector_in(page, "update"), p, NULL);
	uint8_t slots[4];
	for (size_t i = 0; i < sizeof slots; i++) {
		slots[i] = (uint8_t)p->table.next;
		rc_table_advance(&p->table, p->table.next + 1);
	}
	expect("update", memcmp(slots, (const uint8_t[]){5, 6, 8, 105}, sizeof slots) == 0);
	uint8_t spare[25] = {0};
	for (size_t i = 0; i < sizeof spare && p->cut.spare != NULL; i++) {
		spare[i] = (p->cut.spare[i] & RC_UPWARD) != 0 ? p->cut.spare[i] & RC_SPARE_OFFSET : 0xff;
	}
	expect_bytes("spare", spare, sizeof spare);
	build(RC_FRAGMENTS, vector_in(page, "change"), p + 1, p);
	struct rc_visit v;
	rc_table_visit(&p[1].table, p[1].table.cursors, &v);
	expect("change", p[1].version == 2 && p[1].table.cursor_count == 1 && v.flow == 3 && v.tag == 0x932f6b6b);

	struct vector join = vector_in(page, "join");
	struct rc_header h;
	n->table = &p->table;
	n->store.active = p;
	// The vectors' slot is made a join slot.
	p->table.share.layout = (struct rc_layout){.cycle = 2, .rounds = 1, .flood_slots = 1, .join_slots = 1};
	expect("join", rc_header_read(&h, join.bytes, join.size));
	rc_pass_join(n, &h, rc_get32(join.bytes + join.size - RC_MIC), ASN);
	expect_record("joining");

	rc_records_clear(&n->records);
	rc_report(n, RC_STATUS, ASN);
	expect_record("record");
}

// The vector's fragment is the XOR of all three blocks, so with the first two it gives the message.
static void check_fountain(void) {
	uint32_t rows[128] = {0};
	uint8_t message[200];
	struct vector v = vector_in(page, "fragment");
	enum rc_solution solution = rc_fountain_add(rows, v.bytes);
	for (size_t i = 0; i < sizeof message; i++) {
		message[i] = (uint8_t)i;
	}
	for (size_t block = 0; block < 2; block++) {
		rc_put16(v.bytes + 6, (uint32_t)block);
		memcpy(v.bytes + RC_FRAGMENT_HEADER, message + block * RC_FRAGMENT_BLOCK, RC_FRAGMENT_BLOCK);
		solution = rc_fountain_add(rows, v.bytes);
	}
	expect("fragment", solution == RC_SOLVED && memcmp((uint8_t *)rows, message, sizeof message) == 0);
}

static void check_records(void) {
	struct recorp_node *n = member();
	rc_observe(n, &(struct rc_exchange){.asn = ASN - 1, .leg.peer = 2, .channel = 15});
	rc_observe(n, &(struct rc_exchange){.asn = ASN, .leg.peer = 2, .channel = 20, .rssi = -70, .answered = true});
	rc_flush_logs(n, ASN, 0);
	expect_record("log");

	struct rc_receipt receipt = {.first = 1000, .last = 999};
	const struct rc_visit v = {.flow = 2, .from_gateway = true};
	for (int64_t instance = 998; instance <= 1002; instance += 2) {
		rc_count_delivery(member(), &v, &receipt, instance, false);
	}
	expect_record("receipt");

	n = member();
	for (int turn = 0; turn < 8; turn++) {
		n->hellos.asn = 1;
		n->hellos.from = 2;
		n->hellos.heard = turn != 3;
		rc_close_hello(n, 2);
	}
	rc_report_neighbours(n, 10000);
	expect_record("heard");
}

static void check_protocol_1(void) {
	uint8_t hopping[8];
	for (size_t i = 0; i < sizeof hopping; i++) {
		hopping[i] = rc_lane_channel(CHANNELS, 2 * ASN + (rc_step)i, 1);
		expect("hopping", rc_channel_lane(CHANNELS, 2 * ASN + (rc_step)i, hopping[i]) == 1);
	}
	expect_bytes("hopping", hopping, sizeof hopping);
	check_frame("beacon", RC_BEACON);
	check_frame("request", RC_REQUEST);
	check_frame("reply", RC_REPLY);
	check_frame("empty", RC_REPLY);
	check_frame("hello", RC_HELLO);
	check_accept();
	check_whole_policies();
	check_fountain();
	check_records();
}

static struct vector message_of(struct vector share) {
	struct vector m = {{1}, RC_MESSAGE_HEADER};
	struct rc_writer w = {m.bytes + m.size, m.bytes + sizeof m.bytes, false};
	rc_write_varint(&w, 2 * share.size);
	rc_write_bytes(&w, share.bytes, share.size);
	rc_put32(m.bytes + 4, rc_crc32(share.bytes, share.size));
	m.size = (size_t)(w.at - m.bytes);
	return m;
}

static void check_shares(void) {
	struct recorp_node *n = member();
	struct rc_policy *p = n->store.policies;
	build(RC_PARCELS, message_of(vector_in(page, "share")), p, NULL);
	rc_table_seek(&p->table, 22);
	expect("share", p->table.next == 24 && p->table.cursor_count == 2 && rc_share_via(&p->table.share, 2) == 2 &&
	                    p->table.memory == 2U * p->table.share.size + 16 + 16 + 16 + 8);
	build(RC_PARCELS, vector_in(page, "message"), p + 1, p);
	expect("message", p[1].version == 2 && rc_exchange_size(&p[1].table, 0) == 20);

	n->store.active = p;
	n->store.staged = p + 1;
	n->joining.protocol = 2;
	rc_report(n, RC_ACK, ASN);
	expect_record("status");

	build(RC_PARCELS, message_of(vector_in(page, "riders")), p, NULL);
	struct rc_cursor *own = &p->table.cursors[1];
	struct rc_packet *sample = rc_packet_of(&p->table, own);
	own->taken = true;
	sample->instance = own->instance;
	sample->size = 2;
	memcpy(sample->data, (const uint8_t[]){'h', 'i'}, 2);
	struct rc_writer w = rc_begin(n, RC_MORE, 2 * ASN, RC_GATEWAY);
	rc_write_byte(&w, 0);
	rc_load(&p->table, &(struct rc_leg){.hop = 1, .first = rc_first_member(&p->table, 1), .sends = true, .bundled = true}, &w);
	expect_bytes("more", n->out, rc_seal(n, 2 * ASN, &w));
}

static void check_protocol_2(void) {
	check_joining();
	check_frame("poll", RC_POLL);
	check_frame("answer", RC_ANSWER);
	check_frame("knock", RC_KNOCK);
	check_shares();

	struct vector v = vector_in(page, "extend");
	struct rc_reader r = rc_reader_of(v.bytes, v.size);
	struct rc_extension e;
	expect("extend", rc_extension_read(&e, &(struct rc_beacon){0}, &r, 10) && e.rolling && e.stride == 2 && e.wake == 4 &&
	                     e.inboxes == 1 && e.cycle == 100 && e.rounds == 1 && e.base == 1 && e.marked);

	v = vector_in(page, "parcel");
	r = rc_reader_of(v.bytes, v.size);
	struct rc_parcel parcel;
	struct recorp_node *n = member();
	struct rc_writer w = {n->out, n->out + RC_ROOM, false};
	expect("parcel", rc_parcel_read(&parcel, &r) && parcel.offset == 300);
	rc_parcels_add(&n->parcels, &parcel, 3);
	rc_parcels_load(&n->parcels, 3, &w);
	expect_bytes("parcel", n->out, (size_t)(w.at - n->out));
}

int main(int count, char **arguments) {
	if (count != 3) {
		return EXIT_FAILURE;
	}
	page = arguments[1];
	check_protocol_1();
	page = arguments[2];
	check_protocol_2();
	return failures == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
