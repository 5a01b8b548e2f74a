// Slots, steps, and the channel that a control slot is on.
#ifndef RECORP_HOPPING_H
#define RECORP_HOPPING_H

#include <stdbool.h>
#include <stdint.h>

// An ASN numbers slots, and a step half slots. Neither is ever negative.
typedef int64_t rc_asn;
typedef int64_t rc_step;

#define RC_NEVER (INT64_MAX / 4)
// Channels 11 to 26.
#define RC_BAND 0x07fff800U
#define RC_CHANNELS 16

static inline rc_asn rc_asn_of(rc_step s) { return (rc_asn)((uint64_t)s >> 1); }
static inline bool rc_is_second(rc_step s) { return ((uint64_t)s & 1) != 0; }
static inline uint32_t rc_mod(int64_t a, uint32_t n) { return (uint32_t)((uint64_t)a % n); }
static inline int64_t rc_div(int64_t a, uint32_t n) { return (int64_t)((uint64_t)a / n); }

// To save memory, a slot near the present may be kept as its low 32 bits. This is how far it lies ahead.
static inline int32_t rc_ahead(uint32_t low, rc_asn now) { return (int32_t)(low - (uint32_t)now); }

uint64_t rc_mix(uint64_t x);

// A set has bit c for channel c, and is not empty.
uint32_t rc_set_size(uint32_t set);
uint8_t rc_set_nth(uint32_t set, uint32_t n);
uint8_t rc_lane_channel(uint32_t set, rc_step s, uint8_t lane);
uint8_t rc_channel_lane(uint32_t set, rc_step s, uint8_t channel);

#endif
