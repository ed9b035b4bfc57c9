/*
 * One content's demand, seen from the nodes that could serve it. Loading a content costs its
 * askers' neighbour lists, or less, and never the zone's size. For the checker only; one thread per
 * struct.
 */
#ifndef GGAP_SOLVER_CHECK_DEMAND_H
#define GGAP_SOLVER_CHECK_DEMAND_H

#include "solver/instance.h"

struct check_demand {
    const struct instance *instance;
    const struct node_value *askers;
    uint32_t asker_count;
    double far_rate; /* requests served by a copy on a node that no asker lists */
    uint32_t *near;  /* the askers themselves and the nodes they list, each once */
    uint32_t near_count;
    struct check_server *servers; /* by node */
    struct check_link *links;
    size_t link_count, reserved_links;
    struct check_tally *tallies; /* by asker */
    uint32_t *tallied;
    /* The zone's neighbour lists reversed, each made when first needed. */
    size_t *first_lister;       /* by node, and one more */
    struct node_value *listers; /* the nodes that list it, itself among them, and their reach */
    bool is_reversed;           /* the content in hand is read through them, and has no links */
    uint32_t *asker_at;         /* then, by node: its place among the askers plus one, or 0 */
};

void check_demand_init(struct check_demand *demand, const struct instance *instance);
void check_demand_release(struct check_demand *demand);
void check_demand_load(struct check_demand *demand, const struct instance_content *content);

/*
 * The same, if only check_demand_served() is to follow, on parts of these holders. It costs the
 * askers and those who list each holder, where that is less.
 */
void check_demand_load_for(struct check_demand *demand, const struct instance_content *content,
                           const uint32_t *holders, uint32_t count);

bool check_demand_is_near(const struct check_demand *demand, uint32_t node);

/* The sum over askers of rate times the best reach to these distinct nodes, at least one. */
double check_demand_served(struct check_demand *demand, const uint32_t *holders, uint32_t count);

#endif
