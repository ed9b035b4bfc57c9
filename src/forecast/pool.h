/* Adding up a zone's nodes so that none outweighs the rest without limit. Any thread. */
#ifndef GGAP_FORECAST_POOL_H
#define GGAP_FORECAST_POOL_H

#include "forecast/counts.h"

/* Of the nodes' volumes. The largest is apart, as a sum with it may lose all the others. */
struct pool_census {
    double largest, rest;
    uint32_t active; /* those above 0 */
};

struct pool_census pool_take_census(const double *volumes, uint32_t count);
/* The most that is believed of a node with this volume, one of those counted. */
double pool_limit_volume(const struct pool_census *census, double volume);

/* Derives each node's volume, and each content's shares and requests. */
void pool_derive(struct forecast *forecast);

#endif
