/*
 * One node's routes as of one map: their tag, and their text, whole or as a delta. Any thread.
 */
#ifndef GGAP_MODEL_ROUTE_VIEW_H
#define GGAP_MODEL_ROUTE_VIEW_H

#include "model/route_map.h"

/* The tag depends only on the routes, so it is the same after a restart and on every daemon. */
struct route_view {
    const struct route_map *map; /* NULL for none; otherwise the node is in it */
    uint64_t tag;
};

struct route_tag_text {
    char text[24];
};

/* As an ETag, with its quotes. */
struct route_tag_text route_view_format_tag(uint64_t tag);

/* The node's tag in `map`. Given an earlier view, it looks only at what has changed. */
uint64_t route_view_make_tag(const char *node, const struct route_map *map,
                             const struct route_view *earlier);

/* The whole table, or if `base` has a map, the delta from that. */
void route_view_write(const char *node, const struct route_view *view,
                      const struct route_view *base, struct buffer *out);

#endif
