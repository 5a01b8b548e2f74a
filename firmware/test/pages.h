// The test vectors in the protocol's pages.
#ifndef RECORP_PAGES_H
#define RECORP_PAGES_H

#include <stddef.h>
#include <stdint.h>

struct vector {
	uint8_t bytes[128];
	size_t size;
};

// It ends the program if the page has no such vector.
struct vector vector_in(const char *page, const char *name);

#endif
