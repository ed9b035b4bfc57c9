/* Cuts a stream into items of many files, as `ggap publish` stores them. One thread. */
#ifndef GGAP_IMPORT_MANIFEST_PARTS_H
#define GGAP_IMPORT_MANIFEST_PARTS_H

#include "import/manifest/presentation.h"

#define PARTS_SECONDS 600

struct part {
    char id[48];
    const struct media_segment *segments; /* in the stream */
    size_t count;
};

/*
 * "init" for the headers, if there are any, and then "part-1" and so on. A cut depends only on the
 * durations before it, and on whether a minute is left. Reorders the stream's segments. The list is
 * for the caller to free().
 */
struct part *parts_cut(struct stream *stream, size_t *count);

/* A new item, without a version. */
json_t *parts_describe(const struct part *part);

/* Whether an id is of the kind that parts_cut() gives. */
bool parts_is_id(const char *id);

#endif
