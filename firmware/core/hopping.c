#include "hopping.h"

uint64_t rc_mix(uint64_t x) {
	x += 0x9e3779b97f4a7c15U;
	x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9U;
	x = (x ^ x >> 27) * 0x94d049bb133111ebU;
	return x ^ x >> 31;
}

uint32_t rc_set_size(uint32_t set) {
	uint32_t size = 0;
	for (; set != 0; set &= set - 1) {
		size++;
	}
	return size;
}

uint8_t rc_set_nth(uint32_t set, uint32_t n) {
	for (; n > 0; n--) {
		set &= set - 1;
	}
	uint8_t place = 0;
	for (; set != 0 && (set & 1) == 0; set >>= 1) {
		place++;
	}
	return place;
}

static uint32_t first_lane(rc_step s, uint32_t size) { return (uint32_t)(rc_mix((uint64_t)s) % size); }

uint8_t rc_lane_channel(uint32_t set, rc_step s, uint8_t lane) {
	uint32_t size = rc_set_size(set);
	return size == 0 ? 0 : rc_set_nth(set, (first_lane(s, size) + lane) % size);
}

uint8_t rc_channel_lane(uint32_t set, rc_step s, uint8_t channel) {
	uint32_t size = rc_set_size(set);
	uint32_t place = rc_set_size(set & ((1U << channel) - 1));
	return (uint8_t)(size == 0 ? 0 : (place + size - first_lane(s, size)) % size);
}
