// The core as Go drives it. Go sees none of the core's structs, so this is all that it need be rebuilt for.
#ifndef RECORP_GLUE_H
#define RECORP_GLUE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct glue;

struct glue_config {
	uint64_t eui;
	uint32_t channels, memory;
	uint16_t pan;
	uint8_t join_key[16], seed[16];
	bool battery;
};

// What a call leaves for Go to act on.
struct glue_result {
	int64_t alarm;
	uint32_t missed;
	uint16_t address;
	bool has_work, answer;
};

enum glue_call { GLUE_WAKE, GLUE_RECEIVE, GLUE_UNSENT, GLUE_WORK, GLUE_ALARM, GLUE_MESSAGE, GLUE_LEAVE };

// The handle comes back in each call to Go. Free the result with free.
struct glue *glue_start(uintptr_t handle, struct glue_config config, int64_t now);
struct glue_result glue_call(struct glue *g, enum glue_call call, int64_t now, const uint8_t *data, size_t size, int8_t rssi,
                             int64_t at);

#endif
