/*
 * A fresh count of a layout's running sums. It avoids the code that updates them, so that one
 * mistake cannot appear on both sides.
 */
#include "solver/search/recount.h"

#include <float.h>

#include "base/invariant.h"
#include "base/memory.h"

/* The rounding error allowed in a sum, as shares of its scale: at first, and for each step. */
#define FIRST_ROUNDING 1e-10
#define ROUNDING_PER_STEP (16 * DBL_EPSILON)

/* A utility, and the largest size that it or its terms can have had on the way. */
struct utility_sum {
    double value, scale;
};

static bool slot_bits_agree(const struct layout *layout, uint32_t item)
{
    const struct presolved *presolved = layout->presolved;
    struct span edges = presolved->rows[presolved->items[item].row].edges;
    for (uint32_t slot = 0; slot < edges.count; slot++) {
        uint32_t node = presolved->edges[edges.first + slot].node;
        if (layout_holds_slot(layout, item, slot) != (layout_find_copy(layout, item, node) != NONE))
            return false;
    }
    return true;
}

/* Adds the item's copies to `on_node`. */
static bool item_copies_agree(const struct layout *layout, uint32_t index, uint32_t *on_node)
{
    const struct presolved_item *item = &layout->presolved->items[index];
    const struct holding *holding = &layout->holdings[index];
    uint32_t count = 0;
    for (uint32_t c = holding->first; c != NONE; c = layout->copies[c].next) {
        const struct layout_copy *copy = &layout->copies[c];
        if (++count > item->max_copies || layout_find_copy(layout, index, copy->node) != c ||
            copy->slot != presolved_find_slot(layout->presolved, item->row, copy->node))
            return false;
        on_node[copy->node]++;
    }
    struct layout_copy first = {.node = layout->nowhere, .slot = NONE};
    if (count)
        first = layout->copies[holding->first];
    return holding->count == count && holding->node == first.node && holding->slot == first.slot &&
           (count > 0) == layout_is_placed(layout, item->content) &&
           (item->max_copies <= 1 || slot_bits_agree(layout, index));
}

/* `on_node` is scratch space, all zero before and after a content that agrees. */
static bool content_copies_agree(const struct layout *layout, uint32_t index, uint32_t *on_node)
{
    const struct presolved_content *content = &layout->presolved->contents[index];
    uint32_t end = content->items.first + content->items.count;
    for (uint32_t i = content->items.first; i < end; i++)
        if (!item_copies_agree(layout, i, on_node))
            return false;
    for (uint32_t node = 0; content->max_per_node && node < layout->nowhere; node++)
        if (on_node[node] > content->max_per_node ||
            on_node[node] != layout_count_on_node(layout, index, node))
            return false;
    for (uint32_t i = content->items.first; i < end; i++)
        for (uint32_t c = layout->holdings[i].first; c != NONE; c = layout->copies[c].next)
            on_node[layout->copies[c].node] = 0;
    return true;
}

bool recount_copies_agree(const struct layout *layout)
{
    uint32_t *on_node = memory_allocate(layout->nowhere, sizeof *on_node);
    bool agree = true;
    for (uint32_t g = 0; agree && g < layout->presolved->content_count; g++)
        agree = content_copies_agree(layout, g, on_node);
    free(on_node);
    return agree;
}

static bool is_resident(const struct layout *layout, uint32_t item, uint32_t copy)
{
    const struct layout_bin *bin = &layout->bins[layout->copies[copy].node];
    uint32_t position = layout->copies[copy].position;
    return position < bin->resident_count && bin->residents[position].item == item &&
           bin->residents[position].copy == copy;
}

bool recount_residents_agree(const struct layout *layout)
{
    uint64_t expected = 0, found = 0;
    for (uint32_t i = 0; i < layout->presolved->item_count; i++) {
        for (uint32_t c = layout->holdings[i].first; c != NONE; c = layout->copies[c].next) {
            bool listed = !layout->listed || layout->listed[layout->presolved->items[i].item_class];
            if (listed ? !is_resident(layout, i, c) : layout->copies[c].position != NONE)
                return false;
            expected += listed;
        }
    }
    for (uint32_t node = 0; node < layout->nowhere; node++)
        found += layout->bins[node].resident_count;
    return found == expected;
}

bool recount_loads_agree(const struct layout *layout)
{
    const struct presolved *presolved = layout->presolved;
    int64_t *loads = memory_allocate(presolved->node_count, sizeof *loads);
    for (uint32_t i = 0; i < presolved->item_count; i++)
        for (uint32_t c = layout->holdings[i].first; c != NONE; c = layout->copies[c].next)
            loads[layout->copies[c].node] += presolved->items[i].size;
    uint32_t overloaded = 0;
    bool agree = true;
    for (uint32_t node = 0; node < presolved->node_count; node++) {
        const struct layout_bin *bin = &layout->bins[node];
        int64_t excess = loads[node] - presolved->capacity[node];
        double cost = penalty_cost(&bin->penalty, (double)excess);
        agree &= bin->excess == excess && fabs(bin->cost - cost) <= FIRST_ROUNDING * fabs(cost);
        overloaded += excess > 0;
    }
    free(loads);
    return agree && layout->overloaded == overloaded;
}

/* The value of a row's best set of copies, or more. */
static double row_ceiling(const struct presolved *presolved, const struct profit_row *row)
{
    double ceiling = row->other;
    for (uint32_t slot = 0; slot < row->edges.count; slot++)
        ceiling = larger(ceiling, presolved->edges[row->edges.first + slot].value);
    return ceiling * larger(1, row->clients.count);
}

/* What an item with several copies earns, in its row's units: each client uses its best copy. */
static double value_of_copies(const struct layout *layout, uint32_t item)
{
    const struct presolved *presolved = layout->presolved;
    const struct profit_row *row = &presolved->rows[presolved->items[item].row];
    double value = row->other;
    for (uint32_t client = 0; client < row->clients.count; client++) {
        struct span services = presolved->lists[row->clients.first + client];
        double best = 0;
        for (uint32_t s = services.first; s < services.first + services.count; s++) {
            uint32_t node = presolved->edges[row->edges.first + presolved->services[s].index].node;
            if (layout_find_copy(layout, item, node) != NONE)
                best = larger(best, presolved->services[s].gain);
        }
        value += best;
    }
    return value;
}

static struct utility_sum count_item(const struct layout *layout, uint32_t index,
                                     const double *row_ceilings)
{
    const struct presolved_item *item = &layout->presolved->items[index];
    const struct holding *holding = &layout->holdings[index];
    struct utility_sum sum = {0, 0};
    if (item->item_class == NONE)
        return sum;
    sum.scale = item->offset + item->scale * row_ceilings[item->row] +
                layout->charge * (double)item->size * item->max_copies;
    if (holding->count == 1)
        sum.value = presolved_utility(layout->presolved, item, holding->slot);
    else if (holding->count > 1)
        sum.value = item->offset + item->scale * value_of_copies(layout, index);
    for (uint32_t c = holding->first; c != NONE; c = layout->copies[c].next)
        sum.value -= layout_fetch_cost(layout, index, layout->copies[c].node);
    return sum;
}

/* A sum that once held 1e15 keeps the rounding of that, so its present value is no measure. */
static bool is_close(const struct layout *layout, double kept, struct utility_sum fresh)
{
    double rounding = FIRST_ROUNDING + ROUNDING_PER_STEP * (double)layout->steps_applied;
    return fabs(kept - fresh.value) <= rounding * fresh.scale + DBL_MIN;
}

/* Adds the content's part to `score`. */
static bool content_utility_agrees(const struct layout *layout, uint32_t index,
                                   const double *row_ceilings, struct utility_sum *score)
{
    const struct presolved_content *content = &layout->presolved->contents[index];
    struct utility_sum sum = {0, 0};
    for (uint32_t i = content->items.first; i < content->items.first + content->items.count; i++) {
        struct utility_sum item = count_item(layout, i, row_ceilings);
        if (!is_close(layout, layout->holdings[i].earned, item))
            return false;
        sum.value += item.value;
        sum.scale += item.scale;
    }
    score->value += sum.value + (layout_is_placed(layout, index) ? content->bonus : 0);
    score->scale += sum.scale + content->bonus;
    return is_close(layout, layout->earned[index], sum);
}

bool recount_utility_agrees(const struct layout *layout)
{
    const struct presolved *presolved = layout->presolved;
    double *row_ceilings = memory_allocate(presolved->row_count, sizeof *row_ceilings);
    for (uint32_t row = 0; row < presolved->row_count; row++)
        row_ceilings[row] = row_ceiling(presolved, &presolved->rows[row]);
    struct utility_sum score = {0, 0};
    bool agrees = true;
    for (uint32_t g = 0; agrees && g < presolved->content_count; g++)
        agrees = content_utility_agrees(layout, g, row_ceilings, &score);
    free(row_ceilings);
    return agrees && is_close(layout, layout->score, score);
}

void recount_assert(const struct layout *layout)
{
    if (!INVARIANT_RECOUNT)
        return;
    assert(recount_copies_agree(layout));
    assert(recount_residents_agree(layout));
    assert(recount_loads_agree(layout));
    assert(recount_utility_agrees(layout));
}
