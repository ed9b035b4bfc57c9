/*
 * How often a whole zone asks for contents and titles, in requests an hour. Building it reads all
 * the zone's stated demand once, so that each answer is then a few lookups. It borrows from the
 * state. One thread at a time.
 */
#ifndef GGAP_EXPLAIN_POPULARITY_H
#define GGAP_EXPLAIN_POPULARITY_H

#include "ledger/zone_forecast.h"
#include "model/demand.h"

struct popularity {
    const struct state *state;
    const struct zone *zone;
    const struct zone_forecast *forecast; /* NULL where no traffic is measured */

    /* Private. */
    json_t *sums; /* an id in nodes' demand -> the sum of their rates */
    struct demand_terms terms;
};

struct demand_rates {
    double stated, forecast;
};

/* The zone must exist. */
void popularity_build(struct popularity *popularity, const struct state *state, const char *zone);
void popularity_clear(struct popularity *popularity);

struct demand_rates popularity_of_content(struct popularity *popularity,
                                          const struct content *content);
struct demand_rates popularity_of_title(struct popularity *popularity, const char *title);

#endif
