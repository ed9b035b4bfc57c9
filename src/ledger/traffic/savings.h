/* The bytes that a zone has served, filled and saved, over time. Any thread. */
#ifndef GGAP_LEDGER_TRAFFIC_SAVINGS_H
#define GGAP_LEDGER_TRAFFIC_SAVINGS_H

#include <jansson.h>

#include "base/buffer.h"
#include "base/refcount.h"

/* Their order is stored. */
enum savings_part {
    SAVINGS_LOCAL,
    SAVINGS_NEIGHBOR,
    SAVINGS_ORIGIN,
    SAVINGS_UNATTRIBUTED,   /* asked for, and served from a source that was not reported */
    SAVINGS_NEIGHBOR_SAVED, /* neighbours' bytes times their reach */
    SAVINGS_FILLED,
    SAVINGS_FILL_COST,
    SAVINGS_PREDICTED,
    SAVINGS_UNCATALOGUED,
    SAVINGS_PARTS,
};

/* Bytes, taken to be spread evenly over a time. No sum overflows, and up to 2^53 all are exact. */
struct savings {
    double start, end; /* seconds since 1970; `end` is later, or else both are 0 and so is all */
    double bytes[SAVINGS_PARTS];
};

/* No bytes yet. An instant is taken as a millisecond. */
struct savings savings_create(double start, double end);
double savings_get_asked(const struct savings *savings);
/* Below 0 if prefetching has cost more than was saved. */
double savings_get_saved(const struct savings *savings);
/* Also widens the sum's time to cover the other's. */
void savings_add(struct savings *sum, const struct savings *added);
/* What falls at or after a time. */
struct savings savings_cut(const struct savings *savings, double since);
/* Adds to cell i what falls between bounds i and i + 1. The bounds rise, and enclose its time. */
void savings_spread(const struct savings *savings, const double *bounds, size_t cell_count,
                    struct savings *cells);

/* One JSON value. */
void savings_save(const struct savings *savings, struct buffer *out);
bool savings_load(const json_t *json, struct savings *savings);

/* Reference-counted and immutable. It has under 2,000 entries, which are longer with age. */
struct savings_history {
    struct refcount refcount;
    struct savings total;
    size_t count, folded;     /* the first `folded` are in order, and do not overlap */
    struct savings entries[]; /* the rest are as they were added */
};

/* A new history. `last` may be NULL. */
const struct savings_history *savings_history_add(const struct savings_history *last,
                                                  const struct savings *added, size_t count);
/* One JSON value. Loading gives NULL if it is damaged. */
void savings_history_save(const struct savings_history *history, struct buffer *out);
const struct savings_history *savings_history_load(const json_t *json);

#endif
