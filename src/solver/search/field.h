/*
 * Where contents are few and large, which ones to take matters more than where their items go. A
 * field is the most promising selections, each with prices and a bound of its own. One thread
 * calls it, and lends the work to the pricing's team.
 */
#ifndef GGAP_SOLVER_SEARCH_FIELD_H
#define GGAP_SOLVER_SEARCH_FIELD_H

#include "solver/prices/pricing.h"

struct candidate {
    uint8_t *choices; /* enum choice, by content; none is free */
    double *prices;
    double bound; /* on the utility of this selection */
};

struct field {
    struct candidate *candidates; /* by falling bound */
    uint32_t count;
    double bound; /* on every placement; INFINITY if nothing is proved */
};

bool field_is_worth_trying(const struct market *market);

/*
 * About `wanted` candidates. Since a selection that needs every byte seldom packs, some leave
 * unused a part of `idle`, the bytes that the best placement leaves.
 */
struct field field_create(const struct pricing *pricing, uint32_t wanted, double idle,
                          const struct budget *budget);
void field_release(struct field *field);

#endif
