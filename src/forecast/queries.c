/* What can be read from a forecast. */
#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "forecast/mixture.h"

uint32_t forecast_count_nodes(const struct forecast *forecast)
{
    return forecast->node_count;
}

uint32_t forecast_count_contents(const struct forecast *forecast)
{
    return forecast->content_count;
}

uint64_t forecast_get_node_key(const struct forecast *forecast, uint32_t node)
{
    return forecast->nodes[node].key;
}

uint64_t forecast_get_content_key(const struct forecast *forecast, uint32_t content)
{
    return forecast->contents[content].key;
}

uint32_t forecast_find_node(const struct forecast *forecast, uint64_t key)
{
    return counts_find(forecast->nodes, forecast->node_count, sizeof *forecast->nodes, key);
}

uint32_t forecast_find_content(const struct forecast *forecast, uint64_t key)
{
    return counts_find(forecast->contents, forecast->content_count, sizeof *forecast->contents,
                       key);
}

struct forecast_total forecast_get_total(const struct forecast *forecast, uint32_t content)
{
    const struct content_row *row = &forecast->contents[content];
    return (struct forecast_total){.rate = (double)row->rate * row->request_bytes,
                                   .bytes = (double)row->requests * row->request_bytes,
                                   .request_bytes = row->request_bytes};
}

double forecast_get_horizon(const struct forecast *forecast)
{
    return forecast->horizon;
}

double forecast_get_volume(const struct forecast *forecast, uint32_t node)
{
    return forecast->nodes[node].volume;
}

double forecast_get_pooled_rate(const struct forecast *forecast, uint32_t node, uint32_t content)
{
    const struct content_row *row = &forecast->contents[content];
    struct by_half_life shares = mixture_predict_pooled(forecast, &forecast->nodes[node], row);
    return counts_sum(&shares) * forecast->nodes[node].volume * row->request_bytes;
}

static struct forecast_rate predict_own(const struct forecast *forecast,
                                        const struct node_row *node, const struct node_entry *entry)
{
    struct by_half_life shares = mixture_predict_own(forecast, node, entry);
    double rate =
        counts_sum(&shares) * node->volume * forecast->contents[entry->content].request_bytes;
    return (struct forecast_rate){entry->content, (float)fmin(rate, FLT_MAX)};
}

static int compare_entries(const void *left, const void *right)
{
    const struct node_entry *first = left, *second = right;
    return (first->content > second->content) - (first->content < second->content);
}

double forecast_get_rate(const struct forecast *forecast, uint32_t node, uint32_t content)
{
    const struct node_row *row = &forecast->nodes[node];
    const struct node_entry *entry = bsearch(&(struct node_entry){.content = content}, row->entries,
                                             row->entry_count, sizeof *entry, compare_entries);
    return forecast_get_pooled_rate(forecast, node, content) +
           (entry ? predict_own(forecast, row, entry).rate : 0);
}

uint32_t forecast_list_own_rates(const struct forecast *forecast, uint32_t node,
                                 struct forecast_rate *rates)
{
    const struct node_row *row = &forecast->nodes[node];
    for (uint32_t k = 0; k < row->entry_count; k++)
        rates[k] = predict_own(forecast, row, &row->entries[k]);
    return row->entry_count;
}
