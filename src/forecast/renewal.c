/* The steps of a renewal, in order. */
#include <math.h>

#include "base/memory.h"
#include "forecast/arrivals.h"
#include "forecast/mixture.h"
#include "forecast/new_rows.h"
#include "forecast/pool.h"
#include "forecast/pruning.h"

struct forecast *forecast_renew(const struct forecast *last, const struct forecast_sample *samples,
                                size_t count, double clock)
{
    struct forecast *empty = last ? NULL : memory_allocate(1, sizeof *empty);
    struct forecast *next = new_rows_add(last ? last : empty, samples, count);
    free(empty);
    arrivals_count(next, samples, count, fmax(clock, next->clock));
    pruning_limit_zone(next);
    pool_derive(next);
    mixture_derive(next);
    return next;
}

void forecast_free(struct forecast *forecast)
{
    if (!forecast)
        return;
    for (uint32_t node = 0; node < forecast->node_count; node++)
        free(forecast->nodes[node].entries);
    free(forecast->nodes);
    free(forecast->contents);
    free(forecast->items);
    free(forecast);
}
