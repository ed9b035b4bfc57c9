#include "solver/search/walker.h"

#include "base/memory.h"

struct walker *walker_create(const struct market *market, const struct patterns *patterns,
                             const uint8_t *choices, uint64_t seed)
{
    struct walker *walker = memory_allocate(1, sizeof *walker);
    walker->market = market;
    walker->layout = layout_create(market);
    walker->menu = menu_create(market, patterns, choices);
    walker->random.state = seed;
    walker->planned_on =
        memory_allocate((size_t)market->node_count + 1, sizeof *walker->planned_on);
    for (unsigned k = 0; k < WALKER_LUCK_LEVELS; k++)
        walker->luck[k] = -logf(((float)k + 0.5F) / WALKER_LUCK_LEVELS);
    return walker;
}

void walker_free(struct walker *walker)
{
    layout_free(walker->layout);
    menu_free(walker->menu);
    free(walker->plan);
    free(walker->planned_on);
    free(walker);
}
