/* A request's path and query, split first and decoded after, so "%2F" stays data. Any thread. */
#ifndef GGAP_HTTP_TARGET_H
#define GGAP_HTTP_TARGET_H

#include <stdbool.h>
#include <stddef.h>

#define HTTP_MAX_SEGMENTS 16
#define HTTP_MAX_QUERY 16

struct http_target {
    char *storage;
    size_t segment_count, query_count;
    const char *segments[HTTP_MAX_SEGMENTS];
    struct {
        const char *name, *value;
    } query[HTTP_MAX_QUERY];
};

/* Returns NULL, or a constant sentence on what is wrong. Clear the target either way. */
const char *http_target_parse(struct http_target *target, const char *text);
void http_target_clear(struct http_target *target);

/* Whether the path fits `pattern`. If so, `parameters` has the segments that braces matched. */
bool http_target_match(const struct http_target *target, const char *pattern,
                       const char *parameters[HTTP_MAX_SEGMENTS]);

/* NULL if absent. */
const char *http_target_query(const struct http_target *target, const char *name);

/* The first query parameter that is not a word of `allowed` (which may be NULL), or NULL. */
const char *http_target_unknown_query(const struct http_target *target, const char *allowed);

/* `text` percent-encoded, for a path segment or a query value. The caller frees it. */
char *http_target_encode(const char *text);

#endif
