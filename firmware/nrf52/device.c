// Joins the core to the chip and the application, and runs the background.
#include "device.h"

#include "cipher.h"
#include "clock.h"
#include "led.h"
#include "message.h"
#include "pins.h"
#include "radio.h"
#include "registers.h"
#include "settings.h"
#include "start.h"

enum {
	WATCHDOG_TICKS = 4 * 32768,
	// The rest are in microseconds.
	CHORES_EVERY = 2000000,
	THERMOMETER_EVERY = 60000000,
	// A battery node's LED is for whoever installs it.
	LED_FOR = 600000000,
	// What a step needs ahead of it beside the crystal's start, and the most with it.
	WORK_LEAD = 200,
	MOST_LEAD = 2000,
	// The crystal is left running for a shorter time than this.
	WORTH_STOPPING = 200,
};

static struct recorp_node node;
static struct recorp_port port;
static recorp_time slot_alarm, thermometer_due;
static volatile bool chores_due = true;
static bool has_identity;

// It is here for a debugger to read.
volatile uint32_t missed_deadlines;

static recorp_time now_of(void *context) {
	(void)context;
	return clock_now();
}

// Crystals differ, so the lead follows the slowest start so far.
static void start_crystal(void) {
	recorp_time took = clock_start_crystal();
	port.lead = RC_MIN(RC_MAX(port.lead, took + WORK_LEAD), MOST_LEAD);
}

static void set_alarm(void *context, recorp_time at) {
	(void)context;
	slot_alarm = at;
	clock_set_alarm(SLOT_ALARM, at);
	if (settings.battery != 0 && radio_is_off() && at - clock_now() > WORTH_STOPPING) {
		clock_stop_crystal();
	}
}

static recorp_time listen(void *context, uint8_t channel, recorp_time from) {
	(void)context;
	start_crystal();
	return radio_listen(channel, from);
}

static bool send(void *context, const uint8_t *frame, size_t size, uint8_t channel, recorp_time at, bool check) {
	(void)context;
	start_crystal();
	return radio_send(frame, size, channel, at, check);
}

static bool busy(void *context) {
	(void)context;
	return radio_busy();
}

static void off(void *context) {
	(void)context;
	radio_off();
}

static size_t sample(void *context, uint32_t tag, int64_t instance, uint8_t *packet, size_t size) {
	(void)context;
	(void)instance;
	return app_sample(tag, packet, size);
}

static void deliver(void *context, uint32_t tag, int64_t instance, int64_t asn, const uint8_t *packet, size_t size) {
	(void)context;
	(void)instance;
	(void)asn;
	// The gateway sends an empty packet when it has no new value.
	if (size > 0) {
		app_deliver(tag, packet, size);
		chores_due = true;
	}
}

void clock_rang(enum clock_alarm alarm) {
	if (alarm == BACKGROUND_ALARM) {
		chores_due = true;
	} else if (has_identity) {
		recorp_wake(&node);
	}
}

uint32_t device_tag(const char *flow) {
	uint32_t hash = 2166136261U;
	for (; *flow != '\0'; flow++) {
		hash = (hash ^ (uint8_t)*flow) * 16777619U;
	}
	return RC_MAX(hash, 1);
}

bool device_runs_protocol_1(void) { return recorp_runs_protocol_1(&node); }
bool device_alarm(const uint8_t *data, size_t size) { return recorp_alarm(&node, data, size); }
bool device_message(const uint8_t *data, size_t size) { return recorp_message(&node, data, size); }

static void start_node(void) {
	static const struct recorp_app app = {NULL, sample, deliver};
	struct recorp_config config = {
		.eui = settings.eui,
		.pan = settings.pan,
		.channels = settings.channels,
		.battery = settings.battery != 0,
	};
	memcpy(config.join_key, settings.join_key, sizeof config.join_key);
	random_fill(config.seed, sizeof config.seed);
	port = (struct recorp_port){NULL, 0, now_of, set_alarm, listen, send, busy, off, cipher_encrypt};
	start_crystal();
	radio_start(&node);
	recorp_start(&node, &config, &port, &app);
}

// Masks interrupts at a moment when no reply can fall due for 600 us, and the slot has nothing to do for 300.
static void claim_processor(void) {
	for (;;) {
		mask_interrupts();
		if (!has_identity || (!radio_busy() && slot_alarm - clock_now() > 300)) {
			return;
		}
		await_interrupt();
		unmask_interrupts();
	}
}

static recorp_time do_node_chores(recorp_time now) {
	int32_t quarters = 0;
	if (now >= thermometer_due && temperature_read(&quarters)) {
		thermometer_due = now + THERMOMETER_EVERY;
		radio_set_temperature(quarters / 4);
	}
	missed_deadlines = recorp_missed(&node);
	recorp_time due = app_work(now);
	if (settings.battery != 0 && now >= LED_FOR) {
		led_off();
		return due;
	}
	recorp_time led_due = led_show_state(recorp_state(&node), now);
	return RC_MIN(due, led_due);
}

// The watchdog is fed only here, and claim_processor does not return once the slot's alarm has stopped being set.
static void do_chores(void) {
	claim_processor();
	chores_due = false;
	recorp_time now = clock_now();
	recorp_time due = has_identity ? do_node_chores(now) : led_show_no_identity(now);
	clock_set_alarm(BACKGROUND_ALARM, RC_MIN(due, now + CHORES_EVERY));
	WDT_RR = WDT_RELOAD;
	unmask_interrupts();
}

void run_device(void) {
	const uint8_t *checked = (const uint8_t *)&settings + sizeof settings.check;
	has_identity = rc_crc32(checked, sizeof settings - sizeof settings.check) == settings.check;
	// Outputs are made safe before anything that takes time.
	if (has_identity) {
		app_start();
	}
	clock_start();
	WDT_CRV = WATCHDOG_TICKS;
	WDT_START = 1;
	WDT_RR = WDT_RELOAD;
	if (has_identity) {
		start_node();
	}
	for (;;) {
		mask_interrupts();
		if (!chores_due && !recorp_has_work(&node)) {
			await_interrupt();
		}
		unmask_interrupts();
		if (recorp_has_work(&node)) {
			recorp_work(&node);
			claim_processor();
			recorp_worked(&node);
			unmask_interrupts();
		}
		if (chores_due) {
			do_chores();
		}
	}
}
