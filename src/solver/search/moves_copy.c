/* Moves of single copies. */
#include "solver/search/moves.h"

/* How often the copy that makes room goes to the first one's node, in a hundred. */
enum {
    SWAP_PERCENT = 60
};

static struct offer draw_single(struct walker *walker, const struct dish *dish, uint32_t among)
{
    /* The lower of two draws leans towards the better places. */
    uint64_t bits = random_next(&walker->random);
    uint64_t first = bits >> 32, second = bits & UINT32_MAX;
    return walker->menu
        ->offers[dish->singles.first + ((first < second ? first : second) * among >> 32)];
}

static struct offer draw_toggle(struct walker *walker, const struct dish *dish)
{
    /* Now and then a settled place, so that an item which strayed can return. */
    struct span span = dish->toggles;
    if (!span.count || (dish->pattern.count && walker_below(walker, 16) == 0))
        span = dish->pattern;
    return walker->menu->offers[span.first + walker_below(walker, span.count)];
}

/* Chooses where a lifted copy goes. */
static void choose_target(struct walker *walker, struct step *step, bool desperate)
{
    const struct layout *layout = walker->layout;
    const struct market_item *item = &walker->market->items[step->item];
    const struct dish *dish = &walker->menu->dishes[item->lot];
    if (layout->holdings[step->item].count > 1) {
        if (dish->toggles.count || dish->pattern.count) {
            struct offer offer = draw_toggle(walker, dish);
            if (!layout_holds_slot(layout, step->item, offer.slot))
                walker_aim(walker, step, offer);
        }
        return;
    }
    uint32_t among = desperate || dish->near < 2 ? dish->singles.count : dish->near;
    struct offer offer = draw_single(walker, dish, among);
    if (offer.node == step->from && among > 1 && !walker->menu->loose_count)
        offer = walker->menu->offers[dish->singles.first + 1 + walker_below(walker, among - 1)];
    if (offer.node != step->from)
        walker_aim(walker, step, offer);
}

/* For an item that may have extra copies: switches one place on or off, and perhaps another. */
static void choose_toggles(struct walker *walker, struct step *step, const struct dish *dish)
{
    const struct layout *layout = walker->layout;
    struct offer first = draw_toggle(walker, dish);
    if (layout_holds_slot(layout, step->item, first.slot)) {
        step->from = first.node;
        step->from_slot = first.slot;
        choose_target(walker, step, false);
        return;
    }
    walker_aim(walker, step, first);
    struct offer second = draw_toggle(walker, dish);
    if (layout_holds_slot(layout, step->item, second.slot)) {
        step->from = second.node;
        step->from_slot = second.slot;
    } else if (walker_below(walker, 8)) {
        step->from = layout->nowhere;
        step->from_slot = NONE;
    }
}

/* The menu knows nothing of fees, so an item that has left a free place must be led back to it. */
static bool choose_home(struct walker *walker, struct step *step)
{
    const struct layout *layout = walker->layout;
    struct span homes = walker_homes(walker, step->item);
    if (!homes.count || walker_below(walker, 2))
        return false;
    uint32_t node =
        layout->history->present->holders[homes.first + walker_below(walker, homes.count)];
    if (layout_find_copy(layout, step->item, node) != NONE)
        return false;
    if (walker->market->items[step->item].max_copies > 1 && walker_below(walker, 2)) {
        step->from = layout->nowhere;
        step->from_slot = NONE;
    }
    walker_aim_at(walker, step, node);
    return true;
}

bool moves_propose(struct walker *walker, struct step *step)
{
    const struct menu *menu = walker->menu;
    const struct layout *layout = walker->layout;
    walker->work++;
    if (!menu->item_count)
        return false;
    uint32_t item = menu->items[walker_below(walker, menu->item_count)];
    const struct holding *holding = &layout->holdings[item];
    *step = (struct step){item, holding->node, holding->slot, layout->nowhere, NONE, 0};
    if (choose_home(walker, step))
        return true;
    const struct dish *dish = &menu->dishes[walker->market->items[item].lot];
    if (walker->market->has_copies && holding->count &&
        (dish->toggles.count || dish->pattern.count) &&
        (dish->near < 2 || holding->count > 1 || walker_below(walker, 2)))
        choose_toggles(walker, step, dish);
    else
        choose_target(walker, step, false);
    return true;
}

/* Where max_per_node bars a step, two items of the content can still change places. */
static bool try_sibling(struct walker *walker, struct step *step)
{
    struct layout *layout = walker->layout;
    const struct market *market = walker->market;
    const struct market_content *content = &market->contents[market->items[step->item].content];
    if (!content->max_per_node || step->from == layout->nowhere)
        return false;
    uint32_t item = content->items.first + walker_below(walker, content->items.count);
    const struct holding *holding = &layout->holdings[item];
    struct step back = {item, holding->node, holding->slot, 0, 0, 0};
    walker_aim_at(walker, step, holding->node);
    walker_aim_at(walker, &back, step->from);
    if (item == step->item || !layout_admits(layout, step) || !layout_admits(layout, &back))
        return false;
    layout_measure(layout, step);
    layout_measure(layout, &back);
    int64_t bytes = market->items[step->item].size - market->items[item].size;
    if (step->gain + back.gain - layout_charge(layout, step->from, -bytes) -
            layout_charge(layout, step->to, bytes) <=
        walker_threshold(walker))
        return false;
    layout_apply(layout, step);
    layout_apply(layout, &back);
    return true;
}

/* Tries a step together with one that takes another copy off its target. */
static bool try_with_partner(struct walker *walker, const struct step *step, double vacating,
                             double threshold)
{
    struct layout *layout = walker->layout;
    walker->work++;
    struct step partner =
        walker_lift(walker, step->to, walker_below(walker, layout->bins[step->to].resident_count));
    if (walker_below(walker, 100) < SWAP_PERCENT)
        walker_aim_at(walker, &partner, step->from);
    else
        choose_target(walker, &partner, false);
    if (partner.item == step->item || !layout_rate(layout, &partner))
        return false;
    int64_t size = walker->market->items[partner.item].size;
    int64_t bytes = walker->market->items[step->item].size - size;
    double charge = partner.to == step->from ? layout_charge(layout, step->from, -bytes)
                                             : vacating + layout_charge(layout, partner.to, size);
    if (step->gain + partner.gain - charge - layout_charge(layout, step->to, bytes) <= threshold)
        return false;
    layout_apply(layout, &partner);
    layout_apply(layout, step);
    return true;
}

static bool try_step(struct walker *walker, struct step *step)
{
    struct layout *layout = walker->layout;
    if (!layout_rate(layout, step))
        return walker->market->has_crowding && try_sibling(walker, step);
    int64_t size = walker->market->items[step->item].size;
    double threshold = walker_threshold(walker),
           vacating = layout_charge(layout, step->from, -size);
    if (step->gain - vacating - layout_charge(layout, step->to, size) > threshold) {
        layout_apply(layout, step);
        return true;
    }
    for (unsigned k = 0; k < 2 && k < layout->bins[step->to].resident_count; k++)
        if (try_with_partner(walker, step, vacating, threshold))
            return true;
    return false;
}

bool moves_shift(struct walker *walker)
{
    struct step step;
    return moves_propose(walker, &step) && try_step(walker, &step);
}

bool moves_relieve(struct walker *walker, uint32_t node)
{
    uint32_t residents = walker->layout->bins[node].resident_count;
    walker->work++;
    if (!residents)
        return false;
    struct step step = walker_lift(walker, node, walker_below(walker, residents));
    choose_target(walker, &step, true);
    return try_step(walker, &step);
}
