/* Writes JSON straight into a buffer, for documents too large to build as trees. Any thread. */
#ifndef GGAP_JSON_WRITE_H
#define GGAP_JSON_WRITE_H

#include <stdint.h>

#include "base/buffer.h"

/*
 * Every function first adds the comma that is due: one unless the buffer is empty or ends with
 * an opening bracket, a colon, a comma or a line break. Close brackets with buffer_add_char().
 */
void json_write_raw(struct buffer *out, const char *json); /* such as "{", "[" or "true" */
void json_write_key(struct buffer *out, const char *key);
void json_write_text(struct buffer *out, const char *text); /* UTF-8; NULL is null */
void json_write_integer(struct buffer *out, int64_t value);
void json_write_number(struct buffer *out, double value); /* reads back as the same double */
/* A key and its text, or nothing at all for NULL. */
void json_write_if_given(struct buffer *out, const char *key, const char *text);

#endif
