/* How a content's bytes divide among its items, in the whole zone. One thread. */
#ifndef GGAP_FORECAST_ITEM_SHARES_H
#define GGAP_FORECAST_ITEM_SHARES_H

#include "forecast/counts.h"

/* Start from {0}. */
struct item_batch {
    struct item_bytes *rows;
    size_t count, reserved;
};

/* Ignores a count without an item. `left` is as counts_spread() gives it. */
void item_shares_note(struct item_batch *batch, const struct forecast_count *count, float bytes,
                      const struct by_half_life *left);
/* Decays the forecast's rows, adds the batch to them, and frees it. */
void item_shares_add(struct forecast *forecast, struct item_batch *batch,
                     const struct by_half_life *decay);

int item_shares_compare(const void *left, const void *right);

#endif
