/* Settles a core whose slots are the placement's own copies and the nodes with room. */
#include "solver/dense/top_up.h"

#include <string.h>

#include "base/memory.h"
#include "solver/dense/settle.h"

/* A node's price counts as at least this, in the network's scale. */
#define LOWEST_PRICE 0.01
enum {
    MOST_TURNS = 6
};

static bool can_earn(const struct network *network, uint32_t content)
{
    struct span sets = network->shape.by_content[content];
    const struct network_content *facts = &network->contents[content];
    bool is_asked = network->instance->contents[content].askers.count > 0;
    for (uint32_t set = sets.first; set < sets.first + sets.count; set++)
        if ((is_asked && network->shape.sets[set].weight > 0) ||
            network->classes[set].best_stated > 0)
            return true;
    return facts->offset > 0 || network->instance->contents[content].rules.pinned;
}

/* A content that earns nothing may stay where it is, but is not worth a byte of fetching. */
static struct solution *drop_worthless(const struct network *network, const struct history *history,
                                       const struct solution *solution)
{
    const struct instance *instance = network->instance;
    struct solution *kept = solution_create(instance, solution->first_holder[instance->item_count]);
    for (uint32_t g = 0, count = 0; g < instance->content_count; g++) {
        struct span items = instance->contents[g].items;
        bool stays = can_earn(network, g) || !history_needs_fetch(history, solution, items);
        for (uint32_t i = items.first; i < items.first + items.count; i++) {
            for (uint32_t k = solution->first_holder[i]; stays && k < solution->first_holder[i + 1];
                 k++)
                kept->holders[count++] = solution->holders[k];
            kept->first_holder[i + 1] = count;
        }
    }
    return kept;
}

static bool end_overloads(struct sweep *sweep, const struct history *history,
                          const struct budget *budget)
{
    const struct network *network = sweep->core->network;
    double *sizes = memory_allocate(network->instance->node_count, sizeof *sizes);
    for (uint32_t node = 0; node < network->instance->node_count; node++)
        sizes[node] = smaller(NETWORK_HIGHEST_RATE,
                              LOWEST_PRICE + history->start->prices[node] * network->per_scale);
    struct budget hurry = budget_share(budget, 0.5);
    bool is_done = settle_overloads(sweep, sizes, &hurry, budget);
    free(sizes);
    return is_done;
}

/* NULL if it changes nothing, or if time runs out before it has a valid placement. */
static struct solution *take_turn(const struct slot_source *source, const struct history *history,
                                  double least_gain, const struct budget *budget)
{
    struct core *core = core_create(source, NULL, budget);
    if (!core)
        return NULL;
    struct sweep *sweep = sweep_create(core, NULL, source->seed);
    size_t nodes = source->network->instance->node_count;
    int64_t *before = memory_copy(sweep->excess, nodes, sizeof *before);
    bool is_valid = !source->breaks_rules || end_overloads(sweep, history, budget);
    if (is_valid)
        settle_fill(sweep, least_gain, budget);
    bool changed =
        source->breaks_rules || memcmp(before, sweep->excess, nodes * sizeof *before) != 0;
    struct solution *solution = is_valid && changed ? core_export(core) : NULL;
    free(before);
    sweep_free(sweep);
    core_free(core);
    return solution;
}

/* A turn may free room that the next one can use. */
struct solution *top_up_placement(const struct network *network, const struct history *history,
                                  const struct solution *solution, struct mend_terms terms,
                                  const struct budget *budget)
{
    uint32_t items = network->instance->item_count;
    struct solution *mended = drop_worthless(network, history, solution);
    bool changed =
        mended->first_holder[items] < solution->first_holder[items] && !terms.breaks_rules;
    for (unsigned turn = 0; turn < MOST_TURNS; turn++) {
        struct slot_source source = {
            .network = network, .start = mended, .breaks_rules = terms.breaks_rules && !turn};
        struct solution *next = take_turn(&source, history, terms.least_gain, budget);
        if (!next)
            break;
        solution_free(mended);
        mended = next;
        changed = true;
    }
    if (changed)
        return mended;
    solution_free(mended);
    return NULL;
}
