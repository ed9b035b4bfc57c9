/* Applies steps to a layout, keeping its loads, penalties and utility up to date. */
#include "solver/search/layout.h"

#include "base/invariant.h"
#include "base/memory.h"

enum {
    /* Up to this many items, counting a content's items on a node beats keeping counters. */
    SHORT_CONTENT = 32,
    STEP_COST = 4 /* for the meter, besides finding the copy that leaves */
};

static void allocate_bits(struct layout *layout)
{
    const struct presolved *presolved = layout->presolved;
    size_t words = 0;
    layout->first_word = memory_allocate(presolved->item_count, sizeof *layout->first_word);
    for (uint32_t i = 0; i < presolved->item_count; i++) {
        layout->first_word[i] = (uint32_t)words;
        if (presolved->items[i].max_copies > 1)
            words += presolved->rows[presolved->items[i].row].edges.count / 64 + 1;
    }
    layout->held = memory_allocate(words, sizeof *layout->held);
}

static void allocate_counters(struct layout *layout)
{
    const struct presolved *presolved = layout->presolved;
    layout->on_node = memory_allocate(presolved->content_count, sizeof *layout->on_node);
    for (uint32_t g = 0; g < presolved->content_count; g++)
        if (presolved->contents[g].max_per_node &&
            presolved->contents[g].items.count > SHORT_CONTENT)
            layout->on_node[g] =
                memory_allocate((size_t)presolved->node_count + 1, sizeof(uint32_t));
}

struct layout *layout_create(const struct presolved *presolved)
{
    struct layout *layout = memory_allocate(1, sizeof *layout);
    layout->presolved = presolved;
    layout->nowhere = presolved->node_count;
    layout->free_copy = NONE;
    layout->bins = memory_allocate((size_t)presolved->node_count + 1, sizeof *layout->bins);
    layout->holdings = memory_resize(NULL, presolved->item_count, sizeof *layout->holdings);
    layout->earned = memory_allocate(presolved->content_count, sizeof *layout->earned);
    for (uint32_t node = 0; node < presolved->node_count; node++)
        layout->bins[node].excess = -presolved->capacity[node];
    for (uint32_t i = 0; i < presolved->item_count; i++)
        layout->holdings[i] = (struct holding){0, layout->nowhere, NONE, NONE, 0};
    if (presolved->has_copies)
        allocate_bits(layout);
    if (presolved->has_node_limits)
        allocate_counters(layout);
    return layout;
}

void layout_free(struct layout *layout)
{
    for (uint32_t node = 0; node < layout->nowhere; node++)
        free(layout->bins[node].residents);
    for (uint32_t g = 0; layout->on_node && g < layout->presolved->content_count; g++)
        free(layout->on_node[g]);
    free(layout->on_node);
    free(layout->bins);
    free(layout->holdings);
    free(layout->copies);
    free(layout->held);
    free(layout->first_word);
    free(layout->earned);
    free(layout);
}

void layout_set_penalty(struct layout *layout, uint32_t node, double price, double slope,
                        double overload)
{
    struct layout_bin *bin = &layout->bins[node];
    bin->penalty = penalty_create(price, slope, overload);
    bin->cost = penalty_cost(&bin->penalty, (double)bin->excess);
}

static void list_resident(struct layout *layout, uint32_t item, uint32_t index)
{
    struct layout_copy *copy = &layout->copies[index];
    struct layout_bin *bin = &layout->bins[copy->node];
    copy->position = NONE;
    if (layout->listed && !layout->listed[layout->presolved->items[item].item_class])
        return;
    if (bin->resident_count == bin->reserved)
        bin->residents = memory_reserve(bin->residents, &bin->reserved,
                                        (size_t)bin->resident_count + 1, sizeof *bin->residents);
    copy->position = bin->resident_count;
    bin->residents[bin->resident_count++] = (struct resident){item, index};
}

void layout_list(struct layout *layout, const bool *listed)
{
    layout->listed = listed;
    for (uint32_t node = 0; node < layout->nowhere; node++)
        layout->bins[node].resident_count = 0;
    for (uint32_t i = 0; i < layout->presolved->item_count; i++)
        for (uint32_t c = layout->holdings[i].first; c != NONE; c = layout->copies[c].next)
            list_resident(layout, i, c);
}

/* Counts a copy's arrival on a node, or with a sign of -1 its departure. */
static void count_copy(struct layout *layout, uint32_t index, const struct layout_copy *copy,
                       int sign)
{
    const struct presolved_item *item = &layout->presolved->items[index];
    struct layout_bin *bin = &layout->bins[copy->node];
    layout->overloaded -= bin->excess > 0;
    bin->excess += sign * item->size;
    layout->overloaded += bin->excess > 0;
    bin->cost = penalty_cost(&bin->penalty, (double)bin->excess);
    layout->holdings[index].count += (uint32_t)sign;
    if (item->max_copies > 1 && copy->slot != NONE)
        layout->held[layout->first_word[index] + copy->slot / 64] ^= UINT64_C(1) << copy->slot % 64;
    if (layout->on_node && layout->on_node[item->content])
        layout->on_node[item->content][copy->node] += (uint32_t)sign;
}

static void remove_copy(struct layout *layout, uint32_t item, uint32_t node)
{
    uint32_t *link = &layout->holdings[item].first;
    while (*link != NONE && layout->copies[*link].node != node)
        link = &layout->copies[*link].next;
    assert(*link != NONE);
    uint32_t index = *link;
    struct layout_copy *copy = &layout->copies[index];
    *link = copy->next;
    count_copy(layout, item, copy, -1);
    if (copy->position != NONE) {
        struct layout_bin *bin = &layout->bins[node];
        struct resident last = bin->residents[--bin->resident_count];
        bin->residents[copy->position] = last;
        layout->copies[last.copy].position = copy->position;
    }
    copy->next = layout->free_copy;
    layout->free_copy = index;
}

static void add_copy(struct layout *layout, uint32_t item, uint32_t node, uint32_t slot)
{
    uint32_t index = layout->free_copy;
    if (index == NONE) {
        layout->copies = memory_reserve(layout->copies, &layout->copies_reserved,
                                        (size_t)layout->copy_count + 1, sizeof *layout->copies);
        index = layout->copy_count++;
    } else {
        layout->free_copy = layout->copies[index].next;
    }
    layout->copies[index] = (struct layout_copy){node, slot, layout->holdings[item].first, NONE};
    layout->holdings[item].first = index;
    count_copy(layout, item, &layout->copies[index], 1);
    list_resident(layout, item, index);
}

void layout_apply(struct layout *layout, const struct step *step)
{
    struct holding *holding = &layout->holdings[step->item];
    uint32_t index = layout->presolved->items[step->item].content;
    bool was_placed = holding->count > 0;
    assert(step->from != step->to);
    layout->steps_applied++;
    budget_meter_spent(layout->meter,
                       STEP_COST + (step->from == layout->nowhere ? 0 : holding->count));
    if (step->from != layout->nowhere)
        remove_copy(layout, step->item, step->from);
    if (step->to != layout->nowhere)
        add_copy(layout, step->item, step->to, step->to_slot);
    bool placed = holding->count > 0;
    holding->node = placed ? layout->copies[holding->first].node : layout->nowhere;
    holding->slot = placed ? layout->copies[holding->first].slot : NONE;
    holding->earned = placed ? holding->earned + step->gain : 0;
    layout->earned[index] += step->gain;
    layout->score += step->gain;
    if (placed != was_placed && step->item == layout->presolved->contents[index].items.first)
        layout->score += (placed ? 1 : -1) * layout->presolved->contents[index].bonus;
}

void layout_drop_content(struct layout *layout, uint32_t content)
{
    struct span items = layout->presolved->contents[content].items;
    for (uint32_t i = items.first; i < items.first + items.count; i++) {
        const struct holding *holding = &layout->holdings[i];
        while (holding->count)
            layout_apply(layout, &(struct step){i, holding->node, holding->slot, layout->nowhere,
                                                NONE, -holding->earned});
    }
    layout->earned[content] = 0;
}

uint32_t layout_find_copy(const struct layout *layout, uint32_t item, uint32_t node)
{
    uint32_t index = layout->holdings[item].first;
    while (index != NONE && layout->copies[index].node != node)
        index = layout->copies[index].next;
    return index;
}

uint32_t layout_count_on_node(const struct layout *layout, uint32_t content, uint32_t node)
{
    if (layout->on_node[content])
        return layout->on_node[content][node];
    struct span items = layout->presolved->contents[content].items;
    uint32_t count = 0;
    for (uint32_t i = items.first; i < items.first + items.count; i++)
        count += layout->holdings[i].node == node ||
                 (layout->holdings[i].count > 1 && layout_find_copy(layout, i, node) != NONE);
    return count;
}

/* What a copy in `slot` adds to the item's copies other than the one in `ignored`. */
static double added_value(const struct layout *layout, uint32_t item, uint32_t slot,
                          uint32_t ignored)
{
    const struct presolved *presolved = layout->presolved;
    const struct profit_row *row = &presolved->rows[presolved->items[item].row];
    const uint64_t *held = layout->held + layout->first_word[item];
    struct span served = presolved->lists[row->first_slot + slot];
    double value = 0;
    for (uint32_t k = served.first; k < served.first + served.count; k++) {
        struct span rivals = presolved->lists[row->clients.first + presolved->services[k].index];
        double best = 0;
        for (uint32_t r = rivals.first; r < rivals.first + rivals.count; r++) {
            uint32_t rival = presolved->services[r].index;
            if (held[rival / 64] >> rival % 64 & 1 && rival != ignored) {
                best = presolved->services[r].gain;
                break;
            }
        }
        value += larger(0, presolved->services[k].gain - best);
    }
    return value;
}

double layout_value_change(const struct layout *layout, const struct step *step)
{
    double change = 0;
    if (step->from_slot != NONE)
        change -= added_value(layout, step->item, step->from_slot, step->from_slot);
    if (step->to_slot != NONE)
        change += added_value(layout, step->item, step->to_slot, step->from_slot);
    return change;
}

double layout_idle(const struct layout *layout)
{
    double idle = 0;
    for (uint32_t node = 0; node < layout->nowhere; node++)
        idle -= (double)layout->bins[node].excess;
    return idle;
}

struct solution *layout_export(const struct layout *layout)
{
    struct solution *solution = solution_create(layout->presolved->instance, layout->copy_count);
    uint32_t count = 0;
    for (uint32_t i = 0; i < layout->presolved->item_count; i++) {
        for (uint32_t c = layout->holdings[i].first; c != NONE; c = layout->copies[c].next)
            solution->holders[count++] = layout->copies[c].node;
        solution->first_holder[i + 1] = count;
    }
    return solution;
}

/* False if none of its copies may stay. */
static bool import_item(struct layout *layout, const struct solution *solution, uint32_t index)
{
    const struct presolved_item *item = &layout->presolved->items[index];
    for (uint32_t k = solution->first_holder[index]; k < solution->first_holder[index + 1]; k++) {
        uint32_t node = solution->holders[k];
        struct step step = {index,
                            layout->nowhere,
                            NONE,
                            node,
                            presolved_find_slot(layout->presolved, item->row, node),
                            0};
        if (!layout_admits(layout, &step) || layout_is_at_limit(layout, item->content, node))
            continue;
        layout_measure(layout, &step);
        layout_apply(layout, &step);
    }
    return layout->holdings[index].count > 0;
}

void layout_import(struct layout *layout, const struct solution *solution)
{
    const struct presolved *presolved = layout->presolved;
    assert(layout->copy_count == 0);
    for (uint32_t g = 0; g < presolved->content_count && !budget_meter_spent(layout->meter, 1);
         g++) {
        struct span items = presolved->contents[g].items;
        uint32_t done = 0;
        while (presolved->contents[g].classes.count && done < items.count &&
               import_item(layout, solution, items.first + done))
            done++;
        if (done > 0 && done < items.count)
            layout_drop_content(layout, g);
    }
}
