/*
 * Builds the presolved model: rounds capacities down, drops contents that can never fit, groups
 * items into classes, and gives pins a bonus.
 */
#include "solver/presolve/presolved.h"

#include "base/invariant.h"
#include "base/memory.h"
#include "solver/presolve/rows.h"

/* In an instance with more items, weights within a factor of WEIGHT_STEP share an item class. */
#define EXACT_WEIGHT_ITEMS 20000
#define WEIGHT_STEP 1.05

struct presolver {
    struct presolved *presolved;
    struct row_builder *rows;
    struct ranked *order; /* the items of the content in hand that share its row */
    size_t classes_reserved;
};

static int64_t common_divisor(int64_t a, int64_t b)
{
    while (b) {
        int64_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

static void round_capacities(struct presolved *presolved)
{
    const struct instance *instance = presolved->instance;
    int64_t unit = 0;
    double bytes = 0;
    for (uint32_t i = 0; i < instance->item_count; i++) {
        unit = unit == 1 ? 1 : common_divisor(instance->items[i].size, unit);
        bytes += (double)instance->items[i].size;
    }
    struct ranked *order = memory_allocate(presolved->node_count, sizeof *order);
    for (uint32_t node = 0; node < presolved->node_count; node++) {
        /* A huge node would distort every mean. Twice the catalogue is more than it can use. */
        int64_t room = (int64_t)smaller((double)instance->nodes[node].capacity, 2 * bytes);
        presolved->capacity[node] = unit ? room - room % unit : 0;
        presolved->total_capacity += (double)presolved->capacity[node];
        order[node] = (struct ranked){(double)presolved->capacity[node], node};
    }
    ranking_sort(order, presolved->node_count);
    for (uint32_t k = 0; k < presolved->node_count; k++)
        presolved->by_capacity[k] = order[k].index;
    free(order);
}

static uint32_t count_fitting(const struct presolved *presolved, int64_t size)
{
    uint32_t low = 0, high = presolved->node_count;
    if (high && presolved->capacity[presolved->by_capacity[high - 1]] >= size)
        return high;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (presolved->capacity[presolved->by_capacity[middle]] >= size)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool is_placeable(const struct presolved *presolved, const struct instance_content *content,
                         double bytes)
{
    const struct instance *instance = presolved->instance;
    double room = presolved->total_capacity, holders = presolved->holder_count;
    int64_t largest = holders > 0 ? presolved->capacity[presolved->by_capacity[0]] : 0;
    if (content->rules.restricted) {
        room = holders = 0;
        largest = 0;
        for (uint32_t k = 0; k < content->allowed.count; k++) {
            int64_t capacity = presolved->capacity[instance->allowed[content->allowed.first + k]];
            room += (double)capacity;
            holders += capacity > 0;
            largest = capacity > largest ? capacity : largest;
        }
    }
    for (uint32_t k = 0; k < content->items.count; k++)
        if (instance->items[content->items.first + k].size > largest)
            return false;
    return bytes <= room * (1 + 1e-12) &&
           content->items.count <= holders * content->rules.max_per_node;
}

/* Puts an item in the newest item class, or with `fresh` in a new one. */
static void join_class(struct presolver *presolver, uint32_t index, bool fresh)
{
    struct presolved *presolved = presolver->presolved;
    struct presolved_item *item = &presolved->items[index];
    if (fresh) {
        presolved->classes =
            memory_reserve(presolved->classes, &presolver->classes_reserved,
                           (size_t)presolved->class_count + 1, sizeof *presolved->classes);
        presolved->classes[presolved->class_count++] =
            (struct item_class){.content = item->content,
                                .row = item->row,
                                .max_copies = item->max_copies,
                                .fitting = count_fitting(presolved, item->size)};
    }
    item->item_class = presolved->class_count - 1;
    struct item_class *item_class = &presolved->classes[item->item_class];
    item_class->density = (item_class->density * item_class->bytes + item->scale) /
                          (item_class->bytes + (double)item->size);
    item_class->bytes += (double)item->size;
    item_class->item_count++;
    item_class->largest = item->size > item_class->largest ? item->size : item_class->largest;
}

static double weight_class(const struct instance *instance, double weight)
{
    if (instance->item_count <= EXACT_WEIGHT_ITEMS || weight == 1 || weight == 0)
        return weight;
    return pow(WEIGHT_STEP, round(log(weight) / log(WEIGHT_STEP)));
}

/* Splits items of one weight, which `order` lists, by the nodes that they fit on. */
static void add_classes_of_weight(struct presolver *presolver, struct ranked *order, uint32_t count)
{
    for (uint32_t k = 0; k < count; k++)
        order[k].score =
            count_fitting(presolver->presolved, presolver->presolved->items[order[k].index].size);
    ranking_sort(order, count);
    for (uint32_t k = 0; k < count; k++)
        join_class(presolver, order[k].index, k == 0 || order[k].score != order[k - 1].score);
}

static void add_shared_classes(struct presolver *presolver, uint32_t count)
{
    struct ranked *order = presolver->order;
    ranking_sort(order, count);
    for (uint32_t first = 0, end = 0; first < count; first = end) {
        while (end < count && order[end].score == order[first].score)
            end++;
        add_classes_of_weight(presolver, order + first, end - first);
    }
}

/* Each copy beyond the first must serve a client of its own. */
static uint32_t useful_copies(const struct instance_content *content,
                              const struct instance_item *item)
{
    uint32_t clients = content->askers.count + (item->utilities.count > 0);
    if (content->askers.count < 2 && item->utilities.count == 0)
        return 1;
    if (item->weight == 0)
        return 1;
    return clients < content->rules.max_copies ? clients : content->rules.max_copies;
}

static void presolve_items(struct presolver *presolver, const struct instance_content *given,
                           struct presolved_content *content)
{
    struct presolved *presolved = presolver->presolved;
    uint32_t shared_row = NONE, sharing = 0;
    for (uint32_t i = given->items.first; i < given->items.first + given->items.count; i++) {
        const struct instance_item *source = &presolved->instance->items[i];
        struct presolved_item *item = &presolved->items[i];
        item->max_copies = useful_copies(given, source);
        presolved->has_copies |= item->max_copies > 1;
        if (source->utilities.count) {
            item->row = rows_add(presolver->rows, given, source, item->max_copies > 1);
            item->scale = 1;
            join_class(presolver, i, true);
            continue;
        }
        if (shared_row == NONE)
            shared_row = rows_add(presolver->rows, given, NULL,
                                  given->askers.count > 1 && given->rules.max_copies > 1);
        item->row = shared_row;
        item->scale = (double)source->size / INSTANCE_GB * source->weight;
        item->offset = source->other_utility;
        content->offset += item->offset;
        presolver->order[sharing++] =
            (struct ranked){weight_class(presolved->instance, source->weight), i};
    }
    add_shared_classes(presolver, sharing);
}

static void presolve_content(struct presolver *presolver, uint32_t index)
{
    struct presolved *presolved = presolver->presolved;
    const struct instance_content *given = &presolved->instance->contents[index];
    struct presolved_content *content = &presolved->contents[index];
    assert(given->items.count > 0);
    content->items = given->items;
    content->classes.first = presolved->class_count;
    if (given->rules.max_per_node < given->items.count)
        content->max_per_node = given->rules.max_per_node;
    for (uint32_t i = given->items.first; i < given->items.first + given->items.count; i++) {
        presolved->items[i] = (struct presolved_item){
            .size = presolved->instance->items[i].size, .content = index, .item_class = NONE};
        content->bytes += (double)presolved->items[i].size;
    }
    if (is_placeable(presolved, given, content->bytes))
        presolve_items(presolver, given, content);
    content->classes.count = presolved->class_count - content->classes.first;
    presolved->has_pins |= given->rules.pinned && content->classes.count;
    presolved->has_node_limits |= content->max_per_node > 0;
}

static double most_earned(const struct instance *instance, const struct instance_content *content)
{
    double rate = 0, most = 0;
    for (uint32_t k = 0; k < content->askers.count; k++)
        rate += instance->demands[content->askers.first + k].value;
    for (uint32_t k = 0; k < content->items.count; k++) {
        const struct instance_item *item = &instance->items[content->items.first + k];
        most += instance_find_best_utility(instance, item) +
                (double)item->size / INSTANCE_GB * item->weight * rate;
    }
    return most;
}

/* A bonus above all utility makes the search prefer one more pin to anything else. */
static void reward_pins(struct presolved *presolved)
{
    const struct instance *instance = presolved->instance;
    double most = 0;
    for (uint32_t g = 0; g < presolved->content_count; g++)
        if (presolved->contents[g].classes.count)
            most += most_earned(instance, &instance->contents[g]);
    for (uint32_t g = 0; g < presolved->content_count; g++)
        if (instance->contents[g].rules.pinned && presolved->contents[g].classes.count)
            presolved->contents[g].bonus = most > 0 ? 2 * most : 1;
}

static void measure_items(struct presolved *presolved)
{
    double bytes = 0, items = 0;
    for (uint32_t item_class = 0; item_class < presolved->class_count; item_class++) {
        bytes += presolved->classes[item_class].bytes;
        items += presolved->classes[item_class].item_count;
    }
    presolved->mean_item_bytes = items > 0 ? bytes / items : 1;
}

/* False if the budget runs out first. */
static bool presolve_contents(struct presolved *presolved, const struct budget *budget)
{
    struct budget_meter meter = {.budget = budget};
    struct presolver presolver = {
        .presolved = presolved,
        .rows = rows_begin(presolved, &meter),
        .order = memory_allocate(presolved->longest_content, sizeof *presolver.order)};
    for (uint32_t g = 0; g < presolved->content_count && !meter.spent; g++) {
        presolve_content(&presolver, g);
        budget_meter_spent(&meter, presolved->contents[g].items.count);
    }
    rows_finish(presolver.rows);
    free(presolver.order);
    return !meter.spent;
}

struct presolved *presolved_create(const struct instance *instance, const struct budget *budget)
{
    struct presolved *presolved = memory_allocate(1, sizeof *presolved);
    presolved->instance = instance;
    presolved->node_count = instance->node_count;
    presolved->content_count = instance->content_count;
    presolved->item_count = instance->item_count;
    presolved->capacity = memory_allocate(presolved->node_count, sizeof *presolved->capacity);
    presolved->by_capacity = memory_allocate(presolved->node_count, sizeof *presolved->by_capacity);
    presolved->contents = memory_allocate(presolved->content_count, sizeof *presolved->contents);
    presolved->items = memory_resize(NULL, presolved->item_count, sizeof *presolved->items);
    round_capacities(presolved);
    presolved->holder_count = count_fitting(presolved, 1);
    presolved->is_exact = instance->item_count <= EXACT_WEIGHT_ITEMS;
    for (uint32_t g = 0; g < instance->content_count; g++)
        if (instance->contents[g].items.count > presolved->longest_content)
            presolved->longest_content = instance->contents[g].items.count;
    if (!presolve_contents(presolved, budget)) {
        presolved_free(presolved);
        return NULL;
    }
    measure_items(presolved);
    if (presolved->has_pins)
        reward_pins(presolved);
    return presolved;
}

void presolved_free(struct presolved *presolved)
{
    if (!presolved)
        return;
    free(presolved->capacity);
    free(presolved->by_capacity);
    free(presolved->contents);
    free(presolved->items);
    free(presolved->classes);
    free(presolved->rows);
    free(presolved->edges);
    free(presolved->lists);
    free(presolved->services);
    free(presolved->slots);
    free(presolved);
}
