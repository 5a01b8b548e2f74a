// The calls that are not the radio's.
#include "recorp.h"

#include "parts.h"

void recorp_start(struct recorp_node *n, const struct recorp_config *config, const struct recorp_port *port,
                  const struct recorp_app *app) {
	memset(n, 0, sizeof *n);
	n->port = port;
	n->app = app;
	n->config = *config;
	n->config.channels = (config->channels & RC_BAND) != 0 ? config->channels & RC_BAND : RC_BAND;
	n->address = RC_UNASSIGNED;
	n->store.memory = config->memory != 0 ? RC_MIN(config->memory, RECORP_MEMORY) : RECORP_MEMORY;
	n->scanner.credit = RC_FULL_CREDIT;
	n->duty.asn = -1;
	rc_records_clear(&n->records);

	// Coins need not be secret, but must not give the seed away.
	struct recorp_aes *aes = &n->joining.session;
	memcpy(aes->key, config->seed, sizeof aes->key);
	port->encrypt(port->context, aes);
	memcpy(&n->random, aes->out, sizeof n->random);
	n->notices.number = (uint16_t)rc_random(n, UINT16_MAX);

	rc_forget_time(n, RC_DWELL, port->now(port->context) + port->lead);
	rc_run(n);
}

bool recorp_has_work(const struct recorp_node *n) { return n->store.job.task != RC_IDLE; }

void recorp_work(struct recorp_node *n) { rc_job_run(&n->store.job); }

void recorp_worked(struct recorp_node *n) {
	rc_finish_job(n, rc_catch_up(n));
	rc_run(n);
}

static bool notify(struct recorp_node *n, uint8_t kind, const uint8_t *data, size_t size) {
	bool taken = rc_raise(n, kind, data, size, rc_catch_up(n));
	rc_run(n);
	return taken;
}

bool recorp_alarm(struct recorp_node *n, const uint8_t *data, size_t size) { return notify(n, RC_ALARM, data, size); }
bool recorp_message(struct recorp_node *n, const uint8_t *data, size_t size) { return notify(n, RC_MESSAGE, data, size); }

bool recorp_leave(struct recorp_node *n) {
	if (!rc_is_member(n)) {
		return false;
	}
	if (!n->leaving) {
		n->leaving = true;
		rc_report(n, RC_LEAVE, rc_catch_up(n));
		rc_run(n);
	}
	return rc_records_count(&n->records, RC_LEAVE, n->address) > 0;
}

enum recorp_state recorp_state(const struct recorp_node *n) {
	if (!rc_is_member(n)) {
		return RECORP_SEARCHING;
	}
	return rc_running(n, rc_asn_of(n->station.last)) ? RECORP_RUNNING : RECORP_JOINED;
}

bool recorp_runs_protocol_1(const struct recorp_node *n) { return n->table != NULL && !n->store.active->shared; }
uint16_t recorp_address(const struct recorp_node *n) { return n->address; }
uint32_t recorp_missed(const struct recorp_node *n) { return n->station.missed; }
