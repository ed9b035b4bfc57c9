/* Compact binary forms: variable-length numbers, and base64 to keep them in text. Any thread. */
#ifndef GGAP_BASE_PACKING_H
#define GGAP_BASE_PACKING_H

#include <stdint.h>

#include "base/text.h"

/* Seven bits to a byte, lowest first. */
void packing_add_number(struct buffer *out, uint64_t number);
/* Takes one off the start of `rest`. False unless that is a number from 0 to 2^53. */
bool packing_take_number(struct text *rest, int64_t *number);

/* Both append to `out`. Decoding gives false for what encoding cannot have written. */
void packing_encode(const void *bytes, size_t size, struct buffer *out);
bool packing_decode(const char *base64, struct buffer *out);

#endif
