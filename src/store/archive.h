/*
 * Records as one run of bytes, for a backup. An archive is a store that is either written once or
 * only read, so whatever uses store.h can fill it or load from it. One thread at a time.
 */
#ifndef GGAP_STORE_ARCHIVE_H
#define GGAP_STORE_ARCHIVE_H

#include "base/buffer.h"
#include "store/store.h"

/*
 * Writes to `out`, which must be empty. store_commit() adds the checksum; end with store_close().
 */
struct store *archive_create(struct buffer *out);

/*
 * Borrows the bytes. Returns NULL, with the cause in `error`, unless they are a whole and
 * unaltered archive of a format that this release reads.
 */
struct store *archive_open(const char *bytes, size_t size, char error[STORE_ERROR_SIZE]);

/* When an opened archive was made, in seconds since 1970. */
int64_t archive_time(const struct store *store);

/* The kind of some record of an opened archive that no store_read() has visited, or NULL. */
const char *archive_unread_kind(const struct store *store);

#endif
