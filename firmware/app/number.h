// A field's number in a packet.
#ifndef RECORP_NUMBER_H
#define RECORP_NUMBER_H

#include <stddef.h>

#include "settings.h"

// Reports whether a packet of so many bytes has all of the field.
bool number_fits(const struct binding *b, size_t size);
// Writes the nearest number that the field can hold.
void number_write(const struct binding *b, uint8_t *packet, float number);
// Returns false for a number that is not finite.
bool number_read(const struct binding *b, const uint8_t *packet, float *number);

#endif
