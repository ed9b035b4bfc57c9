/*
 * Where one lot's copies should go under given prices: a small facility-location problem, solved
 * by adding, dropping and exchanging copies. A workspace for one thread; it borrows the market.
 */
#ifndef GGAP_SOLVER_MARKET_COVER_H
#define GGAP_SOLVER_MARKET_COVER_H

#include "solver/market/market.h"

/* Closes one slot and opens another; either may be NONE. */
struct cover_change {
    uint32_t close, open;
    double gain; /* utility less rent, per byte */
};

struct cover {
    const struct market *market;
    const struct lot *lot;
    /* The chosen slots: none only if the lot fits in no slot. */
    uint32_t *open, open_count;
    double value; /* what they earn, in the row's units */
    double net;   /* utility less rent, per byte */
    /* Each slot's best change from there. */
    struct cover_change *changes;
    uint32_t change_count;

    /* Private. By slot: */
    double *rent, *loss, *saved;
    bool *is_open;
    /* By client: */
    double *best, *second;
    uint32_t *server;
};

struct cover *cover_create(const struct market *market);
void cover_free(struct cover *cover);

/* Finds a local optimum, from the `start` slots or from none. Prices are per byte. */
void cover_solve(struct cover *cover, const struct lot *lot, const double *prices,
                 const uint32_t *start, uint32_t start_count);

#endif
