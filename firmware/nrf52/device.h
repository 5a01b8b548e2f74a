// What an application and the device that runs it ask of one another. See docs/dev/firmware.md.
#ifndef RECORP_DEVICE_H
#define RECORP_DEVICE_H

#include "port.h"

#define NO_TIME INT64_MAX

// The application defines these. All are called from an interrupt or with interrupts masked, so none overlaps another.
// app_start comes before the radio's start, and only in an image that has an identity.
void app_start(void);
// See struct recorp_app.
size_t app_sample(uint32_t tag, uint8_t *packet, size_t size);
void app_deliver(uint32_t tag, const uint8_t *packet, size_t size);
// Returns when it is to be called again, or NO_TIME. It is called sooner after each delivery, and at least
// every 2 s. It may take 200 us.
recorp_time app_work(recorp_time now);

// The tag of the flow with a name, if it has no bindings at this node or the mesh keeps to protocol 1.
uint32_t device_tag(const char *flow);
bool device_runs_protocol_1(void);
// These are for app_work only. They return false for more than 32 bytes, or if too many are waiting.
bool device_alarm(const uint8_t *data, size_t size);
bool device_message(const uint8_t *data, size_t size);

#endif
