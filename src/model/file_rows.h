/*
 * Writes an item's files briefly, as elements of an open JSON array: without digests, and with a
 * template in place of each long row of files that differ only by a rising number. Any thread.
 */
#ifndef GGAP_MODEL_FILE_ROWS_H
#define GGAP_MODEL_FILE_ROWS_H

#include "model/files.h"

/* Returns whether every file has a digest. */
bool file_rows_write(const struct files *files, struct buffer *out);
/* `size` is 0 if unknown. */
void file_rows_write_one(const char *url, int64_t size, const struct byte_range *range,
                         struct buffer *out);

#endif
