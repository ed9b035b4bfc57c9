/*
 * What a content earns, and what its room costs at the zone's prices, with its items on
 * certain nodes. Any thread.
 */
#ifndef GGAP_EXPLAIN_VALUATION_H
#define GGAP_EXPLAIN_VALUATION_H

#include "explain/content_view.h"
#include "solver/solution.h"

struct valuation {
    struct solution *chosen; /* only its holders: indices into the nodes of the view */
    double earns, costs;
    /* Of the best copies, where demand is measured: their charge an hour, and for how many hours.
     */
    double fetch_charge, horizon;
    size_t copies;
    bool can_earn; /* some item earns something on some node that may hold it */
    bool packed;   /* the copies keep within max_per_node and the room of empty nodes */
};

/* On its planned holders. */
void valuation_planned(struct valuation *valuation, const struct content_view *view);

/*
 * On the nodes where a local search finds it earns most beyond its costs. Every item must fit some
 * node's room.
 */
void valuation_best(struct valuation *valuation, const struct content_view *view);

/* Accepts a zeroed valuation. */
void valuation_clear(struct valuation *valuation);

#endif
