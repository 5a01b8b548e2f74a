// What the parts of a node ask of one another. All of it runs on the slot's time.
#ifndef RECORP_PARTS_H
#define RECORP_PARTS_H

#include "node.h"

enum rc_op {
	RC_SLEEP,
	RC_HEAR_FLOOD,
	RC_SEND_FLOOD,
	// Send a request or a poll, and listen for the reply.
	RC_ASK,
	// Listen for a request or a poll.
	RC_AWAIT,
	// Listen in a join, contention or spare slot.
	RC_HEAR_CALLS,
	// Send in such a slot, after a backoff and if the channel is clear.
	RC_SEND_CALL,
	// Send a hello, and then listen.
	RC_GREET,
};

// One step's work. A frame to send is in the node's out.
struct rc_action {
	uint8_t op, channel, backoff, size;
};

#define RC_REST ((struct rc_action){RC_SLEEP, 0, 0, 0})

// A frame whose MIC is right, or a request to join.
struct rc_frame {
	struct rc_header header;
	struct rc_reader message;
	rc_asn asn;
	int8_t rssi;
};

enum {
	// The places in a slot at which a frame can begin. A call leaves the first ones to a hello.
	RC_BACKOFFS = 12,
	RC_HELLO_BACKOFFS = 4,
	// How many slots apart a node listens on its inbox to save energy, and for how many it is alert.
	RC_SELDOM = 16,
	RC_ALERT = 8,
	// After so many knocks in vain a node is cut off.
	RC_LOST_KNOCKS = 6,
	// After so many rounds with no beacon it tries lanes at random.
	RC_HUNT_AFTER = 3,
};

static inline struct rc_share *rc_share_of(const struct recorp_node *n) { return &n->table->share; }
static inline bool rc_is_member(const struct recorp_node *n) { return n->address != RC_UNASSIGNED; }
static inline bool rc_is_rolling(const struct recorp_node *n) { return n->heard.extension.rolling; }
static inline uint32_t rc_second(const struct recorp_node *n) { return 1000000 / n->beacon.slot_us; }
static inline rc_asn rc_switch_at(const struct recorp_node *n) { return n->beacon.asn + n->beacon.switch_in; }
static inline rc_asn rc_join_slots(const struct recorp_node *n) { return n->beacon.asn + n->beacon.flood_slots; }
// every is a power of 2.
static inline bool rc_is_multiple(rc_asn asn, uint32_t every) { return ((uint32_t)asn & (every - 1)) == 0; }

// field.c: what the node does in each step.
uint32_t rc_random(struct recorp_node *n, uint32_t below);
uint16_t rc_version_at(const struct recorp_node *n, rc_asn asn);
bool rc_running(const struct recorp_node *n, rc_asn asn);
rc_step rc_next_step(struct recorp_node *n, rc_step after);
struct rc_action rc_decide(struct recorp_node *n, rc_step s);
// Takes any frame but a beacon, and reports whether nothing more is awaited in the slot.
bool rc_hear(struct recorp_node *n, struct rc_header *h, uint8_t *frame, size_t size, rc_asn asn, int8_t rssi);
void rc_unsent(struct recorp_node *n, rc_asn asn);

// station.c: steps as times on the radio.
void rc_send_reply(struct recorp_node *n, size_t size);
// Puts a cold node on steps of its own, of which one begins at a time.
void rc_forget_time(struct recorp_node *n, rc_step step, recorp_time begins);
// Does all that is due, and sets the alarm.
void rc_run(struct recorp_node *n);
// Returns the present slot, for a call that is not the radio's. No step before it is acted on.
rc_asn rc_catch_up(struct recorp_node *n);

// security.c: sealing and opening frames.
struct rc_writer rc_begin(struct recorp_node *n, uint8_t kind, rc_step s, uint16_t to);
// Returns the size of the frame that rc_begin began, or 0 if one has been sealed for that step or a later one.
size_t rc_seal(struct recorp_node *n, rc_step s, const struct rc_writer *w);
struct rc_action rc_sending(struct recorp_node *n, rc_step s, const struct rc_writer *w, uint8_t op, uint8_t channel);
bool rc_unseal(struct recorp_node *n, struct rc_header *h, uint8_t *frame, size_t size, rc_asn asn);
// Makes the key streams for a reply in a slot and, unless from is RC_BROADCAST, for the request.
void rc_prepare_streams(struct recorp_node *n, rc_asn asn, uint16_t from, size_t data);
void rc_set_key(struct recorp_node *n, struct rc_key *key, const uint8_t *bytes, uint8_t index);

// joining.c
void rc_begin_joining(struct recorp_node *n, const struct rc_beacon *b, rc_step sent);
size_t rc_seal_join(struct recorp_node *n, rc_asn asn);
struct rc_accept {
	uint16_t address;
	uint8_t key_index, key[16];
};
bool rc_find_accept(struct recorp_node *n, struct rc_reader cargo, rc_asn asn, struct rc_accept *a);
void rc_admit(struct recorp_node *n, uint16_t address, rc_step step);
void rc_pass_join(struct recorp_node *n, const struct rc_header *h, uint32_t mic, rc_asn asn);
void rc_lose_time(struct recorp_node *n, rc_step s);

// scan.c
enum { RC_DWELL = 32, RC_FULL_CREDIT = 1400 };
struct rc_action rc_scan(struct recorp_node *n);
void rc_restart_scan(struct rc_scanner *s, rc_step synced_for);

// seek.c
struct rc_action rc_seek(struct recorp_node *n, rc_step s);

// sleep.c
bool rc_sleeps(const struct recorp_node *n);
uint32_t rc_wake_of(const struct rc_share *s);
// How many rounds apart the floods are that the node can count on, and about how many slots apart those that it follows.
uint32_t rc_wake(const struct recorp_node *n);
uint32_t rc_round(const struct recorp_node *n);
rc_asn rc_lease(const struct recorp_node *n);
bool rc_kept_awake(const struct recorp_node *n, rc_asn asn);
rc_asn rc_next_attentive(struct recorp_node *n, rc_asn asn);
// Reports whether a running node relays the flood of a slot's round, and listens in its join slots.
bool rc_serves(struct recorp_node *n, rc_asn asn);

// beacon.c
struct rc_sync {
	// The step in which the beacon was sent, and the last that the node is to leave out.
	rc_step step, skip;
	// The node's earlier idea of the time is worthless.
	bool fresh;
};
bool rc_hear_beacon(struct recorp_node *n, struct rc_header *h, uint8_t *frame, size_t size, rc_step step, struct rc_sync *sync);
// Does what the beacon calls for but can wait until the next step is under way.
void rc_unload_beacon(struct recorp_node *n);

// flood.c
// A step's place in its round's control slots, or -1.
int rc_flood_step(struct recorp_node *n, rc_step s);
bool rc_in_flood(struct recorp_node *n, rc_step s);
bool rc_has_flood(struct recorp_node *n, rc_step s);
bool rc_has_flood_work(struct recorp_node *n, rc_step s);
void rc_plan_relay(struct recorp_node *n, uint16_t from, rc_step heard, uint8_t channel);
struct rc_action rc_flood_action(struct recorp_node *n, rc_step s);
struct rc_action rc_listen_for_flood(struct recorp_node *n, rc_step s, uint32_t channels, uint8_t lane);

// call.c
void rc_plan_call(struct recorp_node *n, uint16_t from, bool fresh);
struct rc_action rc_call(struct recorp_node *n, rc_step s);
uint8_t rc_backoff(struct recorp_node *n);

// hello.c
struct rc_action rc_control_slot(struct recorp_node *n, rc_step s);
void rc_close_hello(struct recorp_node *n, rc_asn now);
void rc_report_neighbours(struct recorp_node *n, rc_asn asn);

// inbox.c: messages that bring policies.
void rc_unpack(struct recorp_node *n, const struct rc_parcel *p, rc_asn asn);
// Reports whether some of a list's parcels cannot be taken now.
bool rc_is_full(const struct recorp_node *n, struct rc_reader list);
// Reports whether a list has the last parcel of a message for this node.
bool rc_calls_for_ack(const struct recorp_node *n, struct rc_reader list);
void rc_take_fragment(struct recorp_node *n, struct rc_reader fragment);
// Gives the background a whole message, if there is one. It must be idle.
void rc_build_if_whole(struct recorp_node *n, rc_asn asn);
void rc_fragment_added(struct recorp_node *n, rc_asn asn);

// store.c: which policy the node runs.
void rc_drop_policies(struct recorp_node *n);
void rc_review(struct recorp_node *n, const struct rc_beacon *b, const struct rc_extension *e);
// Starts on the policy that the gateway runs in a slot, if the node has it. It reports whether that took long.
bool rc_adopt(struct recorp_node *n, rc_asn asn);
// Returns the table's first slot from asn on, or asn while its cursors are not ready.
rc_asn rc_next_duty(struct recorp_node *n, rc_asn asn);
bool rc_has_duty(struct recorp_node *n, rc_asn asn);
// Gives the background its next job, if it is idle.
void rc_tend_store(struct recorp_node *n, rc_asn asn);
void rc_finish_job(struct recorp_node *n, rc_asn asn);
bool rc_muted(const struct recorp_node *n, rc_asn asn);
bool rc_silenced(const struct recorp_node *n, rc_asn asn);

// duty.c: makes a slot's service list, and takes its samples.
void rc_prepare_duty(struct recorp_node *n, rc_asn asn);

// packets.c
// Writes what this end of a leg has to send, and returns the size of its data.
size_t rc_load(const struct rc_table *t, const struct rc_leg *l, struct rc_writer *w);
void rc_unload(struct recorp_node *n, const struct rc_leg *l, struct rc_reader data, rc_asn asn);
// Reports whether all that a leg would bring is for this node, and has come by the other route.
bool rc_arrived(const struct rc_table *t, const struct rc_leg *l);

// exchange.c
struct rc_action rc_serve(struct recorp_node *n, rc_asn asn, bool may_coordinate);
bool rc_answer(struct recorp_node *n, struct rc_frame *f);
bool rc_conclude(struct recorp_node *n, struct rc_frame *f);
void rc_take_back(struct recorp_node *n);
void rc_settle(struct recorp_node *n, rc_asn now);

// peers.c
// Returns NULL for a node that it has no counts of.
struct rc_peer *rc_find_peer(struct recorp_node *n, uint16_t address);
// The node must have an active policy.
struct rc_peer *rc_peer(struct recorp_node *n, uint16_t address);
void rc_move_peers(struct recorp_node *n, const struct rc_policy *to);
void rc_observe(struct recorp_node *n, const struct rc_exchange *e);
void rc_flush_logs(struct recorp_node *n, rc_asn asn, uint32_t older_than);
// Queues a list of records and, unless it is 0, notes their batch.
void rc_collect(struct recorp_node *n, const struct rc_frame *f, uint8_t batch);

// errands.c
// Passes on or unpacks a list of parcels. If the node is full it stops at the first that goes further.
void rc_take_parcels(struct recorp_node *n, struct rc_reader list, bool full, rc_asn asn);
void rc_fetch(struct recorp_node *n, uint16_t address, rc_asn asn, uint32_t alert);
void rc_load_errand(struct recorp_node *n, struct rc_peer *p, rc_asn asn, struct rc_writer *w, int room);
void rc_errand_answered(struct recorp_node *n, struct rc_peer *p, rc_asn asn, bool full);
void rc_tidy_errands(struct recorp_node *n, rc_asn asn);
struct rc_peer *rc_pick_errand(struct recorp_node *n, rc_asn asn);
bool rc_errand_alert(const struct recorp_node *n, rc_asn asn);
void rc_drop_errands(struct recorp_node *n);

// poll.c
struct rc_action rc_poll(struct recorp_node *n, struct rc_peer *p, rc_asn asn, uint8_t channel);
bool rc_answer_poll(struct recorp_node *n, struct rc_frame *f);
bool rc_conclude_poll(struct recorp_node *n, struct rc_frame *f);
void rc_hear_knock(struct recorp_node *n, struct rc_frame *f);

// spare.c
uint32_t rc_inbox_offset(uint16_t address, uint32_t inboxes, uint32_t channels);
struct rc_action rc_hear_inbox(uint8_t channel, bool sleeps);
rc_asn rc_next_spare(struct recorp_node *n, rc_asn asn);
struct rc_action rc_spare_slot(struct recorp_node *n, rc_asn asn);
// Under protocol 1, returns a slot's byte of the policy's spare slots, or 0.
uint8_t rc_spare_use(const struct recorp_node *n, rc_asn asn);

// reporter.c
void rc_report(struct recorp_node *n, uint8_t kind, rc_asn asn);
void rc_report_news(struct recorp_node *n, rc_asn asn);
void rc_report_due(struct recorp_node *n, rc_asn asn);
void rc_count_delivery(struct recorp_node *n, const struct rc_visit *v, struct rc_receipt *r, int64_t instance, bool empty);
// Writes the records that ride on a reply in so much room, and returns their batch.
uint8_t rc_piggyback(struct recorp_node *n, uint16_t to, uint8_t ack, struct rc_writer *w, int room);
bool rc_has_ride(const struct recorp_node *n);
bool rc_cut_off(const struct recorp_node *n);
bool rc_takes_call(const struct recorp_node *n, uint16_t from, bool from_any);

// notice.c
bool rc_raise(struct recorp_node *n, uint8_t kind, const uint8_t *data, size_t size, rc_asn now);
void rc_release_notices(struct recorp_node *n, rc_asn now);
// Queues a record, unless it is an alarm or a message that has been here before.
void rc_forward(struct recorp_node *n, const struct rc_record *r, rc_asn now);
bool rc_has_alarm(const struct recorp_node *n);
// Writes the notices of kinds up to last that are to be repeated, in so much room.
void rc_repeat_into(struct recorp_node *n, struct rc_writer *w, uint8_t last, size_t room);
bool rc_repeat_notices(struct recorp_node *n, rc_step s, struct rc_action *a);
// Says whether the last frame of notices went out. If not, it does not count.
void rc_notices_sent(struct rc_notices *s, bool sent);

#endif
