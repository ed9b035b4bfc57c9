/* Gives each item its best single node, largest item first; then the facility search adds more. */
#include "solver/best_copies.h"

#include <assert.h>
#include <string.h>

#include "base/memory.h"
#include "solver/presolve/facilities.h"

/* Slots and services that the search for further copies may look at. */
#define MOST_STEPS 5e7
#define AMPLE_CAPACITY (INT64_C(1) << 62)

struct copy_finder {
    struct presolved *presolved;
    struct facilities *facilities;
    const int64_t *room;
    uint32_t max_per_node;
    /* By node. */
    double *prices; /* per byte */
    int64_t *used;
    uint32_t *held;
    double *open_prices; /* infinite where the item in hand has no room */
    uint32_t *start;     /* slots to start the facility search from */
    /* By item, into `nodes`. */
    struct span *copies;
    uint32_t *nodes;
    size_t node_count, reserved;
    double steps;
    struct best_copies result;
};

static bool has_room(const struct copy_finder *finder, uint32_t item, uint32_t node)
{
    return finder->held[node] < finder->max_per_node &&
           finder->presolved->items[item].size <= finder->room[node] - finder->used[node];
}

static void list_copy(struct copy_finder *finder, uint32_t item, uint32_t node)
{
    finder->nodes = memory_reserve(finder->nodes, &finder->reserved, finder->node_count + 1,
                                   sizeof *finder->nodes);
    if (!finder->copies[item].count++)
        finder->copies[item].first = (uint32_t)finder->node_count;
    finder->nodes[finder->node_count++] = node;
}

/* With `sign` -1, gives the room back. */
static void take_room(struct copy_finder *finder, uint32_t item, int sign)
{
    struct span copies = finder->copies[item];
    for (uint32_t k = copies.first; k < copies.first + copies.count; k++) {
        finder->used[finder->nodes[k]] += sign * finder->presolved->items[item].size;
        finder->held[finder->nodes[k]] += (uint32_t)sign;
    }
}

static double earn_alone(const struct presolved *presolved, uint32_t index, uint32_t node)
{
    const struct presolved_item *item = &presolved->items[index];
    return presolved_utility(presolved, item, presolved_find_slot(presolved, item->row, node));
}

static void place_first_copy(struct copy_finder *finder, uint32_t item)
{
    int64_t size = finder->presolved->items[item].size;
    struct ranked best = {-INFINITY, NONE};
    struct ranked alone = best; /* the best if the content's other items took no room */
    for (uint32_t node = 0; node < finder->presolved->node_count; node++) {
        if (finder->room[node] < size)
            continue;
        double utility = earn_alone(finder->presolved, item, node);
        struct ranked choice = {utility - (double)size * finder->prices[node], node};
        finder->result.can_earn |= utility > 0;
        if (choice.score > alone.score)
            alone = choice;
        if (choice.score > best.score && has_room(finder, item, node))
            best = choice;
    }
    assert(alone.index != NONE);
    list_copy(finder, item, best.index == NONE ? alone.index : best.index);
    if (best.index == NONE)
        finder->result.packed = false;
    else
        take_room(finder, item, 1);
}

/* Prices the row's nodes for the item, and returns the steps that one pass over the row takes. */
static double price_slots(struct copy_finder *finder, uint32_t item, const struct profit_row *row)
{
    const struct presolved *presolved = finder->presolved;
    double steps = row->edges.count + row->clients.count;
    for (uint32_t slot = 0; slot < row->edges.count; slot++) {
        uint32_t node = presolved->edges[row->edges.first + slot].node;
        finder->open_prices[node] = has_room(finder, item, node) ? finder->prices[node] : INFINITY;
        steps += presolved->lists[row->first_slot + slot].count;
    }
    return steps;
}

/* Items of one row want much the same copies, so each starts from those of the one before. */
static uint32_t list_start(struct copy_finder *finder, uint32_t item)
{
    const struct facilities *facilities = finder->facilities;
    const struct presolved *presolved = finder->presolved;
    uint32_t row = presolved->items[item].row, count = 0;
    if (!facilities->open_count || facilities->item_class->row != row)
        return 0;
    for (uint32_t k = 0; k < facilities->open_count; k++) {
        uint32_t slot = facilities->open[k];
        if (has_room(finder, item, presolved->edges[presolved->rows[row].edges.first + slot].node))
            finder->start[count++] = slot;
    }
    return count;
}

/* `limited` must outlive the next call, which reads it through the facilities. */
static void search_facilities(struct copy_finder *finder, uint32_t index,
                              struct item_class *limited)
{
    const struct presolved *presolved = finder->presolved;
    const struct presolved_item *item = &presolved->items[index];
    uint32_t started = list_start(finder, index);
    double pass = price_slots(finder, index, &presolved->rows[item->row]);
    *limited = presolved->classes[item->item_class];
    /* Each further copy takes a pass. */
    limited->max_copies =
        (uint32_t)smaller(limited->max_copies, started + 1 + (MOST_STEPS - finder->steps) / pass);
    facilities_solve(finder->facilities, limited, finder->open_prices, finder->start, started);
    finder->steps += pass * (1 + fabs((double)finder->facilities->open_count - started));
}

static void add_further_copies(struct copy_finder *finder, uint32_t index,
                               struct item_class *limited)
{
    const struct presolved *presolved = finder->presolved;
    const struct presolved_item *item = &presolved->items[index];
    const struct facilities *facilities = finder->facilities;
    const struct profit_row *row = &presolved->rows[item->row];
    if (item->max_copies == 1 || !row->clients.count)
        return;
    uint32_t first = finder->nodes[finder->copies[index].first];
    double net = (earn_alone(presolved, index, first) - item->offset) / (double)item->size -
                 finder->prices[first];
    take_room(finder, index, -1);
    search_facilities(finder, index, limited);
    if (facilities->net > net) {
        finder->copies[index].count = 0;
        for (uint32_t k = 0; k < facilities->open_count; k++)
            list_copy(finder, index, presolved->edges[row->edges.first + facilities->open[k]].node);
    }
    take_room(finder, index, 1);
}

static void place_items(struct copy_finder *finder)
{
    uint32_t count = finder->presolved->item_count;
    struct ranked *order = memory_allocate(count, sizeof *order);
    for (uint32_t item = 0; item < count; item++)
        order[item] = (struct ranked){(double)finder->presolved->items[item].size, item};
    ranking_sort(order, count);
    for (uint32_t k = 0; k < count; k++)
        place_first_copy(finder, order[k].index);
    struct item_class limited;
    for (uint32_t k = 0; finder->result.packed && finder->steps < MOST_STEPS && k < count; k++)
        add_further_copies(finder, order[k].index, &limited);
    free(order);
}

static struct solution *collect_copies(const struct copy_finder *finder)
{
    struct solution *solution = solution_create(finder->presolved->instance, finder->node_count);
    for (uint32_t item = 0; item < finder->presolved->item_count; item++) {
        struct span copies = finder->copies[item];
        memcpy(solution->holders + solution->first_holder[item], finder->nodes + copies.first,
               copies.count * sizeof *finder->nodes);
        solution->first_holder[item + 1] = solution->first_holder[item] + copies.count;
    }
    return solution;
}

static struct copy_finder begin(const struct instance *relaxed, const double *prices)
{
    uint32_t nodes = relaxed->node_count;
    struct copy_finder finder = {
        .presolved = presolved_create(relaxed, NULL),
        .prices = memory_allocate(nodes, sizeof *finder.prices),
        .used = memory_allocate(nodes, sizeof *finder.used),
        .held = memory_allocate(nodes, sizeof *finder.held),
        .open_prices = memory_allocate(nodes, sizeof *finder.open_prices),
        .start = memory_allocate(nodes, sizeof *finder.start),
        .copies = memory_allocate(relaxed->item_count, sizeof *finder.copies),
        .result.packed = true,
    };
    assert(finder.presolved->class_count);
    finder.facilities = facilities_create(finder.presolved);
    for (uint32_t node = 0; node < nodes; node++)
        finder.prices[node] = prices[node] / INSTANCE_GB;
    return finder;
}

static void end(struct copy_finder *finder)
{
    facilities_free(finder->facilities);
    presolved_free(finder->presolved);
    free(finder->prices);
    free(finder->used);
    free(finder->held);
    free(finder->open_prices);
    free(finder->start);
    free(finder->copies);
    free(finder->nodes);
}

struct best_copies best_copies_find(const struct instance *instance, const int64_t *room,
                                    const double *prices)
{
    assert(instance->content_count == 1);
    /* Presolve drops a content that cannot be packed, but this one must be priced even then. */
    struct instance_content content = instance->contents[0];
    content.rules = (struct instance_rules){.max_copies = content.rules.max_copies,
                                            .max_per_node = INSTANCE_UNLIMITED};
    content.allowed.count = 0;
    struct instance relaxed = *instance;
    relaxed.contents = &content;
    relaxed.nodes = memory_copy(instance->nodes, instance->node_count, sizeof *instance->nodes);
    for (uint32_t node = 0; node < instance->node_count; node++)
        relaxed.nodes[node].capacity = room[node] ? AMPLE_CAPACITY : 0;

    struct copy_finder finder = begin(&relaxed, prices);
    finder.room = room;
    finder.max_per_node = instance->contents[0].rules.max_per_node;
    place_items(&finder);
    finder.result.solution = collect_copies(&finder);
    end(&finder);
    free(relaxed.nodes);
    return finder.result;
}
