#include "solver/paper/settle.h"

#include <string.h>

#include "base/memory.h"
#include "solver/engine.h"
#include "solver/ranking.h"

/* Items handled between looks at the clock, so that even a spent budget places something. */
enum {
    STRIDE = 4096
};

struct settler {
    const struct bins *bins;
    struct profits *profits;
    struct ranked *order; /* groups, by falling profit for each byte */
    uint32_t order_count;
    uint32_t *pins; /* by item, like `node_of` and `best` */
    uint32_t *best;
    double best_profit;
    /* The placement being made. */
    uint32_t *node_of;
    int64_t *room;  /* by node */
    uint32_t *held; /* by node: items of the group being placed */
    long double total_room;
    double profit;
    struct ranked *items; /* of the group being placed, largest first */
    uint32_t cursor;      /* the bin that last took an item with no better place */
    uint64_t steps;
    bool out_of_time;
};

static bool take_step(struct settler *settler, const struct budget *budget)
{
    if (++settler->steps % STRIDE == 0 && budget_spent(budget))
        settler->out_of_time = true;
    return !settler->out_of_time;
}

/* Whether pins fit together is a packing problem, which the other engine already solves. */
static void pack_pins(struct settler *settler, struct solver_settings settings,
                      const struct budget *budget)
{
    struct instance pins = *settler->bins->instance;
    pins.contents = memory_copy(pins.contents, pins.content_count, sizeof *pins.contents);
    for (uint32_t k = 0; k < pins.content_count; k++) {
        struct instance_content *content = &pins.contents[k];
        content->rules.max_copies = 1;
        if (!content->rules.pinned) {
            content->rules.restricted = true;
            content->allowed.count = 0;
        }
    }
    settings.gap = larger(settings.gap, 0.01);
    struct solution *solution = engine_solve(&pins, &settings, budget);
    for (uint32_t item = 0; item < pins.item_count; item++)
        if (solution_copies(solution, item))
            settler->pins[item] = solution->holders[solution->first_holder[item]];
    solution_free(solution);
    free(pins.contents);
}

/* Returns the group that could earn most, or NONE. */
static uint32_t rank_groups(struct settler *settler, const struct budget *budget)
{
    const struct bins *bins = settler->bins;
    struct ranked richest = {0, NONE};
    for (uint32_t group = 0; group < bins->group_count && !settler->out_of_time; group++) {
        struct span items = bins_content(bins, group)->items;
        double worth = 0;
        for (uint32_t k = 0; k < items.count && take_step(settler, budget); k++) {
            profits_load(settler->profits, items.first + k);
            worth += profits_ceiling(settler->profits);
        }
        if (worth > 0)
            settler->order[settler->order_count++] =
                (struct ranked){worth / (double)bins->group_sizes[group], group};
        if (worth > richest.score)
            richest = (struct ranked){worth, group};
    }
    ranking_sort(settler->order, settler->order_count);
    return richest.index;
}

/* Offers the loaded item a node, and says whether it could go there. */
static bool offer_node(const struct settler *settler, uint32_t node, struct ranked *best)
{
    const struct profits *profits = settler->profits;
    const struct instance *instance = profits->instance;
    if (settler->room[node] < instance->items[profits->item].size ||
        settler->held[node] >= instance->contents[profits->content].rules.max_per_node ||
        !profits_admits(profits, node))
        return false;
    if (profits_at(profits, node) > best->score)
        *best = (struct ranked){profits_at(profits, node), node};
    return true;
}

/* The best node with room for the loaded item. Most nodes are alike to it, so one of them will do.
 */
static uint32_t choose_node(struct settler *settler, uint32_t wish)
{
    const struct profits *profits = settler->profits;
    const struct bins *bins = settler->bins;
    struct span utilities = bins->instance->items[profits->item].utilities;
    struct ranked best = {-1, NONE};
    if (wish != NONE && offer_node(settler, wish, &best))
        return wish;
    for (uint32_t k = 0; k < profits->near_count; k++)
        offer_node(settler, profits->near[k], &best);
    for (uint32_t k = 0; k < utilities.count; k++)
        offer_node(settler, bins->instance->utilities[utilities.first + k].node, &best);
    for (uint32_t k = 0; k < bins->count && best.score < profits_elsewhere(profits); k++) {
        settler->cursor = (settler->cursor + 1) % bins->count;
        offer_node(settler, bins->nodes[settler->cursor], &best);
    }
    return best.index;
}

/* Returns what the item earns there. */
static double put_item(struct settler *settler, uint32_t item, uint32_t node)
{
    int64_t size = settler->bins->instance->items[item].size;
    settler->node_of[item] = node;
    settler->room[node] -= size;
    settler->total_room -= (long double)size;
    profits_load(settler->profits, item);
    return profits_at(settler->profits, node);
}

static void remove_item(struct settler *settler, uint32_t item)
{
    int64_t size = settler->bins->instance->items[item].size;
    settler->room[settler->node_of[item]] += size;
    settler->total_room += (long double)size;
    settler->node_of[item] = NONE;
}

/* Places the whole group, or none of it. */
static void place_group(struct settler *settler, uint32_t group, const uint32_t *wishes,
                        const struct budget *budget)
{
    const struct bins *bins = settler->bins;
    struct span items = bins_content(bins, group)->items;
    if (settler->out_of_time || settler->node_of[items.first] != NONE ||
        bins->group_sizes[group] > settler->total_room)
        return;
    for (uint32_t k = 0, item = items.first; k < items.count; k++, item++)
        settler->items[k] = (struct ranked){(double)bins->instance->items[item].size, item};
    ranking_sort(settler->items, items.count);
    uint32_t placed = 0;
    double profit = 0;
    for (; placed < items.count && take_step(settler, budget); placed++) {
        uint32_t item = settler->items[placed].index;
        profits_load(settler->profits, item);
        uint32_t node = choose_node(settler, wishes ? wishes[item] : NONE);
        if (node == NONE)
            break;
        profit += put_item(settler, item, node);
        settler->held[node]++;
    }
    for (uint32_t k = 0; k < placed; k++) {
        settler->held[settler->node_of[settler->items[k].index]] = 0;
        if (placed < items.count)
            remove_item(settler, settler->items[k].index);
    }
    settler->profit += placed == items.count ? profit : 0;
}

void settle_around(struct settler *settler, const uint32_t *groups, uint32_t count,
                   const uint32_t *wishes, const struct budget *budget)
{
    const struct instance *instance = settler->bins->instance;
    settler->out_of_time = false;
    settler->steps = 0;
    settler->profit = 0;
    settler->total_room = settler->bins->total_capacity;
    for (uint32_t node = 0; node < instance->node_count; node++)
        settler->room[node] = instance->nodes[node].capacity;
    for (uint32_t item = 0; item < instance->item_count; item++) {
        settler->node_of[item] = NONE;
        if (settler->pins[item] != NONE)
            put_item(settler, item, settler->pins[item]);
    }
    for (uint32_t k = 0; k < count; k++)
        place_group(settler, groups[k], wishes, budget);
    for (uint32_t k = 0; k < settler->order_count; k++)
        place_group(settler, settler->order[k].index, NULL, budget);
    if (settler->profit > settler->best_profit) {
        settler->best_profit = settler->profit;
        memcpy(settler->best, settler->node_of, instance->item_count * sizeof *settler->best);
    }
}

struct settler *settle_begin(const struct bins *bins, struct profits *profits,
                             const struct solver_settings *settings, const struct budget *budget)
{
    const struct instance *instance = bins->instance;
    struct settler *settler = memory_allocate(1, sizeof *settler);
    *settler = (struct settler){
        .bins = bins,
        .profits = profits,
        .order = memory_allocate(bins->group_count, sizeof(struct ranked)),
        .pins = memory_allocate(instance->item_count, sizeof(uint32_t)),
        .best = memory_allocate(instance->item_count, sizeof(uint32_t)),
        .best_profit = -1,
        .node_of = memory_allocate(instance->item_count, sizeof(uint32_t)),
        .room = memory_allocate(instance->node_count, sizeof(int64_t)),
        .held = memory_allocate(instance->node_count, sizeof(uint32_t)),
        .items = memory_allocate(instance->item_count, sizeof(struct ranked)),
    };
    for (uint32_t item = 0; item < instance->item_count; item++)
        settler->pins[item] = NONE;
    struct budget share = budget_share(budget, 0.4);
    if (bins->has_pins)
        pack_pins(settler, *settings, &share);
    share = budget_share(budget, 0.5);
    uint32_t richest = rank_groups(settler, &share);
    settle_around(settler, NULL, 0, NULL, budget);
    /* Small, dense groups can shut out a large one that is worth more than all of them. */
    if (richest != NONE && settler->node_of[bins_content(bins, richest)->items.first] == NONE)
        settle_around(settler, &richest, 1, NULL, budget);
    return settler;
}

uint32_t *settle_end(struct settler *settler)
{
    uint32_t *best = settler->best;
    free(settler->order);
    free(settler->pins);
    free(settler->node_of);
    free(settler->room);
    free(settler->held);
    free(settler->items);
    free(settler);
    return best;
}
