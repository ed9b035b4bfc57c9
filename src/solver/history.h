/* What a zone had before this solve. Its maker owns it; while solving it is only read. */
#ifndef GGAP_SOLVER_HISTORY_H
#define GGAP_SOLVER_HISTORY_H

#include "solver/solution.h"

/* Only holders are read from the two solutions, and they may break any rule. */
struct history {
    struct solution *start;   /* the placement to keep if it can be kept, and its prices */
    struct solution *present; /* the copies that cost nothing: on their nodes, or on their way */
    bool has_prices;          /* else some node is new, and the prices are only a guess */
};

static inline bool history_has_copy(const struct history *history, uint32_t item, uint32_t node)
{
    const struct solution *present = history->present;
    for (uint32_t k = present->first_holder[item]; k < present->first_holder[item + 1]; k++)
        if (present->holders[k] == node)
            return true;
    return false;
}

#endif
