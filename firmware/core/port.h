// What the core needs of a chip, and what it tells an application. It calls all
// of these from the slot's interrupt, and never from recorp_work.
#ifndef RECORP_PORT_H
#define RECORP_PORT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Microseconds on the chip's own clock. A frame's time is the end of its start-of-frame delimiter.
typedef int64_t recorp_time;

// One block of AES-128.
struct recorp_aes {
	uint32_t key[4], in[4], out[4];
};

struct recorp_port {
	void *context;
	// How long before a step the port must hear of it, if the radio is off.
	recorp_time lead;

	recorp_time (*now)(void *context);
	// Has recorp_wake called at a time, or up to 100 us later, in place of any earlier alarm.
	void (*alarm)(void *context, recorp_time at);
	// Has the receiver on from a time or as soon after as it can, and returns when that is. On the channel
	// that it is listening to already, it goes on undisturbed. Good frames go to recorp_receive.
	recorp_time (*listen)(void *context, uint8_t channel, recorp_time from);
	// Copies a frame, which has no FCS, sends it at a time, and then listens on that channel. It returns
	// false if it is too late for that. If it is to check the channel and finds it busy, it calls recorp_unsent.
	bool (*send)(void *context, const uint8_t *frame, size_t size, uint8_t channel, recorp_time at, bool check);
	// Reports whether a frame is waiting to go, is going, or is coming in.
	bool (*busy)(void *context);
	void (*off)(void *context);
	void (*encrypt)(void *context, struct recorp_aes *block);
};

// Flows are known by their tags. These calls are on the slot's time: all those of one slot may take 1.5 ms together.
struct recorp_app {
	void *context;
	// Fills in a packet of up to size bytes, and returns its length. It is called once an instance, 3 ms before its first slot.
	size_t (*sample)(void *context, uint32_t tag, int64_t instance, uint8_t *packet, size_t size);
	// Takes a packet that ends at this node: once an instance, and never after a later one.
	void (*deliver)(void *context, uint32_t tag, int64_t instance, int64_t asn, const uint8_t *packet, size_t size);
};

#endif
