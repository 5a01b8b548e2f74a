// An application of one's own: it counts how often a contact closes. Its flow, "closings", has one uint32 field.
// Each hundredth closing raises an alarm. Build it with 'make -C firmware APP=examples/counter OUT=build/counter'.
#include "board.h"
#include "bytes.h"
#include "device.h"
#include "pins.h"

enum { CONTACT = PIN(1, 6), LOOK_EVERY_US = 20000 };

static uint32_t flow, closings;
static bool closed;

void app_start(void) {
	flow = device_tag("closings");
	pin_make_input(CONTACT, PULL_UP);
}

size_t app_sample(uint32_t tag, uint8_t *packet, size_t size) {
	if (tag != flow || size < 4) {
		return 0;
	}
	rc_put32(packet, closings);
	return 4;
}

// Any setpoint starts the count again.
void app_deliver(uint32_t tag, const uint8_t *packet, size_t size) {
	(void)tag;
	(void)packet;
	(void)size;
	closings = 0;
}

recorp_time app_work(recorp_time now) {
	static const uint8_t words[] = "another hundred";
	bool was_closed = closed;
	closed = !pin_read(CONTACT);
	if (closed && !was_closed && ++closings % 100 == 0) {
		device_alarm(words, sizeof words - 1);
	}
	return now + LOOK_EVERY_US;
}
