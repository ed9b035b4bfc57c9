/* Greedy placement by profit per byte, for instances that the paper does not cover. */
#include "solver/paper/fallback.h"

#include <string.h>

#include "base/memory.h"
#include "solver/engine.h"
#include "solver/ranking.h"

/* Items handled between looks at the clock, so that even a spent budget places something. */
enum {
    STRIDE = 4096
};

struct fallback {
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

static bool take_step(struct fallback *fallback, const struct budget *budget)
{
    if (++fallback->steps % STRIDE == 0 && budget_spent(budget))
        fallback->out_of_time = true;
    return !fallback->out_of_time;
}

/* Whether pins fit together is a packing problem, which `auto` already solves. */
static void pack_pins(struct fallback *fallback, struct solver_settings settings,
                      const struct budget *budget)
{
    struct instance pins = *fallback->bins->instance;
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
            fallback->pins[item] = solution->holders[solution->first_holder[item]];
    solution_free(solution);
    free(pins.contents);
}

/* Returns the group that could earn most, or NONE. */
static uint32_t rank_groups(struct fallback *fallback, const struct budget *budget)
{
    const struct bins *bins = fallback->bins;
    struct ranked most_valuable = {0, NONE};
    for (uint32_t group = 0; group < bins->group_count && !fallback->out_of_time; group++) {
        struct span items = bins_content(bins, group)->items;
        double worth = 0;
        for (uint32_t k = 0; k < items.count && take_step(fallback, budget); k++) {
            profits_load(fallback->profits, items.first + k);
            worth += profits_ceiling(fallback->profits);
        }
        if (worth > 0)
            fallback->order[fallback->order_count++] =
                (struct ranked){worth / (double)bins->group_sizes[group], group};
        if (worth > most_valuable.score)
            most_valuable = (struct ranked){worth, group};
    }
    ranking_sort(fallback->order, fallback->order_count);
    return most_valuable.index;
}

/* Says whether the loaded item may go on the node, and keeps the node if it is the best so far. */
static bool offer_node(const struct fallback *fallback, uint32_t node, struct ranked *best)
{
    const struct profits *profits = fallback->profits;
    const struct instance *instance = profits->instance;
    if (fallback->room[node] < instance->items[profits->item].size ||
        fallback->held[node] >= instance->contents[profits->content].rules.max_per_node ||
        !profits_admits(profits, node))
        return false;
    if (profits_at(profits, node) > best->score)
        *best = (struct ranked){profits_at(profits, node), node};
    return true;
}

/* The best node with room for the loaded item. Of the nodes where it earns alike, any will do. */
static uint32_t choose_node(struct fallback *fallback, uint32_t preferred)
{
    const struct profits *profits = fallback->profits;
    const struct bins *bins = fallback->bins;
    struct span utilities = bins->instance->items[profits->item].utilities;
    struct ranked best = {-1, NONE};
    if (preferred != NONE && offer_node(fallback, preferred, &best))
        return preferred;
    for (uint32_t k = 0; k < profits->near_count; k++)
        offer_node(fallback, profits->near[k], &best);
    for (uint32_t k = 0; k < utilities.count; k++)
        offer_node(fallback, bins->instance->utilities[utilities.first + k].node, &best);
    for (uint32_t k = 0; k < bins->count && best.score < profits_elsewhere(profits); k++) {
        fallback->cursor = (fallback->cursor + 1) % bins->count;
        offer_node(fallback, bins->nodes[fallback->cursor], &best);
    }
    return best.index;
}

/* Returns what the item earns there. */
static double put_item(struct fallback *fallback, uint32_t item, uint32_t node)
{
    int64_t size = fallback->bins->instance->items[item].size;
    fallback->node_of[item] = node;
    fallback->room[node] -= size;
    fallback->total_room -= (long double)size;
    profits_load(fallback->profits, item);
    return profits_at(fallback->profits, node);
}

static void remove_item(struct fallback *fallback, uint32_t item)
{
    int64_t size = fallback->bins->instance->items[item].size;
    fallback->room[fallback->node_of[item]] += size;
    fallback->total_room += (long double)size;
    fallback->node_of[item] = NONE;
}

/* Places the whole group, or none of it. */
static void place_group(struct fallback *fallback, uint32_t group, const uint32_t *preferred,
                        const struct budget *budget)
{
    const struct bins *bins = fallback->bins;
    struct span items = bins_content(bins, group)->items;
    if (fallback->out_of_time || fallback->node_of[items.first] != NONE ||
        bins->group_sizes[group] > fallback->total_room)
        return;
    for (uint32_t k = 0, item = items.first; k < items.count; k++, item++)
        fallback->items[k] = (struct ranked){(double)bins->instance->items[item].size, item};
    ranking_sort(fallback->items, items.count);
    uint32_t placed = 0;
    double profit = 0;
    for (; placed < items.count && take_step(fallback, budget); placed++) {
        uint32_t item = fallback->items[placed].index;
        profits_load(fallback->profits, item);
        uint32_t node = choose_node(fallback, preferred ? preferred[item] : NONE);
        if (node == NONE)
            break;
        profit += put_item(fallback, item, node);
        fallback->held[node]++;
    }
    for (uint32_t k = 0; k < placed; k++) {
        fallback->held[fallback->node_of[fallback->items[k].index]] = 0;
        if (placed < items.count)
            remove_item(fallback, fallback->items[k].index);
    }
    fallback->profit += placed == items.count ? profit : 0;
}

void fallback_place(struct fallback *fallback, const uint32_t *groups, uint32_t count,
                    const uint32_t *preferred, const struct budget *budget)
{
    const struct instance *instance = fallback->bins->instance;
    fallback->out_of_time = false;
    fallback->steps = 0;
    fallback->profit = 0;
    fallback->total_room = fallback->bins->total_capacity;
    for (uint32_t node = 0; node < instance->node_count; node++)
        fallback->room[node] = instance->nodes[node].capacity;
    for (uint32_t item = 0; item < instance->item_count; item++) {
        fallback->node_of[item] = NONE;
        if (fallback->pins[item] != NONE)
            put_item(fallback, item, fallback->pins[item]);
    }
    for (uint32_t k = 0; k < count; k++)
        place_group(fallback, groups[k], preferred, budget);
    for (uint32_t k = 0; k < fallback->order_count; k++)
        place_group(fallback, fallback->order[k].index, NULL, budget);
    if (fallback->profit > fallback->best_profit) {
        fallback->best_profit = fallback->profit;
        memcpy(fallback->best, fallback->node_of, instance->item_count * sizeof *fallback->best);
    }
}

struct fallback *fallback_begin(const struct bins *bins, struct profits *profits,
                                const struct solver_settings *settings, const struct budget *budget)
{
    const struct instance *instance = bins->instance;
    struct fallback *fallback = memory_allocate(1, sizeof *fallback);
    *fallback = (struct fallback){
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
        fallback->pins[item] = NONE;
    struct budget share = budget_share(budget, 0.4);
    if (bins->has_pins)
        pack_pins(fallback, *settings, &share);
    share = budget_share(budget, 0.5);
    uint32_t most_valuable = rank_groups(fallback, &share);
    fallback_place(fallback, NULL, 0, NULL, budget);
    /* Small, dense groups can shut out a large one that is worth more than all of them. */
    if (most_valuable != NONE &&
        fallback->node_of[bins_content(bins, most_valuable)->items.first] == NONE)
        fallback_place(fallback, &most_valuable, 1, NULL, budget);
    return fallback;
}

uint32_t *fallback_end(struct fallback *fallback)
{
    uint32_t *best = fallback->best;
    free(fallback->order);
    free(fallback->pins);
    free(fallback->node_of);
    free(fallback->room);
    free(fallback->held);
    free(fallback->items);
    free(fallback);
    return best;
}
