/* What the moves of one search share. One thread owns a walker. */
#ifndef GGAP_SOLVER_SEARCH_WALKER_H
#define GGAP_SOLVER_SEARCH_WALKER_H

#include "base/random.h"
#include "solver/search/menu.h"

enum {
    WALKER_LUCK_LEVELS = 256
};

struct walker {
    const struct market *market;
    struct layout *layout;
    struct menu *menu;
    struct random random;
    double temperature;
    uint64_t work; /* about one for each step rated */
    /* A change of whole contents while it is being rated: */
    struct step *plan;
    uint32_t plan_length;
    size_t plan_reserved;
    uint32_t *planned_on;           /* by node */
    float luck[WALKER_LUCK_LEVELS]; /* quantiles of the exponential distribution */
};

/* With an empty layout. Borrows its arguments. */
struct walker *walker_create(const struct market *market, const struct patterns *patterns,
                             const uint8_t *choices, uint64_t seed);
void walker_free(struct walker *walker);

static inline uint32_t walker_below(struct walker *walker, uint32_t limit)
{
    return random_below(&walker->random, limit);
}

/* The least gain that the next move needs: the Metropolis rule, drawn in advance. */
static inline double walker_threshold(struct walker *walker)
{
    return -walker->temperature * walker->luck[walker_below(walker, WALKER_LUCK_LEVELS)];
}

/* Points a step at an offer; for "any node", at one of them. */
static inline void walker_aim(struct walker *walker, struct step *step, struct offer offer)
{
    const struct market *market = walker->market;
    const struct market_item *item = &market->items[step->item];
    if (offer.node == NONE) {
        offer.node = walker->menu->cheap[walker_below(walker, walker->menu->cheap_count)];
        if (market->capacity[offer.node] < item->size)
            offer.node = market->by_capacity[walker_below(walker, market->lots[item->lot].fitting)];
        offer.slot = market_find_slot(market, item->row, offer.node);
    }
    step->to = offer.node;
    step->to_slot = offer.slot;
}

/* Points a step at a node, or at `nowhere`. */
static inline void walker_aim_at(const struct walker *walker, struct step *step, uint32_t node)
{
    step->to = node;
    step->to_slot =
        node == walker->layout->nowhere
            ? NONE
            : market_find_slot(walker->market, walker->market->items[step->item].row, node);
}

/* Where the item can be for no fee: a span in the history's present holders. */
static inline struct span walker_homes(const struct walker *walker, uint32_t item)
{
    const struct history *history = walker->layout->history;
    if (!history)
        return (struct span){0, 0};
    return (struct span){history->present->first_holder[item],
                         solution_copies(history->present, item)};
}

/* A step that takes a resident of a node nowhere, yet. */
static inline struct step walker_lift(const struct walker *walker, uint32_t node, uint32_t position)
{
    const struct layout *layout = walker->layout;
    struct resident resident = layout->bins[node].residents[position];
    uint32_t slot = walker->market->has_copies ? layout->copies[resident.copy].slot : NONE;
    return (struct step){resident.item, node, slot, layout->nowhere, NONE, 0};
}

#endif
