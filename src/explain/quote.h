/*
 * What a surveyed content earns, and what its room costs at the zone's prices, with its items on
 * certain nodes. Any thread.
 */
#ifndef GGAP_EXPLAIN_QUOTE_H
#define GGAP_EXPLAIN_QUOTE_H

#include "explain/survey.h"

struct quote_item {
    uint32_t *nodes; /* indices into the survey's */
    size_t count, reserved;
};

struct quote {
    struct quote_item *items;
    uint32_t item_count;
    double earns, costs;
    size_t copies;
    bool can_earn; /* some item earns something on some node that may hold it */
    bool packed;   /* the copies keep within max_per_node and the room of empty nodes */
};

/* On its planned holders. */
void quote_planned(struct quote *quote, const struct survey *survey);

/*
 * On the nodes where a local search finds it earns most beyond its cost. Every item must fit some
 * node's room.
 */
void quote_best(struct quote *quote, const struct survey *survey);

/* Accepts a zeroed quote. */
void quote_clear(struct quote *quote);

#endif
