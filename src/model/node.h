/* A cache, or a place that only asks. Reference-counted (base/refcount.h) and immutable: any
 * thread. */
#ifndef GGAP_MODEL_NODE_H
#define GGAP_MODEL_NODE_H

#include <stdint.h>

#include "model/fill_mode.h"
#include "model/inventory.h"

#define NODE_NO_SEQ (-1)

enum node_kind {
    NODE_SBS,
    NODE_D2D,
    NODE_SERVER,
};

enum node_trust {
    NODE_TRUST_BY_KIND,
    NODE_TRUST_GRANTED,
    NODE_TRUST_DENIED,
};

struct node_position {
    bool known;
    double latitude, longitude;
};

/* Reference-counted by itself, so that versions of a node share the maps that did not change. */
struct node_map {
    struct refcount refcount;
    struct arena arena;
    struct id_map map;
    double sum; /* of its entries */
};

struct node {
    struct refcount refcount;
    const char *id;
    int64_t capacity;
    const char *zone;
    enum node_kind kind;
    struct node_position position;
    const struct node_map *demand, *neighbors; /* NULL when empty: see node_demand() */
    const struct inventory *holds;             /* NULL when unknown */
    const char *push_url, *serve_url;          /* or NULL */
    double ttl;                                /* seconds; 0 is never */
    bool drain;
    struct fill_mode fill;
    enum node_trust trust; /* see node_is_trusted() */
    int64_t seq;           /* or NODE_NO_SEQ */
};

/* How nodes are read, merged, compared and written: see model/schema.h. */
extern const struct schema node_schema;

/* Reads a whole node, as node_write() gives it. NULL on error. */
const struct node *node_parse(const char *text, size_t length, struct error *error);
/* Canonical JSON, without the fields that have their default. */
void node_write(const struct node *node, struct buffer *out);
bool node_equal(const struct node *left, const struct node *right);
/* True if both give the solver the same input. */
bool node_same_problem(const struct node *left, const struct node *right);

/* Never NULL. */
const struct id_map *node_demand(const struct node *node);
const struct id_map *node_neighbors(const struct node *node);

const char *node_kind_name(enum node_kind kind);

/* Whether others may take its bytes without a digest. By default all but D2D devices are. */
bool node_is_trusted(const struct node *node);

/* Whether that is its push_url. False if either is NULL. */
bool node_pushes_to(const struct node *node, const char *url);

#endif
