// Puts a flooded message together from its fragments, by elimination. It is for the background.
#ifndef RECORP_FOUNTAIN_H
#define RECORP_FOUNTAIN_H

#include "bytes.h"

enum { RC_FRAGMENT_HEADER = 8, RC_FRAGMENT_BLOCK = 73, RC_FRAGMENT_SIZE = RC_FRAGMENT_HEADER + RC_FRAGMENT_BLOCK };

static inline uint32_t rc_fragment_hash(const uint8_t *fragment) { return rc_get32(fragment); }
static inline uint16_t rc_fragment_size(const uint8_t *fragment) { return rc_get16(fragment + 4); }
static inline uint16_t rc_fragment_index(const uint8_t *fragment) { return rc_get16(fragment + 6); }

// The bytes that the rows of a message take, which is a multiple of 4.
size_t rc_fountain_room(size_t size);

enum rc_solution { RC_UNSOLVED, RC_SOLVED, RC_WRONG_HASH };

// The rows must be zero at first. Once solved, the message lies at their start.
enum rc_solution rc_fountain_add(uint32_t *rows, const uint8_t fragment[RC_FRAGMENT_SIZE]);

#endif
