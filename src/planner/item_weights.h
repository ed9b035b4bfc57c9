/* The weights of a content's items, as a zone's traffic has taught them. Any thread. */
#ifndef GGAP_PLANNER_ITEM_WEIGHTS_H
#define GGAP_PLANNER_ITEM_WEIGHTS_H

#include "ledger/zone_forecast.h"

/* By item, for the caller to free. NULL where the stated ones hold, as without a forecast. */
double *item_weights_learn(const struct zone_forecast *forecast, const struct content *content);

/* What one request reads, by those weights. At least 1. */
double item_weights_sum_bytes(const struct zone_forecast *forecast, const struct content *content);
/* The zone's forecast for the content, in such requests an hour. */
double item_weights_count_requests(const struct zone_forecast *forecast,
                                   const struct content *content);

#endif
