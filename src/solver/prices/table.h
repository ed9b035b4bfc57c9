/*
 * Every item class's options, laid out for the kernel. Contents are grouped in chunks small enough
 * to stay in cache between rating and spreading, and chunks are what threads share out.
 *
 * Beyond the real nodes come node_count *tiers*: tier t stands for the cheapest of the t + 1
 * largest nodes, which serves for every node that a row does not list. Last is a dummy of price 0.
 * One thread owns a table, and its thread pool works on the chunks.
 */
#ifndef GGAP_SOLVER_PRICES_TABLE_H
#define GGAP_SOLVER_PRICES_TABLE_H

#include "solver/prices/kernel.h"
#include "solver/prices/patterns.h"

/* Whether a content is taken: as the prices decide, or whatever they are. */
enum choice {
    CHOICE_FREE,
    CHOICE_IN,
    CHOICE_OUT
};

struct table_source {
    const struct presolved *presolved;
    const struct patterns *patterns; /* optional */
    const uint8_t *choices;          /* enum choice, by content */
    const double *prices;            /* per byte */
    double window;               /* options and contents this far behind at `prices` are left out */
    double unit;                 /* the price that the table counts as 1 */
    const struct budget *budget; /* optional; a table that outlasts it lacks contents */
};

struct table_content {
    double fixed; /* its utility that lanes do not hold, in units x bytes */
    double bytes;
    bool forced;
};

struct table_lane {
    uint32_t content; /* in the chunk; NONE for padding */
    float bytes;
};

struct chunk {
    struct table_content *contents;
    struct slice *slices;
    struct table_lane *lanes;
    int32_t *nodes;
    float *values;
    uint32_t content_count, slice_count;
    size_t entry_count;
};

struct table {
    const struct presolved *presolved;
    struct chunk *chunks;
    uint32_t chunk_count;
    size_t entry_count;
};

struct table *table_create(const struct table_source *source, struct thread_pool *thread_pool);
void table_free(struct table *table);

#endif
