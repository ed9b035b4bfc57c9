/* What lots and contents earn beyond their rent, at fixed prices. Read-only; any thread. */
#ifndef GGAP_SOLVER_PRICES_APPRAISAL_H
#define GGAP_SOLVER_PRICES_APPRAISAL_H

#include "solver/prices/patterns.h"

struct appraisal {
    const struct market *market;
    const struct patterns *patterns; /* optional */
    const double *prices;            /* per byte */
    uint32_t *cheapest;              /* by tier t: the cheapest of the t + 1 largest nodes */
};

/* Borrows its arguments until appraisal_end(). */
struct appraisal appraisal_begin(const struct market *market, const struct patterns *patterns,
                                 const double *prices);
void appraisal_end(struct appraisal *appraisal);

/* The lot's best option, per byte; -INFINITY if it has none. */
double appraisal_rate_lot(const struct appraisal *appraisal, uint32_t index);

/* The content's surplus; -INFINITY if it cannot be placed. */
double appraisal_rate_content(const struct appraisal *appraisal, uint32_t index);

/* The rent of all capacity. */
double appraisal_rent(const struct appraisal *appraisal);

#endif
