// Which policy a node runs, and when it moves on to the next.
#include "parts.h"

// The slot catches cursors up by at most so many slots. The background moves them further.
enum { CATCH_UP = 8 };

void rc_drop_policies(struct recorp_node *n) {
	struct rc_store *s = &n->store;
	n->peers = (struct rc_peers){0};
	n->parcels.used = 0;
	n->exchange.open = false;
	s->active = s->staged = NULL;
	s->kept = 0;
	s->inbox.kind = RC_NOTHING;
	s->job_void = s->job.task != RC_IDLE;
	memset(s->solved, 0, sizeof s->solved);
}

void rc_review(struct recorp_node *n, const struct rc_beacon *b, const struct rc_extension *e) {
	struct rc_store *s = &n->store;
	if (rc_policy_is(s->active, e->base) && s->active->shared && !e->marked) {
		s->kept = b->next != 0 ? b->next : b->active;
	}
	if (s->staged != NULL && s->staged->shared && !e->rolling && b->asn > s->staged_at && b->next == 0 &&
	    s->staged->version != b->active) {
		s->staged = NULL;
	}
}

static bool being_sought(const struct rc_store *s, const struct rc_policy *p) {
	return s->job.task == RC_SEEK && s->job.policy == p;
}

static void promote(struct recorp_node *n, struct rc_policy *p, rc_asn asn) {
	struct rc_store *s = &n->store;
	const struct rc_policy *old = s->active;
	if (p->member) {
		bool progress = !being_sought(s, p) && !being_sought(s, old);
		rc_table_inherit(&p->table, old != NULL && old->member ? &old->table : NULL, progress, asn);
	}
	rc_move_peers(n, p);
	s->active = p;
	s->staged = s->staged == p ? NULL : s->staged;
	s->kept = 0;
	n->table = NULL;
	n->duty.asn = -1;
	n->exchange.leg.hop = RC_NO_HOP;
}

// A change of version is no news if the share is the same.
static void renumber(struct recorp_node *n, uint16_t version) {
	struct rc_status *reported = &n->reporter.reported;
	if (reported->active == n->store.active->version || reported->staged == n->store.active->version) {
		reported->active = reported->whole = version;
		reported->staged = 0;
	}
	n->store.active->version = version;
}

bool rc_adopt(struct recorp_node *n, rc_asn asn) {
	struct rc_store *s = &n->store;
	uint16_t want = rc_version_at(n, asn);
	if (!rc_is_member(n)) {
		return false;
	}
	if (rc_policy_is(s->staged, want)) {
		promote(n, s->staged, asn);
	} else if (s->kept == want && want != 0 && s->active != NULL && s->active->version != want) {
		renumber(n, want);
	}
	if (n->table != NULL || !rc_policy_is(s->active, want) || !s->active->member) {
		return false;
	}
	if (s->active->table.share.self.address != n->address) {
		rc_drop_policies(n);
		return false;
	}
	n->table = &s->active->table;
	rc_table_trust(n->table, asn);
	n->flood.last = rc_share_of(n)->parent;
	n->flood.unheard = n->knocks.count = 0;
	n->knocks.not_before = 0;
	if (asn >= n->knocks.alert_until) {
		n->knocks.polled_by = rc_share_of(n)->parent.address;
	}
	return true;
}

static bool is_ready(const struct recorp_node *n, rc_asn asn) {
	return !being_sought(&n->store, n->store.active) && n->table->next + CATCH_UP >= asn && n->table->from <= asn + CATCH_UP;
}

rc_asn rc_next_duty(struct recorp_node *n, rc_asn asn) {
	if (!is_ready(n, asn)) {
		return asn;
	}
	rc_table_advance(n->table, asn);
	return n->table->next;
}

bool rc_has_duty(struct recorp_node *n, rc_asn asn) { return is_ready(n, asn) && rc_next_duty(n, asn) == asn; }

static void seek(struct rc_job *job, struct rc_policy *p, rc_asn asn) {
	job->task = RC_SEEK;
	job->policy = p;
	job->asn = asn;
}

void rc_tend_store(struct recorp_node *n, rc_asn asn) {
	struct rc_store *s = &n->store;
	if (s->job.task != RC_IDLE) {
		return;
	}
	if (rc_running(n, asn) && !is_ready(n, asn)) {
		// It has been away, so it cannot tell which coordinators have come.
		rc_table_trust(n->table, asn);
		seek(&s->job, s->active, asn);
	} else if (n->synced && rc_policy_is(s->staged, n->beacon.next) && s->staged->member &&
	           s->staged->table.from != rc_switch_at(n)) {
		seek(&s->job, s->staged, rc_switch_at(n));
	} else {
		rc_build_if_whole(n, asn);
	}
}

static void take_built(struct recorp_node *n, rc_asn asn) {
	struct rc_store *s = &n->store;
	struct rc_policy *p = s->job.policy;
	s->inbox.kind = RC_NOTHING;
	if (s->job.out_of_room && p->table.memory <= s->memory) {
		// The protocol's figure has proved too hopeful for this node's shares, so it claims less.
		s->memory = p->table.memory - p->table.memory / 8;
	}
	if (s->job.built && p->version != 0 && (!p->shared || p->table.memory <= s->memory)) {
		if (rc_policy_is(s->active, p->version) || p->version == rc_version_at(n, asn)) {
			promote(n, p, asn);
		} else {
			s->staged = p;
			s->staged_at = asn;
		}
		rc_adopt(n, asn);
	}
	if (p->shared && rc_is_member(n)) {
		rc_report(n, RC_ACK, asn);
	} else if (rc_is_member(n)) {
		rc_report_news(n, asn);
	}
}

void rc_finish_job(struct recorp_node *n, rc_asn asn) {
	struct rc_store *s = &n->store;
	enum rc_task task = s->job_void ? RC_IDLE : s->job.task;
	s->job.task = RC_IDLE;
	s->job_void = false;
	if (task == RC_ADD_FRAGMENT) {
		rc_fragment_added(n, asn);
	} else if (task == RC_BUILD) {
		take_built(n, asn);
	}
}

// A switch to a staged share may have come unheard, so the node's lease to coordinate is brief.
bool rc_muted(const struct recorp_node *n, rc_asn asn) {
	const struct rc_policy *next = n->store.staged;
	return next != NULL && next->shared && n->beacon.next != next->version &&
	       asn >= n->beacon.asn + (rc_asn)rc_layout_lease(&rc_share_of(n)->layout, RC_BRIEF_ROUNDS) * rc_wake(n);
}

// If the control and spare slots of that share are others, it must send nothing outside entries either.
bool rc_silenced(const struct recorp_node *n, rc_asn asn) {
	if (!rc_muted(n, asn)) {
		return false;
	}
	const struct rc_share *a = rc_share_of(n);
	const struct rc_share *b = &n->store.staged->table.share;
	return !rc_layout_equal(&a->layout, &b->layout) || a->wake != b->wake || a->inboxes != b->inboxes ||
	       a->spare != b->spare || memcmp(a->channels, b->channels, sizeof a->channels) != 0;
}
