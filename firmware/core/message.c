#include "message.h"

uint32_t rc_crc32(const uint8_t *bytes, size_t size) {
	uint32_t crc = UINT32_MAX;
	for (size_t i = 0; i < size; i++) {
		crc ^= bytes[i];
		for (int bit = 0; bit < 8; bit++) {
			crc = crc >> 1 ^ (crc & 1) * 0xedb88320U;
		}
	}
	return ~crc;
}

bool rc_message_apply(struct rc_reader message, struct rc_reader old, struct rc_writer *share) {
	const uint8_t *start = share->at;
	rc_read_bytes(&message, 4);
	uint32_t check = rc_read_uint(&message, 4);
	while (rc_left(&message) > 0 && !message.failed) {
		uint32_t operation = rc_read_number(&message, 2 * UINT16_MAX);
		struct rc_reader *source = &message;
		struct rc_reader copied = old;
		if (operation % 2 == 1) {
			rc_read_bytes(&copied, rc_read_number(&message, UINT16_MAX));
			source = &copied;
		}
		struct rc_reader piece = rc_read_bytes(source, operation / 2);
		rc_require(&message, !source->failed);
		rc_write_bytes(share, piece.at, rc_left(&piece));
	}
	return !message.failed && !share->failed && rc_crc32(start, (size_t)(share->at - start)) == check;
}
