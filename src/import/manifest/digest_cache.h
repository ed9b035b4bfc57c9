/*
 * Remembers the digests of files between runs, so that only those which may have changed are read
 * again. It is only a cache: any trouble with it makes for a miss. One thread.
 */
#ifndef GGAP_IMPORT_MANIFEST_DIGEST_CACHE_H
#define GGAP_IMPORT_MANIFEST_DIGEST_CACHE_H

#include <stdbool.h>
#include <stdint.h>

struct digest_key {
    uint64_t subject; /* which files and ranges */
    uint64_t stamp;   /* their state; a new one replaces the old */
};

/* Borrows `path`. The file and its folders are made at the first use. NULL remembers nothing. */
struct digest_cache *digest_cache_create(const char *path);
void digest_cache_free(struct digest_cache *cache);

bool digest_cache_get(struct digest_cache *cache, struct digest_key key, uint64_t *digest);
void digest_cache_put(struct digest_cache *cache, struct digest_key key, uint64_t digest);

/* Why it cannot be used, the first time that this is asked after it failed to open; else NULL. */
const char *digest_cache_take_fault(struct digest_cache *cache);

#endif
