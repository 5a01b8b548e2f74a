// The four functions that a freestanding compiler needs. A Cortex-M4 can load a word from any address.
#include "bytes.h"

struct __attribute__((packed, may_alias)) word {
	uint32_t value;
};

static void copy_up(uint8_t *to, const uint8_t *from, size_t size) {
	for (; size >= 4; size -= 4, to += 4, from += 4) {
		((struct word *)to)->value = ((const struct word *)from)->value;
	}
	for (; size > 0; size--) {
		*to++ = *from++;
	}
}

void *memcpy(void *restrict to, const void *restrict from, size_t size) {
	copy_up(to, from, size);
	return to;
}

void *memmove(void *to, const void *from, size_t size) {
	uint8_t *t = to;
	const uint8_t *f = from;
	if (t <= f) {
		copy_up(t, f, size);
		return to;
	}
	for (; size >= 4; size -= 4) {
		((struct word *)(t + size - 4))->value = ((const struct word *)(f + size - 4))->value;
	}
	for (; size > 0; size--) {
		t[size - 1] = f[size - 1];
	}
	return to;
}

void *memset(void *to, int byte, size_t size) {
	uint8_t *t = to;
	for (; size >= 4; size -= 4, t += 4) {
		((struct word *)t)->value = (uint8_t)byte * 0x01010101U;
	}
	for (; size > 0; size--) {
		*t++ = (uint8_t)byte;
	}
	return to;
}

int memcmp(const void *a, const void *b, size_t size) {
	const uint8_t *x = a;
	const uint8_t *y = b;
	for (size_t i = 0; i < size; i++) {
		if (x[i] != y[i]) {
			return x[i] - y[i];
		}
	}
	return 0;
}
