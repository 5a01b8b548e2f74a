// Gathers the message that brings a policy, from parcels or from fragments, and hands it to the background.
#include "message.h"
#include "parts.h"

// The policy that the next one is built in place of.
static struct rc_policy *spare_policy(struct rc_store *s) {
	const struct rc_policy *kept = s->active != NULL ? s->active : s->staged;
	return &s->policies[kept == &s->policies[0] ? 1 : 0];
}

// A message that was long on its way must not take the place of a later one.
static bool is_outdated(const struct recorp_node *n, uint16_t version, rc_asn asn) {
	const struct rc_policy *staged = n->store.staged;
	return staged != NULL && version != rc_version_at(n, asn) && (int16_t)(version - staged->version) <= 0;
}

// The staged policy is given up if the message needs its room.
static void open_inbox(struct rc_store *s, enum rc_arrival kind, uint32_t name, uint16_t size, size_t room) {
	struct rc_policy *p = spare_policy(s);
	size_t free_words = RC_COUNT(p->bank) - (room + 3) / 4;
	if (p == s->staged && p->used > 4 * free_words) {
		s->staged = NULL;
		memset(s->solved, 0, sizeof s->solved);
	}
	s->inbox = (struct rc_inbox){.words = p->bank + free_words, .kind = kind, .name = name, .size = size};
}

static void post(struct recorp_node *n, enum rc_task task, rc_asn asn) {
	struct rc_store *s = &n->store;
	struct rc_job *job = &s->job;
	job->task = task;
	job->inbox = s->inbox;
	job->policy = spare_policy(s);
	job->base = s->active;
	job->asn = asn;
	job->address = n->address;
	job->peer_count = n->peers.count;
	if (task == RC_BUILD && job->policy == s->staged) {
		s->staged = NULL;
	}
}

void rc_unpack(struct recorp_node *n, const struct rc_parcel *p, rc_asn asn) {
	struct rc_store *s = &n->store;
	struct rc_inbox *in = &s->inbox;
	if (p->offset == 0 && p->size >= RC_MESSAGE_HEADER) {
		uint16_t version = rc_message_version(p->data);
		uint16_t size = rc_message_size(p->data);
		if (rc_policy_is(s->active, version) || rc_policy_is(s->staged, version) || is_outdated(n, version, asn) ||
		    size > s->memory / 2 + RC_MESSAGE_OVERHEAD) {
			rc_report(n, RC_ACK, asn);
			return;
		}
		if ((in->kind != RC_PARCELS || in->name != p->number) && s->job.task == RC_IDLE && size >= RC_MESSAGE_HEADER) {
			open_inbox(s, RC_PARCELS, p->number, size, size);
		}
	}
	if (in->kind != RC_PARCELS || in->name != p->number || p->offset > in->have) {
		return;
	}
	size_t end = RC_MIN((size_t)p->offset + p->size, in->size);
	if (end > in->have) {
		memcpy((uint8_t *)in->words + in->have, p->data + (in->have - p->offset), end - in->have);
		in->have = (uint16_t)end;
		in->idle = 0;
	}
}

bool rc_is_full(const struct recorp_node *n, struct rc_reader list) {
	if (!rc_parcels_fit(&n->parcels, list)) {
		return true;
	}
	// No message can begin while the background has a job.
	for (struct rc_parcel p; n->store.job.task != RC_IDLE && rc_left(&list) > 0 && rc_parcel_read(&p, &list);) {
		if (p.stop_count == 0 && p.offset == 0) {
			return true;
		}
	}
	return false;
}

bool rc_calls_for_ack(const struct recorp_node *n, struct rc_reader list) {
	const struct rc_inbox *in = &n->store.inbox;
	for (struct rc_parcel p; rc_left(&list) > 0 && rc_parcel_read(&p, &list);) {
		uint32_t size = p.offset == 0 && p.size >= RC_MESSAGE_HEADER ? rc_message_size(p.data) : in->size;
		if (p.stop_count == 0 && (uint32_t)p.offset + p.size >= size) {
			return true;
		}
	}
	return false;
}

void rc_build_if_whole(struct recorp_node *n, rc_asn asn) {
	struct rc_store *s = &n->store;
	if (s->inbox.kind != RC_PARCELS || s->inbox.have < s->inbox.size || !rc_is_member(n)) {
		return;
	}
	if (!is_outdated(n, rc_message_version((const uint8_t *)s->inbox.words), asn)) {
		post(n, RC_BUILD, asn);
	} else {
		s->inbox.kind = RC_NOTHING;
		rc_report(n, RC_ACK, asn);
	}
}

void rc_take_fragment(struct recorp_node *n, struct rc_reader fragment) {
	struct rc_store *s = &n->store;
	struct rc_inbox *in = &s->inbox;
	if (rc_left(&fragment) != RC_FRAGMENT_SIZE || s->job.task != RC_IDLE) {
		return;
	}
	uint32_t hash = rc_fragment_hash(fragment.at);
	uint16_t size = rc_fragment_size(fragment.at);
	bool first = in->kind != RC_FRAGMENTS || in->name != hash || in->size != size;
	// The policy is written out in front of the rows.
	bool unwanted = size + rc_fountain_room(size) > sizeof s->policies[0].bank;
	for (size_t i = 0; i < RC_COUNT(s->solved); i++) {
		unwanted = unwanted || s->solved[i] == hash;
	}
	// There is room for one message, and up to three take turns. It gives way to one that has only
	// just begun, which has likely replaced it, and to any other once its own turn is overdue.
	uint32_t turn = (uint32_t)size / RC_FRAGMENT_BLOCK * 9 / 8 + 4;
	bool begins = in->kind == RC_FRAGMENTS && rc_fragment_index(fragment.at) < 3;
	if (unwanted || (first && in->kind != RC_NOTHING && !begins && in->idle++ < 2 * turn)) {
		return;
	}
	if (first) {
		open_inbox(s, RC_FRAGMENTS, hash, size, rc_fountain_room(size));
	}
	in->idle = 0;
	s->job.first_fragment = first;
	memcpy(s->job.fragment, fragment.at, RC_FRAGMENT_SIZE);
	post(n, RC_ADD_FRAGMENT, n->beacon.asn);
}

static bool has_as_much(const struct rc_policy *p, const struct rc_job *job) {
	return rc_policy_is(p, job->version) && !p->excerpt;
}

void rc_fragment_added(struct recorp_node *n, rc_asn asn) {
	struct rc_store *s = &n->store;
	const struct rc_job *job = &s->job;
	if (job->solution == RC_SOLVED) {
		memmove(s->solved + 1, s->solved, sizeof s->solved - sizeof s->solved[0]);
		s->solved[0] = s->inbox.name;
		if (job->version != 0 && rc_is_member(n) && !has_as_much(s->active, job) && !has_as_much(s->staged, job)) {
			post(n, RC_BUILD, asn);
			return;
		}
	}
	if (job->solution != RC_UNSOLVED) {
		s->inbox.kind = RC_NOTHING;
	}
}
