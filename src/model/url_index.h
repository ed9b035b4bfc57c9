/*
 * Finds the items that have a URL or path, without expanding a template. The index is a tree with a
 * few keys for each content, so it is copied and changed as cheaply as the catalogue. Any thread.
 */
#ifndef GGAP_MODEL_URL_INDEX_H
#define GGAP_MODEL_URL_INDEX_H

#include "base/tree.h"
#include "model/content.h"

void url_index_add(struct tree *index, const struct content *content);
void url_index_remove(struct tree *index, const struct content *content);

struct url_match {
    const struct content *content; /* borrowed from the index */
    uint32_t item;
    int64_t file; /* the first of the item's files that matches, from 0 */
    int64_t size; /* of that file; 0 if unknown */
    struct byte_range range;
};

/* The caller frees `matches`. */
struct url_matches {
    struct url_match *matches; /* by content id, then item */
    size_t count, reserved;
};

/* As url_parts_match() decides. Ranges of one file, and files that contents share, give several. */
struct url_matches url_index_find(const struct tree *index, const char *url);

struct url_filter {
    bool (*accepts)(const char *url, const struct byte_range *range, const void *context);
    const void *context;
    size_t enough; /* a content may be left once this many of its items match; 0 finds all */
};

/* Adds to `found` by another rule. The filter sees at least each file that has the path. */
void url_index_search(const struct tree *index, const struct url_parts *request,
                      const struct url_filter *filter, struct url_matches *found);

/* Whether any file is at a host, as url_parts_split() gives it. */
bool url_index_has_host(const struct tree *index, struct text host);

#endif
