/* Solves the Lagrangian subproblems exactly, without smoothing, over the known patterns. */
#include "solver/prices/reduced_profit.h"

#include "base/memory.h"

struct reduced_profits reduced_profit_begin(const struct presolved *presolved,
                                            const struct patterns *patterns, const double *prices)
{
    uint32_t *cheapest = memory_allocate(presolved->node_count, sizeof *cheapest);
    for (uint32_t tier = 0; tier < presolved->node_count; tier++) {
        uint32_t node = presolved->by_capacity[tier];
        cheapest[tier] =
            tier && prices[cheapest[tier - 1]] <= prices[node] ? cheapest[tier - 1] : node;
    }
    return (struct reduced_profits){presolved, patterns, prices, cheapest};
}

void reduced_profit_end(struct reduced_profits *reduced)
{
    free(reduced->cheapest);
}

double reduced_profit_of_class(const struct reduced_profits *reduced, uint32_t index)
{
    const struct presolved *presolved = reduced->presolved;
    const struct item_class *item_class = &presolved->classes[index];
    const struct profit_row *row = &presolved->rows[item_class->row];
    const struct node_value *edges = presolved->edges + row->edges.first;
    const double *prices = reduced->prices;
    double best = -INFINITY;
    if (reduced->patterns)
        patterns_find_best(reduced->patterns, index, prices, &best);
    if (!row->closed)
        best = larger(best, item_class->density * row->other -
                                prices[reduced->cheapest[item_class->fitting - 1]]);
    for (uint32_t slot = 0; slot < row->edges.count; slot++)
        if (presolved->capacity[edges[slot].node] >= item_class->largest)
            best = larger(best, item_class->density * edges[slot].value - prices[edges[slot].node]);
    return best;
}

double reduced_profit_of_content(const struct reduced_profits *reduced, uint32_t index)
{
    const struct presolved_content *content = &reduced->presolved->contents[index];
    double surplus = content->classes.count ? content->offset : -INFINITY;
    for (uint32_t item_class = content->classes.first;
         item_class < content->classes.first + content->classes.count; item_class++)
        surplus += reduced->presolved->classes[item_class].bytes *
                   reduced_profit_of_class(reduced, item_class);
    return surplus;
}

double reduced_profit_total_rent(const struct reduced_profits *reduced)
{
    double rent = 0;
    for (uint32_t node = 0; node < reduced->presolved->node_count; node++)
        rent += reduced->prices[node] * (double)reduced->presolved->capacity[node];
    return rent;
}
