/* A key and its value in a JSON object, with commas as json/write.h adds them. Any thread. */
#ifndef GGAP_API_MEMBERS_H
#define GGAP_API_MEMBERS_H

#include <stdbool.h>

#include "json/write.h"

static inline void write_count(struct buffer *out, const char *key, uint64_t count)
{
    json_write_key(out, key);
    json_write_integer(out, (int64_t)count);
}

static inline void write_number(struct buffer *out, const char *key, double number)
{
    json_write_key(out, key);
    json_write_number(out, number);
}

/* NULL is null. */
static inline void write_text(struct buffer *out, const char *key, const char *text)
{
    json_write_key(out, key);
    json_write_text(out, text);
}

static inline void write_flag(struct buffer *out, const char *key, bool flag)
{
    json_write_key(out, key);
    json_write_raw(out, flag ? "true" : "false");
}

/* A time or duration, or null if there is none. */
static inline void write_optional(struct buffer *out, const char *key, bool known, double number)
{
    if (known)
        write_number(out, key, number);
    else
        write_text(out, key, NULL);
}

#endif
