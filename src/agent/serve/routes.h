/*
 * Where a file can be had, from the table that the daemon last sent. A lookup never waits for the
 * daemon, and holds a lock only to take a reference. Any thread.
 */
#ifndef GGAP_AGENT_SERVE_ROUTES_H
#define GGAP_AGENT_SERVE_ROUTES_H

#include "model/pair.h"
#include "model/route_ranking.h"
#include "model/route_table.h"

struct route_file {
    struct pair key;     /* content and item */
    const char *version; /* the item's, or NULL */
    int64_t position;    /* in the item, from 0 */
    int64_t size;        /* or -1, as for the files of a long numbered row */
    struct byte_range range;
    bool has_digest; /* as has every file of its item */
    bool is_own;     /* this node holds it, or it is planned here, whatever its fill */
};

struct route {
    struct route_file *files; /* all that match */
    size_t file_count;
    /* Other nodes that are not silent, have a serve_url and are in reach; the best first. */
    struct route_node *nodes;
    size_t node_count;
    const struct route_table *table; /* one reference, for the texts */
};

struct routes;

/* With an empty table. Borrows the node's id, and its --origin, which may be NULL. */
struct routes *routes_create(const char *node, const char *origin);
void routes_free(struct routes *routes);

/*
 * `url` is absolute, without the parameters that are ignored. `asked` is NULL or unknown unless the
 * request is for one range with both its ends. Clear the route even if it has no file.
 */
void routes_find(struct routes *routes, const char *url, const struct byte_range *asked,
                 struct route *found);
/* Accepts a zeroed route, and leaves one. */
void route_clear(struct route *route);

/* Whether some file of the table is at the URL's host and port. */
bool routes_know_origin(struct routes *routes, const char *url);

/* The present table, for the caller to release. */
const struct route_table *routes_get_table(struct routes *routes);
/* Retains it. */
void routes_set_table(struct routes *routes, const struct route_table *table);

#endif
