/*
 * A summary of the paths in one content. A pattern is a path with at most one run of digits left
 * open, so all the numbered segments of a rendition share one. Immutable: any thread.
 */
#ifndef GGAP_MODEL_URL_PATTERNS_H
#define GGAP_MODEL_URL_PATTERNS_H

#include <stdint.h>

#include "base/arena.h"
#include "model/files.h"
#include "model/url_parts.h"

/* The hash of the items whose paths fit no pattern. */
#define URL_PATTERNS_IRREGULAR 0

/* What one item has: a URL, files, or neither. */
struct url_source {
    const char *url;
    const struct files *files;
};

/* Some files of an item have this pattern, with numbers from `low` to `high`. */
struct url_pattern {
    uint32_t hash, item;
    uint64_t low, high;
};

struct url_patterns {
    const struct url_pattern *patterns; /* sorted by hash */
    /*
     * What the catalogue's index has the content under: each distinct hash or, where those are
     * many, that of the deepest folder with all its files.
     */
    const uint32_t *keys;
    const char **hosts; /* distinct, as url_parts_split() gives them; "" for a path */
    size_t count, key_count, host_count;
};

struct url_patterns url_patterns_create(const struct url_source *items, uint32_t count,
                                        struct arena *arena);

/* A path's pattern with the digits at or before `position` left open; the path itself if none. */
struct url_pattern url_patterns_of_path(const struct url_parts *parts, size_t position);
/* For the whole path. */
#define URL_PATTERNS_EXACT SIZE_MAX
/* The key of the folder that the first `length` bytes of a path name, with their last slash. */
uint32_t url_patterns_of_folder(const char *path, size_t length);
/* The key of a host, in either case. */
uint32_t url_patterns_of_host(struct text host);

/* The place of the first pattern with at least this hash. */
size_t url_patterns_seek(const struct url_patterns *patterns, uint32_t hash);

#endif
