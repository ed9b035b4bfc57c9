/* A growing run of bytes. Start from {0}; end with buffer_free() or buffer_take(). One thread. */
#ifndef GGAP_BASE_BUFFER_H
#define GGAP_BASE_BUFFER_H

#include <stdbool.h>
#include <stddef.h>

struct buffer {
    char *data; /* NULL until something is added, then always followed by a NUL */
    size_t length, capacity;
};

void buffer_add(struct buffer *buffer, const void *bytes, size_t length);
/* For input that may be large: false, with nothing added, if memory is short. */
bool buffer_try_add(struct buffer *buffer, const void *bytes, size_t length);
void buffer_add_text(struct buffer *buffer, const char *text);
void buffer_add_char(struct buffer *buffer, char byte);
void buffer_add_format(struct buffer *buffer, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Empties the buffer and keeps its memory. */
void buffer_clear(struct buffer *buffer);
/* Empties the buffer and hands over its text, never NULL, for the caller to free(). */
char *buffer_take(struct buffer *buffer);
void buffer_free(struct buffer *buffer);

#endif
