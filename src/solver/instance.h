/*
 * One zone's problem, in indices and flat arrays.
 *
 * Build it in order: each node followed by its neighbours, then each content followed by its
 * askers, allowed nodes and items in any order, each item followed by its utilities. Within one
 * list the nodes must be distinct, in any order. Values are trusted: finite, not negative, sizes
 * from 1 to 2^53. The builder owns the instance; once built it is only read, by any number of
 * threads.
 */
#ifndef GGAP_SOLVER_INSTANCE_H
#define GGAP_SOLVER_INSTANCE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define INSTANCE_UNLIMITED UINT32_MAX
#define INSTANCE_GB 1e9

/* A run of entries in one of the instance's arrays. */
struct span {
    uint32_t first, count;
};

/* A number that belongs to a node: a reach, a request rate or a utility. */
struct node_value {
    uint32_t node;
    double value;
};

struct instance_node {
    int64_t capacity;      /* 0 for a node that only asks, or is drained */
    double far_reach;      /* to nodes that are not listed */
    struct span neighbors; /* in `reaches`; never the node itself, whose reach is 1 */
};

struct instance_rules {
    uint32_t max_copies, max_per_node; /* at least 1, or INSTANCE_UNLIMITED */
    bool pinned;
    bool restricted; /* only the content's allowed nodes may hold it, even if there are none */
};

struct instance_content {
    struct instance_rules rules;
    struct span items;   /* in `items`; at least one */
    struct span askers;  /* in `demands` */
    struct span allowed; /* in `allowed` */
};

struct instance_item {
    int64_t size;
    double weight;
    double other_utility;  /* on nodes that are not listed */
    struct span utilities; /* in `utilities` */
};

/* `content` may be placed only if `needed` is. */
struct instance_need {
    uint32_t content, needed;
};

struct instance {
    uint32_t node_count, content_count, item_count;
    uint32_t reach_count, demand_count, utility_count, allowed_count, need_count;
    struct instance_node *nodes;
    struct instance_content *contents;
    struct instance_item *items;
    struct node_value *reaches, *demands, *utilities;
    uint32_t *allowed;
    struct instance_need *needs;
    struct {
        size_t nodes, contents, items, reaches, demands, utilities, allowed, needs;
    } reserved;
};

struct instance *instance_create(void);
void instance_free(struct instance *instance);

void instance_add_node(struct instance *instance, int64_t capacity, double far_reach);
/* To the last node. The neighbour may be a node that is added later. */
void instance_add_neighbor(struct instance *instance, uint32_t node, double reach);

void instance_add_content(struct instance *instance, struct instance_rules rules);
/* These three add to the last content. */
void instance_add_asker(struct instance *instance, uint32_t node, double rate);
void instance_add_allowed(struct instance *instance, uint32_t node);
void instance_add_item(struct instance *instance, int64_t size, double weight,
                       double other_utility);
/* To the last item. */
void instance_add_utility(struct instance *instance, uint32_t node, double utility);

/* Between two contents that have been added. */
void instance_add_need(struct instance *instance, uint32_t content, uint32_t needed);

/* The most that an item's own utility is on any node. */
double instance_find_best_utility(const struct instance *instance,
                                  const struct instance_item *item);

/* Writes a value for each node: its entry in a span of `listed`, or else `other`. */
void instance_spread_values(const struct instance *instance, const struct node_value *listed,
                            struct span span, double other, double *values);

#endif
