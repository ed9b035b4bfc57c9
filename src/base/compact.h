/* Compact binary forms: variable-length numbers, and base64 to keep them in text. Any thread. */
#ifndef GGAP_BASE_COMPACT_H
#define GGAP_BASE_COMPACT_H

#include <stdint.h>

#include "base/text.h"
#include "base/units.h"

/* Seven bits to a byte, lowest first. */
void compact_add_number(struct buffer *out, uint64_t number);

/* Takes one off the start of `rest`. False unless that is a number from 0 to 2^53. */
static inline bool compact_take_number(struct text *rest, int64_t *number)
{
    *number = 0;
    for (int shift = 0; shift < 56 && rest->length; shift += 7) {
        unsigned char byte = (unsigned char)*rest->data++;
        rest->length--;
        *number |= (int64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return *number <= UNITS_MAX_SIZE;
    }
    return false;
}

/* Both append to `out`. Decoding gives false for what encoding cannot have written. */
void compact_encode(const void *bytes, size_t size, struct buffer *out);
bool compact_decode(const char *base64, struct buffer *out);

#endif
