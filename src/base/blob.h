/*
 * Immutable, reference-counted bytes, so that one rendering of a document can be stored, served and
 * pushed without a copy. Any thread.
 */
#ifndef GGAP_BASE_BLOB_H
#define GGAP_BASE_BLOB_H

#include "base/refcount.h"

struct blob {
    struct refcount refcount;
    char *data; /* read only; not always followed by a NUL */
    size_t size;
};

/* Takes over `data`, which came from malloc(). The caller is the one owner. */
struct blob *blob_adopt(char *data, size_t size);
struct blob *blob_copy(const void *data, size_t size);

/* Both accept NULL. */
struct blob *blob_retain(struct blob *blob);
void blob_release(struct blob *blob);

#endif
