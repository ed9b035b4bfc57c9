/* Keeps a forecast within its bounds, by forgetting what is least asked for. One thread. */
#ifndef GGAP_FORECAST_PRUNING_H
#define GGAP_FORECAST_PRUNING_H

#include "forecast/counts.h"

/* What a node has no room for still counts for its zone. */
void pruning_limit_node(struct forecast *forecast, struct node_row *node);

/* Drops the nodes that have left, and the contents and items that have faded or find no room. */
void pruning_limit_zone(struct forecast *forecast);

#endif
