/* The first step of renewing a forecast. Any thread. */
#ifndef GGAP_FORECAST_NEW_ROWS_H
#define GGAP_FORECAST_NEW_ROWS_H

#include "forecast/counts.h"

/* A copy, for the caller to free, with an empty row for each new node and content. */
struct forecast *new_rows_add(const struct forecast *last, const struct forecast_sample *samples,
                              size_t count);

/* A node that has sent nothing. */
struct node_row new_rows_begin_node(uint64_t key);

#endif
