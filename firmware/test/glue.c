// A port whose radio, cipher and application are in Go: see internal/sim/hostcore.
#include <stdlib.h>

#include "glue.h"
#include "recorp.h"

int64_t goListen(uintptr_t handle, uint8_t channel, int64_t from);
bool goSend(uintptr_t handle, const uint8_t *frame, size_t size, uint8_t channel, int64_t at, bool check);
bool goBusy(uintptr_t handle);
void goOff(uintptr_t handle);
void goEncrypt(uintptr_t handle, uint8_t *block);
size_t goSample(uintptr_t handle, uint32_t tag, int64_t instance, uint8_t *packet, size_t size);
void goDeliver(uintptr_t handle, uint32_t tag, int64_t instance, int64_t asn, const uint8_t *packet, size_t size);

struct glue {
	uintptr_t handle;
	recorp_time now, alarm;
	struct recorp_port port;
	struct recorp_app app;
	struct recorp_node node;
};

static uintptr_t handle_of(void *context) { return ((struct glue *)context)->handle; }

static recorp_time now_of(void *context) { return ((struct glue *)context)->now; }
static void set_alarm(void *context, recorp_time at) { ((struct glue *)context)->alarm = at; }
static recorp_time listen(void *context, uint8_t channel, recorp_time from) { return goListen(handle_of(context), channel, from); }
static bool busy(void *context) { return goBusy(handle_of(context)); }
static void off(void *context) { goOff(handle_of(context)); }
static void encrypt(void *context, struct recorp_aes *block) { goEncrypt(handle_of(context), (uint8_t *)block); }

static bool send(void *context, const uint8_t *frame, size_t size, uint8_t channel, recorp_time at, bool check) {
	return goSend(handle_of(context), frame, size, channel, at, check);
}

static size_t sample(void *context, uint32_t tag, int64_t instance, uint8_t *packet, size_t size) {
	return goSample(handle_of(context), tag, instance, packet, size);
}

static void deliver(void *context, uint32_t tag, int64_t instance, int64_t asn, const uint8_t *packet, size_t size) {
	goDeliver(handle_of(context), tag, instance, asn, packet, size);
}

struct glue *glue_start(uintptr_t handle, struct glue_config config, int64_t now) {
	struct glue *g = malloc(sizeof *g);
	if (g == NULL) {
		abort();
	}
	g->handle = handle;
	g->now = now;
	g->port = (struct recorp_port){g, 1000, now_of, set_alarm, listen, send, busy, off, encrypt};
	g->app = (struct recorp_app){g, sample, deliver};
	struct recorp_config c = {.eui = config.eui, .pan = config.pan, .channels = config.channels, .battery = config.battery, .memory = config.memory};
	memcpy(c.join_key, config.join_key, sizeof c.join_key);
	memcpy(c.seed, config.seed, sizeof c.seed);
	recorp_start(&g->node, &c, &g->port, &g->app);
	return g;
}

// The frame gets memory of just its size, so that the sanitizer sees any read past its end.
static void receive(struct recorp_node *n, const uint8_t *data, size_t size, int8_t rssi, recorp_time at) {
	uint8_t *frame = malloc(size);
	if (frame == NULL) {
		abort();
	}
	recorp_receive(n, memcpy(frame, data, size), size, rssi, at);
	free(frame);
}

struct glue_result glue_call(struct glue *g, enum glue_call call, int64_t now, const uint8_t *data, size_t size, int8_t rssi,
                             int64_t at) {
	struct recorp_node *n = &g->node;
	bool answer = false;
	g->now = now;
	switch (call) {
	case GLUE_WAKE:
		recorp_wake(n);
		break;
	case GLUE_RECEIVE:
		receive(n, data, size, rssi, at);
		break;
	case GLUE_UNSENT:
		recorp_unsent(n);
		break;
	case GLUE_WORK:
		recorp_work(n);
		recorp_worked(n);
		break;
	case GLUE_ALARM:
		answer = recorp_alarm(n, data, size);
		break;
	case GLUE_MESSAGE:
		answer = recorp_message(n, data, size);
		break;
	case GLUE_LEAVE:
		answer = recorp_leave(n);
		break;
	}
	return (struct glue_result){g->alarm, recorp_missed(n), recorp_address(n), recorp_has_work(n), answer};
}
