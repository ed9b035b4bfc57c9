/*
 * A file's text, piece by piece: unpacked if it is gzip, and converted to UTF-8 if it is UTF-16 or
 * UTF-32. base/decode.h does the same for input that fits in memory. One thread.
 */
#ifndef GGAP_IMPORT_LOG_LOG_STREAM_H
#define GGAP_IMPORT_LOG_LOG_STREAM_H

#include <stdint.h>

#include "base/buffer.h"
#include "base/error.h"

struct log_stream;

/* It closes the descriptor when it is freed. */
struct log_stream *log_stream_create(int descriptor);
void log_stream_free(struct log_stream *stream);

/*
 * Appends the next piece, which may be empty. False at the end. The error is then ERROR_NONE,
 * ERROR_SYNTAX if the text broke off early, or another kind if it cannot be read at all.
 */
bool log_stream_read(struct log_stream *stream, struct buffer *out, struct error *error);

/* The bytes that have been read from the descriptor. */
uint64_t log_stream_get_position(const struct log_stream *stream);

#endif
