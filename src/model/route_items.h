/*
 * Some items of one content, as runs of their positions. Reference-counted and immutable: any
 * thread. NULL is the empty set.
 */
#ifndef GGAP_MODEL_ROUTE_ITEMS_H
#define GGAP_MODEL_ROUTE_ITEMS_H

#include <stdint.h>

#include "model/id.h"

struct route_run {
    uint32_t first, last;
};

struct route_items {
    struct refcount refcount;
    uint64_t fingerprint;
    uint32_t count;
    struct route_run runs[]; /* rising, and apart */
};

/* The positions below `count` that are marked. */
const struct route_items *route_items_create(const bool *marked, uint32_t count);
const struct route_items *route_items_create_all(uint32_t count);

bool route_items_have(const struct route_items *items, uint32_t position);
bool route_items_include(const struct route_items *items, const struct route_items *part);
uint64_t route_items_fingerprint(const struct route_items *items);

/* [[first, last], ...] */
void route_items_write(const struct route_items *items, struct buffer *out);
/* Every position must be below `count`. A NULL value is the empty set. */
bool route_items_read(const json_t *json, uint32_t count, const struct route_items **items,
                      struct error *error);

#endif
