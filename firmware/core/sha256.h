// SHA-256, as FIPS 180-4 gives it. Only whole policies need it.
#ifndef RECORP_SHA256_H
#define RECORP_SHA256_H

#include <stddef.h>
#include <stdint.h>

void rc_sha256(const uint8_t *bytes, size_t size, uint8_t sum[32]);

#endif
