/*
 * Not in the paper: a plain greedy placement that keeps every rule, with one copy of each item.
 * It stands in, or completes the paper's answer, where there is no guarantee. One thread per
 * struct.
 */
#ifndef GGAP_SOLVER_PAPER_FALLBACK_H
#define GGAP_SOLVER_PAPER_FALLBACK_H

#include "solver/budget.h"
#include "solver/paper/bins.h"
#include "solver/paper/profits.h"
#include "solver/solver.h"

struct fallback;

/* Packs the pins, and makes a first placement. Borrows `bins` and `profits`. */
struct fallback *fallback_begin(const struct bins *bins, struct profits *profits,
                                const struct solver_settings *settings,
                                const struct budget *budget);

/*
 * Makes another: the pins, then these groups, then whatever else fits. `preferred` gives each item
 * of the instance the node to try first, or NONE.
 */
void fallback_place(struct fallback *fallback, const uint32_t *groups, uint32_t count,
                    const uint32_t *preferred, const struct budget *budget);

/* Frees the fallback. The caller frees the result: by item, its best node or NONE. */
uint32_t *fallback_end(struct fallback *fallback);

#endif
