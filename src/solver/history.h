/* What a zone had before this solve. Its maker owns it; while solving it is only read. */
#ifndef GGAP_SOLVER_HISTORY_H
#define GGAP_SOLVER_HISTORY_H

#include "solver/solution.h"

/* Only holders are read from the two solutions, and they may break any rule. */
struct history {
    struct solution *start;   /* the placement to keep if it can be kept, and its prices */
    struct solution *present; /* the copies that cost nothing: on their nodes, or on their way */
    bool has_prices;          /* else some node is new, and the prices are only a guess */
    bool is_restored;         /* all of `start` was taken away, and has just come back */
    /* Optional: numbers that last from one solve to the next, and what the last one left. */
    uint64_t *node_keys, *content_keys;
    const struct warm_start *warm_start;
    /*
     * Only where demand is measured. By node: the utility that a GB must earn to pay for its fetch
     * from the origin. By content: what that is multiplied by.
     */
    double *fetch_charges, *charge_factors;
};

/* What a kept placement needs. */
struct mend_terms {
    bool breaks_rules; /* the placement is not valid as it is */
    bool lacks_pins;   /* make room for the missing ones */
    double least_gain; /* for moving an only copy into idle room, as a share of what it earns */
};

static inline bool history_has_copy(const struct history *history, uint32_t item, uint32_t node)
{
    const struct solution *present = history->present;
    for (uint32_t k = present->first_holder[item]; k < present->first_holder[item + 1]; k++)
        if (present->holders[k] == node)
            return true;
    return false;
}

/* Whether a solution has a copy of one of these items that is not present. */
static inline bool history_needs_fetch(const struct history *history,
                                       const struct solution *solution, struct span items)
{
    for (uint32_t i = items.first; i < items.first + items.count; i++)
        for (uint32_t k = solution->first_holder[i]; k < solution->first_holder[i + 1]; k++)
            if (!history_has_copy(history, i, solution->holders[k]))
                return true;
    return false;
}

#endif
