/* Greedy steps that end every overload, and then put the room that is left to use. */
#include "solver/search/repair.h"

#include "base/invariant.h"
#include "base/memory.h"

/* The share of the rent that room freed by dropping a content is expected to earn again. */
#define REUSE 0.5
enum {
    ROOMY_SAMPLES = 8 /* nodes with room to compare, among those where an item earns alike */
};

/* Finds nodes with room without looking at all of them each time. */
struct room_finder {
    struct annealing_state *state;
    int64_t most_room; /* no node has more */
    uint32_t cursor;
    struct budget_meter *meter;
    double least_gain; /* for moving an only copy into idle room, as a share of what it earns */
};

static struct room_finder finder_begin(struct annealing_state *state)
{
    return (struct room_finder){state, INT64_MAX, 0, &state->meter, 1e-9};
}

static void finder_apply(struct room_finder *finder, const struct step *step)
{
    layout_apply(finder->state->layout, step);
    int64_t room = -finder->state->layout->bins[step->from].excess;
    finder->most_room = room > finder->most_room ? room : finder->most_room;
}

static void finder_drop(struct room_finder *finder, uint32_t content)
{
    layout_drop_content(finder->state->layout, content);
    finder->most_room = INT64_MAX;
}

/* Keeps the better of two places; of equal ones, the tighter fit. */
static bool consider(const struct layout *layout, struct step step, struct step *best)
{
    if (!layout_admits(layout, &step) ||
        layout_is_at_limit(layout, layout->presolved->items[step.item].content, step.to))
        return false;
    layout_measure(layout, &step);
    if (best->to == NONE || step.gain > best->gain ||
        (step.gain == best->gain && layout->bins[step.to].excess > layout->bins[best->to].excess))
        *best = step;
    return true;
}

static void consider_unlisted(struct room_finder *finder, struct step step, struct step *best)
{
    const struct layout *layout = finder->state->layout;
    int64_t size = layout->presolved->items[step.item].size, most_room = 0;
    unsigned found = 0;
    for (uint32_t k = 0; k < layout->nowhere; k++) {
        finder->cursor = finder->cursor + 1 < layout->nowhere ? finder->cursor + 1 : 0;
        int64_t room = -layout->bins[finder->cursor].excess;
        most_room = room > most_room ? room : most_room;
        if (room < size)
            continue;
        annealing_state_target_node(finder->state, &step, finder->cursor);
        if (consider(layout, step, best) && ++found == ROOMY_SAMPLES)
            return;
    }
    finder->most_room = most_room;
    budget_meter_spent(finder->meter, layout->nowhere);
}

/* The best node with room for the step's copy; `to` is NONE without one. */
static struct step find_room(struct room_finder *finder, struct step step)
{
    const struct layout *layout = finder->state->layout;
    const struct presolved *presolved = layout->presolved;
    const struct presolved_item *item = &presolved->items[step.item];
    const struct profit_row *row = &presolved->rows[item->row];
    struct step best = {.to = NONE, .gain = -INFINITY};
    if (item->size > finder->most_room ||
        budget_meter_spent(finder->meter, 1 + (size_t)row->edges.count))
        return best;
    for (uint32_t slot = 0; slot < row->edges.count; slot++) {
        step.to = presolved->edges[row->edges.first + slot].node;
        step.to_slot = slot;
        if (layout->bins[step.to].excess + item->size <= 0)
            consider(layout, step, &best);
    }
    const struct holding *holding = &layout->holdings[step.item];
    bool only_copy = holding->count == (step.from != layout->nowhere);
    if (!row->closed && only_copy &&
        best.gain < presolved_utility(presolved, item, NONE) - holding->earned)
        consider_unlisted(finder, step, &best);
    return best;
}

/* The cheapest way to take a copy off its node; for its last copy `nowhere` drops the content. */
static struct step find_removal(struct room_finder *finder, struct step removal, double price)
{
    const struct layout *layout = finder->state->layout;
    const struct presolved_item *item = &layout->presolved->items[removal.item];
    const struct presolved_content *content = &layout->presolved->contents[item->content];
    struct step moved = find_room(finder, removal);
    double earned = layout->earned[item->content];
    if (layout->holdings[removal.item].count > 1)
        layout_measure(layout, &removal);
    else
        removal.gain = REUSE * smaller(earned, price * (content->bytes - (double)item->size)) -
                       earned - content->bonus;
    return moved.gain >= removal.gain ? moved : removal;
}

static void relieve_node(struct room_finder *finder, uint32_t node, double price)
{
    struct layout *layout = finder->state->layout;
    const struct layout_bin *bin = &layout->bins[node];
    uint32_t count = bin->resident_count;
    assert(count > 0);
    struct step *removals = memory_allocate(count, sizeof *removals);
    struct ranked *order = memory_allocate(count, sizeof *order);
    for (uint32_t k = 0; k < count; k++) {
        removals[k] = annealing_state_removal(finder->state, node, k);
        double relief =
            smaller((double)bin->excess, (double)layout->presolved->items[removals[k].item].size);
        order[k] = (struct ranked){find_removal(finder, removals[k], price).gain / relief, k};
    }
    ranking_sort(order, count);
    /* Moved copies compete for room, so the ranking is made anew once half the overload is gone. */
    int64_t goal = bin->excess / 2;
    for (uint32_t k = 0; k < count && bin->excess > goal && !finder->meter->spent; k++) {
        struct step removal = removals[order[k].index];
        if (layout_find_copy(layout, removal.item, node) == NONE)
            continue;
        struct step step = find_removal(finder, removal, price);
        if (step.to == layout->nowhere && layout->holdings[step.item].count == 1)
            finder_drop(finder, layout->presolved->items[step.item].content);
        else
            finder_apply(finder, &step);
    }
    free(removals);
    free(order);
}

void repair_overloads(struct annealing_state *state, const double *prices)
{
    struct layout *layout = state->layout;
    struct room_finder finder = finder_begin(state);
    if (layout->overloaded)
        layout_list(layout, NULL);
    for (uint32_t node = 0; node < layout->nowhere; node++)
        while (layout->bins[node].excess > 0 && !state->meter.spent)
            relieve_node(&finder, node, prices[node]);
    assert(!layout->overloaded || state->meter.spent);
}

/* Places the items largest first, as bins are best packed. */
static bool add_content(struct room_finder *finder, uint32_t index, struct ranked *order)
{
    struct layout *layout = finder->state->layout;
    const struct presolved_content *content = &layout->presolved->contents[index];
    for (uint32_t k = 0; k < content->items.count; k++) {
        uint32_t item = content->items.first + k;
        if (layout->presolved->items[item].size > finder->most_room)
            return false;
        order[k] = (struct ranked){(double)layout->presolved->items[item].size, item};
    }
    ranking_sort(order, content->items.count);
    int64_t most_room = finder->most_room;
    bool whole = true;
    for (uint32_t k = 0; whole && k < content->items.count; k++) {
        struct step step =
            find_room(finder, (struct step){order[k].index, layout->nowhere, NONE, 0, 0, 0});
        most_room = k ? most_room : finder->most_room;
        whole = step.to != NONE;
        if (whole)
            layout_apply(layout, &step);
    }
    if (whole && layout->earned[index] + content->bonus > 0)
        return true;
    layout_drop_content(layout, index);
    finder->most_room = most_room;
    return false;
}

static bool add_contents(struct room_finder *finder)
{
    const struct presolved *presolved = finder->state->presolved;
    const double *surplus = finder->state->list->surplus;
    struct ranked *contents = memory_allocate(presolved->content_count, sizeof *contents);
    struct ranked *items = memory_allocate(presolved->longest_content, sizeof *items);
    double room = layout_idle(finder->state->layout) * (1 + 1e-9);
    uint32_t count = 0;
    for (uint32_t g = 0; g < presolved->content_count; g++) {
        const struct presolved_content *content = &presolved->contents[g];
        if (surplus[g] > -INFINITY && content->bytes <= room &&
            !layout_is_placed(finder->state->layout, g))
            contents[count++] =
                (struct ranked){content->bonus > 0 ? INFINITY : surplus[g] / content->bytes, g};
    }
    ranking_sort(contents, count);
    bool added = false;
    for (uint32_t k = 0; k < count && !finder->meter->spent; k++) {
        double bytes = presolved->contents[contents[k].index].bytes;
        if (bytes <= room && add_content(finder, contents[k].index, items)) {
            room -= bytes;
            added = true;
        }
    }
    free(contents);
    free(items);
    return added;
}

/* The best use of idle room for a placed item: another copy, or a better place for its only one. */
static struct step find_improvement(struct room_finder *finder, uint32_t item)
{
    const struct layout *layout = finder->state->layout;
    const struct holding *holding = &layout->holdings[item];
    struct step best = {.to = NONE, .gain = -INFINITY};
    if (holding->count == 1)
        best = find_room(finder, (struct step){item, holding->node, holding->slot, 0, 0, 0});
    double earned = fabs(holding->earned);
    if (best.gain > finder->least_gain * earned)
        return best;
    best.gain = 0;
    if (holding->count < layout->presolved->items[item].max_copies)
        best = find_room(finder, (struct step){item, layout->nowhere, NONE, 0, 0, 0});
    best.gain = best.gain > 1e-9 * earned ? best.gain : 0;
    return best;
}

static bool improve_items(struct room_finder *finder, struct ranked *order,
                          const struct budget *budget)
{
    const struct layout *layout = finder->state->layout;
    const struct presolved *presolved = layout->presolved;
    uint32_t count = 0;
    /* Looking ends with the budget, and leaves the state's own time for using what it found. */
    struct budget_meter looking = {.budget = budget};
    finder->meter = &looking;
    for (uint32_t i = 0; i < presolved->item_count && !budget_meter_spent(&looking, 1); i++) {
        double gain = layout->holdings[i].count ? find_improvement(finder, i).gain : 0;
        if (gain > 0)
            order[count++] = (struct ranked){gain / (double)presolved->items[i].size, i};
    }
    finder->meter = &finder->state->meter;
    ranking_sort(order, count);
    for (uint32_t k = 0; k < count && !finder->meter->spent; k++) {
        struct step step = find_improvement(finder, order[k].index);
        if (step.gain > 0)
            finder_apply(finder, &step);
    }
    return count > 0;
}

void repair_fill(struct annealing_state *state, const struct budget *budget)
{
    assert(!state->layout->overloaded);
    struct room_finder finder = finder_begin(state);
    struct ranked *order = memory_resize(NULL, state->presolved->item_count, sizeof *order);
    add_contents(&finder);
    if (improve_items(&finder, order, budget) && !budget_spent(budget))
        improve_items(&finder, order, budget);
    free(order);
}

bool repair_fill_once(struct annealing_state *state, double least_gain, const struct budget *budget)
{
    assert(!state->layout->overloaded);
    struct room_finder finder = finder_begin(state);
    struct ranked *order = memory_resize(NULL, state->presolved->item_count, sizeof *order);
    finder.least_gain = least_gain;
    bool added = add_contents(&finder), improved = improve_items(&finder, order, budget);
    free(order);
    return added || improved;
}
