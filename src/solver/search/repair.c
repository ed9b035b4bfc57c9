#include "solver/search/repair.h"

#include "base/memory.h"

/* The share of the rent that room freed by dropping a content is expected to earn again. */
#define REUSE 0.5
enum {
    ROOMY_SAMPLES = 8,
    ITEMS_PER_GLANCE = 8192 /* at the clock */
};

/* Finds nodes with room without looking at all of them each time. */
struct scout {
    struct walker *walker;
    int64_t most_room; /* no node has more */
    uint32_t cursor;
    double least_gain; /* for moving an only copy into idle room, as a share of what it earns */
};

static struct scout scout_begin(struct walker *walker)
{
    return (struct scout){walker, INT64_MAX, 0, 1e-9};
}

static void scout_apply(struct scout *scout, const struct step *step)
{
    layout_apply(scout->walker->layout, step);
    int64_t room = -scout->walker->layout->bins[step->from].excess;
    scout->most_room = room > scout->most_room ? room : scout->most_room;
}

static void scout_drop(struct scout *scout, uint32_t content)
{
    layout_drop_content(scout->walker->layout, content);
    scout->most_room = INT64_MAX;
}

/* Keeps the better of two places; of equal ones, the tighter fit. */
static bool consider(const struct layout *layout, struct step step, struct step *best)
{
    if (!layout_admits(layout, &step) ||
        layout_is_crowded(layout, layout->market->items[step.item].content, step.to))
        return false;
    layout_measure(layout, &step);
    if (best->to == NONE || step.gain > best->gain ||
        (step.gain == best->gain && layout->bins[step.to].excess > layout->bins[best->to].excess))
        *best = step;
    return true;
}

static void consider_unlisted(struct scout *scout, struct step step, struct step *best)
{
    const struct layout *layout = scout->walker->layout;
    int64_t size = layout->market->items[step.item].size, most_room = 0;
    unsigned found = 0;
    for (uint32_t k = 0; k < layout->nowhere; k++) {
        scout->cursor = scout->cursor + 1 < layout->nowhere ? scout->cursor + 1 : 0;
        int64_t room = -layout->bins[scout->cursor].excess;
        most_room = room > most_room ? room : most_room;
        if (room < size)
            continue;
        walker_aim_at(scout->walker, &step, scout->cursor);
        if (consider(layout, step, best) && ++found == ROOMY_SAMPLES)
            return;
    }
    scout->most_room = most_room;
}

/* The best node with room for a lifted copy; `to` is NONE without one. */
static struct step find_room(struct scout *scout, struct step step)
{
    const struct layout *layout = scout->walker->layout;
    const struct market *market = layout->market;
    const struct market_item *item = &market->items[step.item];
    const struct row *row = &market->rows[item->row];
    struct step best = {.to = NONE, .gain = -INFINITY};
    if (item->size > scout->most_room)
        return best;
    for (uint32_t slot = 0; slot < row->edges.count; slot++) {
        step.to = market->edges[row->edges.first + slot].node;
        step.to_slot = slot;
        if (layout->bins[step.to].excess + item->size <= 0)
            consider(layout, step, &best);
    }
    const struct holding *holding = &layout->holdings[step.item];
    bool only_copy = holding->count == (step.from != layout->nowhere);
    if (!row->closed && only_copy &&
        best.gain < market_utility(market, item, NONE) - holding->earned)
        consider_unlisted(scout, step, &best);
    return best;
}

/* The cheapest way to take a copy off its node; for its last copy `nowhere` drops the content. */
static struct step find_exit(struct scout *scout, struct step lifted, double price)
{
    const struct layout *layout = scout->walker->layout;
    const struct market_item *item = &layout->market->items[lifted.item];
    const struct market_content *content = &layout->market->contents[item->content];
    struct step moved = find_room(scout, lifted);
    double earned = layout->earned[item->content];
    if (layout->holdings[lifted.item].count > 1)
        layout_measure(layout, &lifted);
    else
        lifted.gain = REUSE * smaller(earned, price * (content->bytes - (double)item->size)) -
                      earned - content->bonus;
    return moved.gain >= lifted.gain ? moved : lifted;
}

static void relieve_node(struct scout *scout, uint32_t node, double price)
{
    struct layout *layout = scout->walker->layout;
    const struct bin *bin = &layout->bins[node];
    uint32_t count = bin->resident_count;
    struct step *exits = memory_allocate(count, sizeof *exits);
    struct ranked *order = memory_allocate(count, sizeof *order);
    for (uint32_t k = 0; k < count; k++) {
        exits[k] = walker_lift(scout->walker, node, k);
        double relief =
            smaller((double)bin->excess, (double)layout->market->items[exits[k].item].size);
        order[k] = (struct ranked){find_exit(scout, exits[k], price).gain / relief, k};
    }
    ranking_sort(order, count);
    /* Exits compete for room, so the ranking is made anew once half the overload is gone. */
    int64_t goal = bin->excess / 2;
    for (uint32_t k = 0; k < count && bin->excess > goal; k++) {
        struct step lifted = exits[order[k].index];
        if (layout_find_copy(layout, lifted.item, node) == NONE)
            continue;
        struct step step = find_exit(scout, lifted, price);
        if (step.to == layout->nowhere && layout->holdings[step.item].count == 1)
            scout_drop(scout, layout->market->items[step.item].content);
        else
            scout_apply(scout, &step);
    }
    free(exits);
    free(order);
}

void repair_overloads(struct walker *walker, const double *prices)
{
    struct layout *layout = walker->layout;
    struct scout scout = scout_begin(walker);
    if (layout->overloaded)
        layout_list(layout, NULL);
    for (uint32_t node = 0; node < layout->nowhere; node++)
        while (layout->bins[node].excess > 0)
            relieve_node(&scout, node, prices[node]);
}

/* Places the items largest first, as bins are best packed. */
static bool add_content(struct scout *scout, uint32_t index, struct ranked *order)
{
    struct layout *layout = scout->walker->layout;
    const struct market_content *content = &layout->market->contents[index];
    for (uint32_t k = 0; k < content->items.count; k++) {
        uint32_t item = content->items.first + k;
        if (layout->market->items[item].size > scout->most_room)
            return false;
        order[k] = (struct ranked){(double)layout->market->items[item].size, item};
    }
    ranking_sort(order, content->items.count);
    int64_t most_room = scout->most_room;
    bool whole = true;
    for (uint32_t k = 0; whole && k < content->items.count; k++) {
        struct step step =
            find_room(scout, (struct step){order[k].index, layout->nowhere, NONE, 0, 0, 0});
        most_room = k ? most_room : scout->most_room;
        whole = step.to != NONE;
        if (whole)
            layout_apply(layout, &step);
    }
    if (whole && layout->earned[index] + content->bonus > 0)
        return true;
    layout_drop_content(layout, index);
    scout->most_room = most_room;
    return false;
}

static bool add_contents(struct scout *scout)
{
    const struct market *market = scout->walker->market;
    const double *surplus = scout->walker->menu->surplus;
    struct ranked *contents = memory_allocate(market->content_count, sizeof *contents);
    struct ranked *items = memory_allocate(market->longest_content, sizeof *items);
    double room = layout_idle(scout->walker->layout) * (1 + 1e-9);
    uint32_t count = 0;
    for (uint32_t g = 0; g < market->content_count; g++) {
        const struct market_content *content = &market->contents[g];
        if (surplus[g] > -INFINITY && content->bytes <= room &&
            !layout_is_placed(scout->walker->layout, g))
            contents[count++] =
                (struct ranked){content->bonus > 0 ? INFINITY : surplus[g] / content->bytes, g};
    }
    ranking_sort(contents, count);
    bool added = false;
    for (uint32_t k = 0; k < count; k++) {
        double bytes = market->contents[contents[k].index].bytes;
        if (bytes <= room && add_content(scout, contents[k].index, items)) {
            room -= bytes;
            added = true;
        }
    }
    free(contents);
    free(items);
    return added;
}

/* The best use of idle room for a placed item: another copy, or a better place for its only one. */
static struct step find_improvement(struct scout *scout, uint32_t item)
{
    const struct layout *layout = scout->walker->layout;
    const struct holding *holding = &layout->holdings[item];
    struct step best = {.to = NONE, .gain = -INFINITY};
    if (holding->count == 1)
        best = find_room(scout, (struct step){item, holding->node, holding->slot, 0, 0, 0});
    double earned = fabs(holding->earned);
    if (best.gain > scout->least_gain * earned)
        return best;
    best.gain = 0;
    if (holding->count < layout->market->items[item].max_copies)
        best = find_room(scout, (struct step){item, layout->nowhere, NONE, 0, 0, 0});
    best.gain = best.gain > 1e-9 * earned ? best.gain : 0;
    return best;
}

static bool improve_items(struct scout *scout, struct ranked *order, const struct budget *budget)
{
    const struct layout *layout = scout->walker->layout;
    const struct market *market = layout->market;
    uint32_t count = 0;
    for (uint32_t i = 0; i < market->item_count; i++) {
        if (i % ITEMS_PER_GLANCE == ITEMS_PER_GLANCE - 1 && budget_spent(budget))
            break;
        double gain = layout->holdings[i].count ? find_improvement(scout, i).gain : 0;
        if (gain > 0)
            order[count++] = (struct ranked){gain / (double)market->items[i].size, i};
    }
    ranking_sort(order, count);
    for (uint32_t k = 0; k < count; k++) {
        struct step step = find_improvement(scout, order[k].index);
        if (step.gain > 0)
            scout_apply(scout, &step);
    }
    return count > 0;
}

void repair_fill(struct walker *walker, const struct budget *budget)
{
    struct scout scout = scout_begin(walker);
    struct ranked *order = memory_resize(NULL, walker->market->item_count, sizeof *order);
    add_contents(&scout);
    if (improve_items(&scout, order, budget) && !budget_spent(budget))
        improve_items(&scout, order, budget);
    free(order);
}

bool repair_fill_once(struct walker *walker, double least_gain, const struct budget *budget)
{
    struct scout scout = scout_begin(walker);
    struct ranked *order = memory_resize(NULL, walker->market->item_count, sizeof *order);
    scout.least_gain = least_gain;
    bool added = add_contents(&scout), improved = improve_items(&scout, order, budget);
    free(order);
    return added || improved;
}
