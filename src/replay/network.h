/* The nodes of a replay, numbered as in its trace, and who reaches whom. Immutable: any thread. */
#ifndef GGAP_REPLAY_NETWORK_H
#define GGAP_REPLAY_NETWORK_H

#include "replay/copies.h"
#include "replay/trace.h"

#define REPLAY_MOST_DISTANCES 32

struct replay_layout {
    const struct state *problem; /* or NULL. Unless it has nodes, the trace's stand on a ring */
    int64_t capacity;            /* of each node that has a disk; 0 keeps the problem's... */
    double scale;                /* ...times this */
    double reach[REPLAY_MOST_DISTANCES]; /* by distance on the ring; the last covers the rest */
    size_t reach_count;
    const struct fill_mode *fill; /* NULL keeps the problem's, and is on_demand on a ring */
};

struct replay_node {
    const struct node *node;
    int64_t capacity;
    struct span zone;          /* the numbers of its nodes */
    struct span homes;         /* in the network's `homes`: those of them that have a disk */
    struct node_value *listed; /* the neighbours that it names, sorted by number */
    uint32_t listed_count;
    double others; /* the reach of the rest of its zone */
};

struct replay_network {
    const struct state *state; /* the problem with these nodes, and without their inventories */
    struct replay_node *nodes;
    uint32_t *homes;
    uint32_t count, home_count;
    double capacity; /* of all nodes */
};

struct replay_network *replay_network_create(const struct replay_trace *trace,
                                             const struct replay_layout *layout);
void replay_network_free(struct replay_network *network);

/* The share of a byte's backhaul that is saved if `holder` serves it to `node`. */
double replay_network_get_reach(const struct replay_network *network, uint32_t node,
                                uint32_t holder);

/* With a reach of 0, and no copy, it is the origin. */
struct replay_source {
    struct replay_copy *copy;
    double reach;
};

/* The best of a file's holders for a node, itself included. Of equals, the last by id. */
struct replay_source replay_network_find_nearest(const struct replay_network *network,
                                                 uint32_t node, const struct replay_copies *copies,
                                                 uint32_t file);

#endif
