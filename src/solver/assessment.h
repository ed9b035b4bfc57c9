/* Comparing placements of a zone that already has one: by pins, utility and bytes. Any thread. */
#ifndef GGAP_SOLVER_ASSESSMENT_H
#define GGAP_SOLVER_ASSESSMENT_H

#include "solver/history.h"

/* A placement, as the independent check sees it. */
struct assessment {
    struct solution *solution; /* owned */
    bool is_valid;
    uint32_t pins;
    double utility;
    double fetched; /* bytes */
};

/* Takes the solution. */
struct assessment assessment_create(const struct instance *instance, const struct history *history,
                                    struct solution *solution);

/* Whether it is valid, and has more pins, or as many and at most `share` less utility. */
bool assessment_is_within(const struct assessment *assessment, uint32_t pins, double utility,
                          double share);

/* The placement that fetches least, of those offered so far that are close to a fresh one. */
struct cheapest {
    const struct assessment *fresh;
    double stability;
    struct assessment best; /* without a solution until one is close enough */
};

/* A changed placement aims at this much, which leaves some `stability` for noise to use up. */
double assessment_aim(const struct cheapest *cheapest);

/* Takes the offer's solution, if any, and says whether it meets the aim. */
bool assessment_offer(struct cheapest *cheapest, struct assessment offer);

#endif
