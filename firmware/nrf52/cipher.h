// The chip's AES unit, and its source of random numbers.
#ifndef RECORP_CIPHER_H
#define RECORP_CIPHER_H

#include "port.h"

void cipher_encrypt(void *context, struct recorp_aes *block);
void random_fill(uint8_t *bytes, size_t size);

#endif
