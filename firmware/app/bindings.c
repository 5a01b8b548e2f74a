// The ready application. It reads and drives what the image's settings bind the flows' fields to.
#include "bytes.h"
#include "clock.h"
#include "device.h"
#include "number.h"
#include "pins.h"

// For each output, the millisecond in which it goes safe, unless it is safe. That wraps, but no timeout is as long as 24 days.
static uint32_t safe_at_ms[MOST_BINDINGS];
static uint32_t driven;

static const struct binding *end_of_bindings(void) { return settings.bindings + RC_MIN(settings.binding_count, MOST_BINDINGS); }
static bool is_output(const struct binding *b) { return b->kind == BIND_PIN_OUT || b->kind == BIND_PWM; }
static bool is_of(const struct binding *b, uint32_t tag) { return tag == (device_runs_protocol_1() ? b->plain_tag : b->tag); }
static uint32_t milliseconds(recorp_time t) { return (uint32_t)((uint64_t)t / 1000); }

static uint8_t channel_of(const struct binding *b) {
	uint8_t channel = 0;
	for (const struct binding *earlier = settings.bindings; earlier < b; earlier++) {
		channel = (uint8_t)(channel + (earlier->kind == BIND_PWM ? 1 : 0));
	}
	return channel % PWM_CHANNELS;
}

static uint16_t steps_of(float level) {
	return (uint16_t)(RC_MIN(RC_MAX(level, 0), 1) * PWM_STEPS + 0.5F);
}

static void drive(const struct binding *b, float level) {
	if (b->kind == BIND_PWM) {
		pwm_write(channel_of(b), steps_of(level));
	} else {
		pin_make_output(b->pin, level >= 0.5F);
	}
}

static enum pull pull_of(const struct binding *b) {
	if ((b->flags & BINDING_PULL_UP) != 0) {
		return PULL_UP;
	}
	return (b->flags & BINDING_PULL_DOWN) != 0 ? PULL_DOWN : PULL_NONE;
}

void app_start(void) {
	for (const struct binding *b = settings.bindings; b < end_of_bindings(); b++) {
		if (b->kind == BIND_PIN_IN) {
			pin_make_input(b->pin, pull_of(b));
		} else if (b->kind == BIND_PWM) {
			pwm_connect(channel_of(b), b->pin, steps_of(b->safe));
		}
	}
	for (const struct binding *b = settings.bindings; b < end_of_bindings(); b++) {
		if (is_output(b)) {
			drive(b, b->safe);
		}
	}
}

static bool measure(const struct binding *b, float *reading) {
	int32_t quarters = 0;
	switch (b->kind) {
	case BIND_ANALOG:
		return analog_read(b->pin, reading);
	case BIND_SUPPLY:
		return analog_read(ANALOG_SUPPLY, reading);
	case BIND_PIN_IN:
		*reading = pin_read(b->pin) ? 1 : 0;
		return true;
	case BIND_TEMPERATURE:
		clock_start_crystal();
		if (!temperature_read(&quarters)) {
			return false;
		}
		*reading = (float)quarters / 4;
		return true;
	default:
		return false;
	}
}

// A sample is empty if nothing is bound to its flow, or if a reading fails.
size_t app_sample(uint32_t tag, uint8_t *packet, size_t size) {
	size_t length = 0;
	memset(packet, 0, size);
	for (const struct binding *b = settings.bindings; b < end_of_bindings(); b++) {
		float reading = 0;
		if (!is_of(b, tag) || is_output(b)) {
			continue;
		}
		if (!number_fits(b, size) || !measure(b, &reading)) {
			return 0;
		}
		number_write(b, packet, b->gain * reading + b->bias);
		length = size;
	}
	return length;
}

void app_deliver(uint32_t tag, const uint8_t *packet, size_t size) {
	uint32_t now_ms = milliseconds(clock_now());
	for (const struct binding *b = settings.bindings; b < end_of_bindings(); b++) {
		float number = 0;
		if (is_of(b, tag) && is_output(b) && number_fits(b, size)) {
			drive(b, number_read(b, packet, &number) ? b->gain * number + b->bias : b->safe);
			safe_at_ms[b - settings.bindings] = now_ms + RC_MIN(b->timeout_ms, INT32_MAX);
			driven |= 1U << (b - settings.bindings);
		}
	}
}

recorp_time app_work(recorp_time now) {
	uint32_t now_ms = milliseconds(now);
	recorp_time due = NO_TIME;
	for (uint32_t i = 0; driven >> i != 0; i++) {
		int32_t left_ms = (int32_t)(safe_at_ms[i] - now_ms);
		if ((driven >> i & 1) == 0) {
			continue;
		}
		if (left_ms > 0) {
			due = RC_MIN(due, now + (recorp_time)1000 * left_ms);
		} else {
			drive(&settings.bindings[i], settings.bindings[i].safe);
			driven &= ~(1U << i);
		}
	}
	return due;
}
