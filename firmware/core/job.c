// All that runs in the background.
#include "message.h"
#include "store.h"

static struct rc_reader message_of(const struct rc_job *job) {
	return rc_reader_of((const uint8_t *)job->inbox.words, job->inbox.size);
}

static void add_fragment(struct rc_job *job) {
	if (job->first_fragment) {
		memset(job->inbox.words, 0, rc_fountain_room(job->inbox.size));
	}
	job->version = 0;
	job->solution = rc_fountain_add(job->inbox.words, job->fragment);
	struct rc_update u;
	if (job->solution != RC_SOLVED || !rc_update_read(&u, message_of(job))) {
		return;
	}
	const struct rc_policy *base = job->base;
	job->excerpt = u.changed.only.count > 0;
	// The gateway sends an excerpt to a node whose status shows that it lacks the base.
	if ((u.base == 0 || (rc_policy_is(base, u.base) && !base->shared && !base->excerpt)) &&
	    (!job->excerpt || rc_list_has(u.changed.only, job->address))) {
		job->version = u.changed.version;
	}
}

// Free room holds the addresses meanwhile.
static size_t count_responders(const struct rc_table *t, struct rc_writer scratch) {
	uint8_t *start = scratch.at;
	for (size_t i = 0; i < t->cursor_count; i++) {
		struct rc_visit v;
		rc_table_visit(t, &t->cursors[i], &v);
		for (const struct rc_hop *h = v.hops; h < v.hops + v.hop_count; h++) {
			const uint8_t *known = start;
			while (known < scratch.at && rc_get16(known) != h->peer) {
				known += 2;
			}
			if (h->coordinates && known == scratch.at) {
				rc_write_bytes(&scratch, (const uint8_t[]){(uint8_t)h->peer, (uint8_t)(h->peer >> 8)}, 2);
			}
		}
	}
	return (size_t)(scratch.at - start) / 2;
}

// The gateway cannot judge a link whose counts are forgotten, so every responder must have room.
// What is left is for the peers of earlier policies, for children, and for others that knock.
static bool reserve_peers(struct rc_job *job, struct rc_writer *room) {
	enum { LEAST_SPARE = 4, SPARE = 12 };
	struct rc_policy *p = job->policy;
	size_t responders = count_responders(&p->table, *room);
	size_t wanted = responders + job->peer_count + p->table.share.children + SPARE;
	size_t fit = (size_t)RC_MAX(room->end - room->at - 3, 0) / sizeof *p->peers;
	size_t count = RC_MAX(RC_MIN(wanted, fit), responders + LEAST_SPARE);
	p->peer_room = (uint8_t)RC_MIN(count, UINT8_MAX);
	p->peers = rc_reserve(room, p->peer_room * sizeof *p->peers);
	return p->peers != NULL;
}

static bool build_table(struct rc_job *job, const uint8_t *share, struct rc_writer *room) {
	struct rc_policy *p = job->policy;
	const struct rc_share *s = &p->table.share;
	if (!rc_share_read(&p->table.share, share, (size_t)(room->at - share)) || s->self.address != job->address ||
	    (s->wake > 0) != p->shared ||
	    !rc_table_build(&p->table, room, job->base != NULL && job->base->member ? &job->base->table : NULL) ||
	    !reserve_peers(job, room)) {
		return false;
	}
	rc_table_seek(&p->table, job->asn);
	p->member = true;
	return true;
}

static bool build_from_share(struct rc_job *job, struct rc_writer *room, uint8_t *end) {
	const uint8_t *share = room->at;
	struct rc_reader old = rc_reader_of(share, 0);
	if (job->base != NULL && job->base->shared) {
		old = rc_reader_of(job->base->table.share.bytes, job->base->table.share.size);
	}
	job->policy->version = rc_message_version(message_of(job).at);
	if (!rc_message_apply(message_of(job), old, room)) {
		return false;
	}
	room->end = end;
	bool built = build_table(job, share, room);
	job->out_of_room = room->failed;
	return built;
}

static bool build_from_update(struct rc_job *job, struct rc_writer *room, uint8_t *end) {
	struct rc_policy *p = job->policy;
	struct rc_update u;
	p->whole = rc_reader_of(room->at, 0);
	if (!rc_update_read(&u, message_of(job)) || !rc_update_apply(&u, job->base != NULL ? job->base->whole : p->whole, room)) {
		return false;
	}
	p->whole.end = room->at;
	room->end = end;
	struct rc_whole whole;
	struct rc_reader r = p->whole;
	if (!rc_whole_read(&whole, &r) || !rc_cut_members(&p->cut, &whole, room)) {
		return false;
	}
	p->version = whole.version;
	p->excerpt = whole.only.count > 0;
	const struct rc_member *self = rc_cut_member(&p->cut, job->address);
	if (self == NULL) {
		return reserve_peers(job, room);
	}
	const uint8_t *share = room->at;
	if (!rc_cut_share(&p->cut, &whole, self, room) || !build_table(job, share, room)) {
		return false;
	}
	rc_cut_spare(&p->cut, &whole, self, room);
	return true;
}

static void build(struct rc_job *job) {
	struct rc_policy *p = job->policy;
	memset(p, 0, offsetof(struct rc_policy, bank));
	uint8_t *start = (uint8_t *)p->bank;
	uint8_t *end = start + sizeof p->bank;
	uint8_t *message = (uint8_t *)job->inbox.words;
	// If the message is in this bank, its room is free only once it has been applied.
	struct rc_writer room = {start, message >= start && message < end ? message : end, false};
	p->shared = job->inbox.kind == RC_PARCELS;
	p->whole = rc_reader_of(start, 0);
	job->out_of_room = false;
	job->built = p->shared ? build_from_share(job, &room, end) : build_from_update(job, &room, end);
	p->used = (size_t)(room.at - start);
}

void rc_job_run(struct rc_job *job) {
	switch (job->task) {
	case RC_ADD_FRAGMENT:
		add_fragment(job);
		break;
	case RC_BUILD:
		build(job);
		break;
	case RC_SEEK:
		rc_table_seek(&job->policy->table, job->asn);
		break;
	case RC_IDLE:
		break;
	}
}
