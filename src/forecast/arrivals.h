/* Adding samples to a forecast that is being renewed. One thread. */
#ifndef GGAP_FORECAST_ARRIVALS_H
#define GGAP_FORECAST_ARRIVALS_H

#include "forecast/counts.h"

/*
 * After new_rows_add(): learns from how well it foresaw the samples, moves its clock on, and counts
 * them. What is derived is then out of date.
 */
void arrivals_count(struct forecast *forecast, const struct forecast_sample *samples, size_t count,
                    double clock);

#endif
