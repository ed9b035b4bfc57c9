/*
 * Who has what in one zone: the source of its nodes' routes. A map shares with the one before it
 * all that has not changed. Reference-counted and immutable: any thread.
 */
#ifndef GGAP_MODEL_ROUTE_MAP_H
#define GGAP_MODEL_ROUTE_MAP_H

#include "model/assignment.h"
#include "model/route_choice.h"

/* It borrows everything. */
struct route_source {
    const struct state *state;
    const struct tree *plans; /* node -> struct plan */
    const char *zone;
    bool untrusted_serve_viewers;
};

struct route_map {
    struct refcount refcount;
    struct tree entries; /* content id -> struct route_entry, if some node holds or awaits it */
    bool untrusted_serve_viewers;

    /* Private: what the entries were made from. */
    struct tree members, catalogue;
};

/*
 * The map that follows `old`, which may be NULL. It compares a few pointers for each node, and
 * works only on what has changed.
 */
const struct route_map *route_map_create(const struct route_source *source,
                                         const struct route_map *old);

/* Its `id` is NULL unless the node is in the zone. It borrows from the map. */
struct route_asker route_map_find_asker(const struct route_map *map, const char *node);

/* Without a map: one content's entry, as far as the asker can reach, for the caller to release. */
const struct route_entry *route_map_make_entry(const struct route_source *source,
                                               const struct content *content,
                                               const struct route_asker *asker);

/* Whether a node differs in anything that a map is made from. It need not exist. */
bool route_map_differs(const struct route_source *before, const struct route_source *after,
                       const char *node);

#endif
