/*
 * The part of a zone's forecast that can bear on its placement, as requests an hour at each node.
 * In full it would have a rate for every node and content. It borrows from the state. One thread.
 */
#ifndef GGAP_PLANNER_FORECAST_RATES_H
#define GGAP_PLANNER_FORECAST_RATES_H

#include "ledger/zone_forecast.h"

struct forecast_rates;

struct content_rate {
    const struct content *content;
    double rate;
};

struct forecast_rates *forecast_rates_create(const struct state *state, const struct zone *zone,
                                             const struct zone_forecast *forecast);
void forecast_rates_free(struct forecast_rates *rates);

/* Those above 0, in order of id. Lent until the next call. */
const struct content_rate *forecast_rates_list(struct forecast_rates *rates, const char *node,
                                               size_t *count);

#endif
