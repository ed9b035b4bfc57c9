/* A text[] in PostgreSQL's binary form, which needs no quoting. Start from {0}. One thread. */
#ifndef GGAP_STORE_TEXT_ARRAY_H
#define GGAP_STORE_TEXT_ARRAY_H

#include "base/buffer.h"
#include "store/session.h"

struct text_array {
    struct buffer bytes;
    uint32_t count;
};

/* NULL adds SQL's NULL. */
void text_array_add(struct text_array *array, const char *text, size_t size);

/* Valid until the array changes. */
struct session_parameter text_array_parameter(struct text_array *array);

void text_array_clear(struct text_array *array);

#endif
