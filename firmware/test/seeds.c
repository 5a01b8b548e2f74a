// Writes the fuzzer's first inputs, from the vectors. Its arguments are the two protocol pages and a directory.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "pages.h"
#include "script.h"

static FILE *seed;

static void put(enum move move, const uint8_t *bytes, size_t size) {
	if (fputc(move, seed) == EOF || fputc((int)size, seed) == EOF || fwrite(bytes, 1, size, seed) != size) {
		exit(EXIT_FAILURE);
	}
}

static void wait_for(uint8_t listens) { put(MOVE_WAIT, &listens, 1); }

static void put_joined(enum move move, const uint8_t *head, size_t head_size, struct vector tail) {
	uint8_t bytes[2 * sizeof tail.bytes];
	memcpy(bytes, head, head_size);
	memcpy(bytes + head_size, tail.bytes, tail.size);
	put(move, bytes, head_size + tail.size);
}

// Each message is offered in several slots, so that some fall in an entry.
static void put_traffic(const char *first, const char *second) {
	struct vector beacon = vector_in(first, "beacon");
	struct vector join = vector_in(first, "join");
	put(MOVE_ALARM, (const uint8_t *)"hot", 3);
	for (int i = 0; i < 3; i++) {
		wait_for(1);
		put_joined(MOVE_MESSAGE, (const uint8_t[]){0, 2, 2, 0, 0, 0, 0xff}, 7, vector_in(second, "parcel"));
		put_joined(MOVE_MESSAGE, (const uint8_t[]){2, 3, 1, 2, 'h', 'i'}, 6, vector_in(first, "log"));
	}
	put_joined(MOVE_MESSAGE, (const uint8_t[]){2, 11, 1, 0, 16}, 5, vector_in(first, "record"));
	put_joined(MOVE_MESSAGE, (const uint8_t[]){2, 10, 1, 0, 2, 4}, 6, vector_in(first, "joining"));
	wait_for(3);
	put_joined(MOVE_MESSAGE, (const uint8_t[]){0, 9, 1, 0, 0, 14, 0, 9, 0, 0}, 10, vector_in(second, "message"));
	put(MOVE_FRAME, join.bytes, join.size);
	// The beacon's message begins behind 12 bytes of header. It is given an extension, and then a fragment.
	put_joined(MOVE_BEACON, beacon.bytes + 12, 28, vector_in(second, "extend"));
	wait_for(40);
	beacon.bytes[13] = 1;
	put_joined(MOVE_BEACON, beacon.bytes + 12, 28, vector_in(first, "fragment"));
	wait_for(40);
}

int main(int count, char **arguments) {
	for (int i = 0; i < 8 && count == 4; i++) {
		char path[4096];
		(void)snprintf(path, sizeof path, "%s/%d", arguments[3], i);
		seed = fopen(path, "wb");
		if (seed == NULL || fputc(i % 4, seed) == EOF) {
			return EXIT_FAILURE;
		}
		struct vector update = vector_in(arguments[1], "update");
		struct vector share = vector_in(arguments[2], i < 4 ? "share" : "riders");
		struct vector change = vector_in(arguments[1], "change");
		// The update's policy begins behind 12 bytes, and has its empty list of addresses as null.
		uint8_t *only = memchr(update.bytes + 12, 0xf6, update.size - 12);
		if ((i & SCRIPT_PROTOCOL_1) == 0) {
			put(MOVE_SHARE, share.bytes, share.size);
		} else if (only != NULL) {
			*only = 0x80;
			put(MOVE_POLICY, update.bytes + 12, update.size - 14);
			put(MOVE_UPDATE, change.bytes, change.size);
		}
		put_traffic(arguments[1], arguments[2]);
		if (fclose(seed) != 0) {
			return EXIT_FAILURE;
		}
	}
	return count == 4 ? EXIT_SUCCESS : EXIT_FAILURE;
}
