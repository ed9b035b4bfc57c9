/*
 * Gets one file ready for a viewer who has asked for it: links it if it is stored, and fetches it
 * if it is planned and awaits viewers. It blocks. One thread for each call.
 */
#ifndef GGAP_AGENT_FILL_ON_DEMAND_H
#define GGAP_AGENT_FILL_ON_DEMAND_H

#include "agent/fill/download.h"

#define ON_DEMAND_NEIGHBORS 3

/* One of the items that have the file. */
struct on_demand_use {
    struct pair key;
    int64_t position;
    const char *version; /* that the neighbours hold; empty if it has none */
};

struct on_demand_order {
    const struct location *location;
    const struct on_demand_use *uses; /* none to look for a stored file only */
    size_t use_count;
    bool may_fetch;
    struct neighbor
        neighbors[ON_DEMAND_NEIGHBORS]; /* trusted ones, and then none with a serve_url */
    struct download_observer observer;
};

enum on_demand_result {
    ON_DEMAND_DECLINED,
    ON_DEMAND_LINKED, /* it was stored already */
    ON_DEMAND_FETCHED,
};

/* `broken` says which neighbours failed. The client's `cancel` ends the questions to origins. */
enum on_demand_result on_demand_get(struct cache *cache, const struct source_client *client,
                                    const struct on_demand_order *order,
                                    bool broken[ON_DEMAND_NEIGHBORS]);

#endif
