/*
 * One node's routes, as its agent keeps them: for each content, its files and the best few nodes
 * that have them. Reference-counted; only the sole owner of a new table or copy may change it, and
 * after that any thread may read it.
 */
#ifndef GGAP_MODEL_ROUTE_TABLE_H
#define GGAP_MODEL_ROUTE_TABLE_H

#include "base/tree.h"
#include "model/route_entry.h"

struct route_table {
    struct refcount refcount;
    struct tree entries; /* content id -> struct route_entry */
    struct tree urls;    /* of the definitions' contents: see model/url_index.h */
    bool untrusted_serve_viewers;
};

/* O(1). NULL gives an empty table. */
struct route_table *route_table_copy(const struct route_table *table);

/* Retains the entry. NULL removes the content. */
void route_table_put(struct route_table *table, const char *content,
                     const struct route_entry *entry);

#endif
