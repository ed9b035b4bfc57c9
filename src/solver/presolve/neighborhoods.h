/*
 * Each node's reach in one form: a floor that any holder gives, and the holders that give more,
 * best first, the node itself among them. Used by one thread while a presolved model is built.
 */
#ifndef GGAP_SOLVER_PRESOLVE_NEIGHBORHOODS_H
#define GGAP_SOLVER_PRESOLVE_NEIGHBORHOODS_H

#include "solver/budget.h"
#include "solver/instance.h"
#include "solver/ranking.h"

/* Up to this many nodes, a list with values below its "*" is written out for every node. */
#define NEIGHBORHOODS_EXPANSION_LIMIT 256

struct neighborhoods {
    double *floor;
    struct span *better;
    struct ranked *gains; /* by holder: its reach less the floor */
    bool is_exact;        /* no list was trimmed */
};

/*
 * Keeps `limit` holders for each node; the floor then stands for the rest, by their mean. The nodes
 * that are left once the meter is spent get none.
 */
void neighborhoods_build(struct neighborhoods *neighborhoods, const struct instance *instance,
                         uint32_t limit, struct budget_meter *meter);
void neighborhoods_release(struct neighborhoods *neighborhoods);

/*
 * Rewrites `listed` values, with `other` for unlisted nodes, as gains over a floor, best first.
 * `gains` needs room for every node. Returns how many there are.
 */
uint32_t neighborhoods_normalise(const struct instance *instance, const struct node_value *listed,
                                 uint32_t count, double *other, struct ranked *gains);

#endif
