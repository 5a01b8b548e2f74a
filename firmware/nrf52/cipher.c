#include "cipher.h"

#include "registers.h"
#include "start.h"

// A block takes about 8 us, which is under 200 looks.
enum { TRIES = 3, LOOKS = 1000 };

// The unit has been seen never to finish. Going on without it would give away the text, so the chip then restarts.
void cipher_encrypt(void *context, struct recorp_aes *block) {
	(void)context;
	barrier();
	ECB_DATAPTR = ADDRESS_OF(*block);
	for (int try = 0; try < TRIES; try++) {
		ECB_END = 0;
		ECB_START = 1;
		for (int look = 0; look < LOOKS; look++) {
			if (ECB_END != 0) {
				barrier();
				return;
			}
		}
		ECB_STOP = 1;
		clear_event(&ECB_ERROR);
	}
	restart();
}

void random_fill(uint8_t *bytes, size_t size) {
	// Bias is corrected.
	RNG_CONFIG = 1;
	RNG_START = 1;
	for (size_t i = 0; i < size; i++) {
		clear_event(&RNG_VALRDY);
		while (RNG_VALRDY == 0) {
		}
		bytes[i] = (uint8_t)RNG_VALUE;
	}
	RNG_STOP = 1;
}
