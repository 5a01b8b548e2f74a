#include "fountain.h"

#include "hopping.h"
#include "sha256.h"

// A row is a block's data and then a set of blocks, whose XOR that is. Row i, if it is
// known, has block i as the first of its set. One more row takes the fragment that has come.
enum { DATA_WORDS = (RC_FRAGMENT_BLOCK + 3) / 4 };

static size_t blocks_of(size_t size) { return (size + RC_FRAGMENT_BLOCK - 1) / RC_FRAGMENT_BLOCK; }
static size_t row_words(size_t blocks) { return DATA_WORDS + (blocks + 31) / 32; }

size_t rc_fountain_room(size_t size) { return (blocks_of(size) + 1) * row_words(blocks_of(size)) * 4; }

static bool has(const uint32_t *row, size_t block) { return (row[DATA_WORDS + block / 32] >> block % 32 & 1) != 0; }
static void put(uint32_t *row, size_t block) { row[DATA_WORDS + block / 32] |= 1U << block % 32; }

static void subtract(uint32_t *row, const uint32_t *other, size_t words) {
	for (size_t i = 0; i < words; i++) {
		row[i] ^= other[i];
	}
}

static void fill(uint32_t *row, const uint8_t *fragment, size_t blocks) {
	uint16_t index = rc_fragment_index(fragment);
	memset(row, 0, 4 * row_words(blocks));
	memcpy(row, fragment + RC_FRAGMENT_HEADER, RC_FRAGMENT_BLOCK);
	bool empty = true;
	uint64_t bits = 0;
	for (size_t block = 0; block < blocks && index >= blocks; block++, bits >>= 1) {
		if (block % 64 == 0) {
			bits = rc_mix((uint64_t)rc_fragment_hash(fragment) << 32 | (uint64_t)index << 16 | block / 64);
		}
		if ((bits & 1) != 0) {
			put(row, block);
			empty = false;
		}
	}
	if (index < blocks || (empty && blocks <= 64)) {
		put(row, index % blocks);
	}
}

static void solve(uint32_t *rows, size_t blocks) {
	size_t words = row_words(blocks);
	for (size_t i = blocks; i-- > 0;) {
		for (size_t above = 0; above < i; above++) {
			if (has(rows + above * words, i)) {
				subtract(rows + above * words, rows + i * words, DATA_WORDS);
			}
		}
	}
	for (size_t i = 0; i < blocks; i++) {
		memmove((uint8_t *)rows + i * RC_FRAGMENT_BLOCK, rows + i * words, RC_FRAGMENT_BLOCK);
	}
}

enum rc_solution rc_fountain_add(uint32_t *rows, const uint8_t fragment[RC_FRAGMENT_SIZE]) {
	size_t blocks = blocks_of(rc_fragment_size(fragment));
	size_t words = row_words(blocks);
	if (blocks == 0) {
		return RC_WRONG_HASH;
	}
	uint32_t *fresh = rows + blocks * words;
	fill(fresh, fragment, blocks);
	bool whole = true;
	for (size_t i = 0; i < blocks; i++) {
		uint32_t *row = rows + i * words;
		if (has(fresh, i)) {
			if (!has(row, i)) {
				memcpy(row, fresh, 4 * words);
			}
			subtract(fresh, row, words);
		}
		whole = whole && has(row, i);
	}
	if (!whole) {
		return RC_UNSOLVED;
	}
	solve(rows, blocks);
	uint8_t sum[32];
	rc_sha256((const uint8_t *)rows, rc_fragment_size(fragment), sum);
	return rc_get32(sum) == rc_fragment_hash(fragment) ? RC_SOLVED : RC_WRONG_HASH;
}
