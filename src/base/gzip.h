/* Packs and unpacks gzip in memory. Any thread. */
#ifndef GGAP_BASE_GZIP_H
#define GGAP_BASE_GZIP_H

#include "base/text.h"

/* By its first bytes, which no text starts with. */
bool gzip_is_packed(struct text input);

/* Appends every member. Stops with ERROR_TOO_LARGE as soon as `out` would pass `limit` bytes. */
bool gzip_unpack(struct text input, size_t limit, struct buffer *out, struct error *error);

/* Appends one member. The same input gives the same bytes. */
void gzip_pack(struct text input, struct buffer *out);

#endif
