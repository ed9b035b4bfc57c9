/*
 * Which of a node's rates count for a content: its own, its title's, and those of the contents that
 * need it. It borrows from the state. Any thread.
 */
#ifndef GGAP_MODEL_DEMAND_H
#define GGAP_MODEL_DEMAND_H

#include "model/state.h"

enum demand_origin {
    DEMAND_OWN,
    DEMAND_TITLE,
    DEMAND_DEPENDENTS,
    DEMAND_ORIGINS,
};

/* An id in nodes' demand, and what its rate is multiplied by. */
struct demand_term {
    const char *id;
    double factor;
    enum demand_origin origin;
};

/* Start from {0}, and free `terms`. */
struct demand_terms {
    struct demand_term *terms;
    size_t count, reserved;
    bool pinned; /* the content is, or one that needs it */
};

/* Replaces what `terms` had. */
void demand_list_terms(const struct state *state, const struct content *content,
                       struct demand_terms *terms);

/*
 * From the sum of the terms of each origin. Someone who states rates for a video and for its audio
 * counts the same viewers in both, so those two are not added.
 */
static inline double demand_combine(const double sums[DEMAND_ORIGINS])
{
    double own = sums[DEMAND_OWN], implied = sums[DEMAND_DEPENDENTS];
    return sums[DEMAND_TITLE] + (own > implied ? own : implied);
}

/* The rate for a title that, shared out among its contents, adds up to the sum of their rates. */
static inline double demand_of_title(double rates, double shares)
{
    return shares > 0 ? rates / shares : rates;
}

/* Requests an hour at one node. */
double demand_at_node(const struct demand_terms *terms, const struct node *node);

#endif
