#include "solver/prices/appraisal.h"

#include "base/memory.h"

struct appraisal appraisal_begin(const struct market *market, const struct patterns *patterns,
                                 const double *prices)
{
    uint32_t *cheapest = memory_allocate(market->node_count, sizeof *cheapest);
    for (uint32_t tier = 0; tier < market->node_count; tier++) {
        uint32_t node = market->by_capacity[tier];
        cheapest[tier] =
            tier && prices[cheapest[tier - 1]] <= prices[node] ? cheapest[tier - 1] : node;
    }
    return (struct appraisal){market, patterns, prices, cheapest};
}

void appraisal_end(struct appraisal *appraisal)
{
    free(appraisal->cheapest);
}

double appraisal_rate_lot(const struct appraisal *appraisal, uint32_t index)
{
    const struct market *market = appraisal->market;
    const struct lot *lot = &market->lots[index];
    const struct row *row = &market->rows[lot->row];
    const struct node_value *edges = market->edges + row->edges.first;
    const double *prices = appraisal->prices;
    double best = -INFINITY;
    if (appraisal->patterns)
        patterns_find_best(appraisal->patterns, index, prices, &best);
    if (!row->closed)
        best =
            larger(best, lot->density * row->other - prices[appraisal->cheapest[lot->fitting - 1]]);
    for (uint32_t slot = 0; slot < row->edges.count; slot++)
        if (market->capacity[edges[slot].node] >= lot->largest)
            best = larger(best, lot->density * edges[slot].value - prices[edges[slot].node]);
    return best;
}

double appraisal_rate_content(const struct appraisal *appraisal, uint32_t index)
{
    const struct market_content *content = &appraisal->market->contents[index];
    double surplus = content->lots.count ? content->offset : -INFINITY;
    for (uint32_t lot = content->lots.first; lot < content->lots.first + content->lots.count; lot++)
        surplus += appraisal->market->lots[lot].bytes * appraisal_rate_lot(appraisal, lot);
    return surplus;
}

double appraisal_rent(const struct appraisal *appraisal)
{
    double rent = 0;
    for (uint32_t node = 0; node < appraisal->market->node_count; node++)
        rent += appraisal->prices[node] * (double)appraisal->market->capacity[node];
    return rent;
}
