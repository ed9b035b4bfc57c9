#include "solver/market/market.h"

#include "base/memory.h"
#include "solver/market/rows.h"

/* In an instance with more items, weights within a factor of WEIGHT_STEP share a lot. */
#define EXACT_WEIGHT_ITEMS 20000
#define WEIGHT_STEP 1.05

struct compiler {
    struct market *market;
    struct row_builder *rows;
    struct ranked *order; /* the items of the content in hand that share its row */
    size_t lots_reserved;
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

static void round_capacities(struct market *market)
{
    const struct instance *instance = market->instance;
    int64_t unit = 0;
    double bytes = 0;
    for (uint32_t i = 0; i < instance->item_count; i++) {
        unit = unit == 1 ? 1 : common_divisor(instance->items[i].size, unit);
        bytes += (double)instance->items[i].size;
    }
    struct ranked *order = memory_allocate(market->node_count, sizeof *order);
    for (uint32_t node = 0; node < market->node_count; node++) {
        /* A huge node would swamp every mean. Twice the catalogue still leaves its room free. */
        int64_t room = (int64_t)smaller((double)instance->nodes[node].capacity, 2 * bytes);
        market->capacity[node] = unit ? room - room % unit : 0;
        market->total_capacity += (double)market->capacity[node];
        order[node] = (struct ranked){(double)market->capacity[node], node};
    }
    ranking_sort(order, market->node_count);
    for (uint32_t k = 0; k < market->node_count; k++)
        market->by_capacity[k] = order[k].index;
    free(order);
}

static uint32_t count_fitting(const struct market *market, int64_t size)
{
    uint32_t low = 0, high = market->node_count;
    if (high && market->capacity[market->by_capacity[high - 1]] >= size)
        return high;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (market->capacity[market->by_capacity[middle]] >= size)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool is_placeable(const struct market *market, const struct instance_content *content,
                         double bytes)
{
    const struct instance *instance = market->instance;
    double room = market->total_capacity, holders = market->holder_count;
    int64_t largest = holders > 0 ? market->capacity[market->by_capacity[0]] : 0;
    if (content->rules.restricted) {
        room = holders = 0;
        largest = 0;
        for (uint32_t k = 0; k < content->allowed.count; k++) {
            int64_t capacity = market->capacity[instance->allowed[content->allowed.first + k]];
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

/* Puts an item in the newest lot, or with `fresh` in a new one. */
static void join_lot(struct compiler *compiler, uint32_t index, bool fresh)
{
    struct market *market = compiler->market;
    struct market_item *item = &market->items[index];
    if (fresh) {
        market->lots = memory_reserve(market->lots, &compiler->lots_reserved,
                                      (size_t)market->lot_count + 1, sizeof *market->lots);
        market->lots[market->lot_count++] =
            (struct lot){.content = item->content,
                         .row = item->row,
                         .max_copies = item->max_copies,
                         .fitting = count_fitting(market, item->size)};
    }
    item->lot = market->lot_count - 1;
    struct lot *lot = &market->lots[item->lot];
    lot->density = (lot->density * lot->bytes + item->scale) / (lot->bytes + (double)item->size);
    lot->bytes += (double)item->size;
    lot->item_count++;
    lot->largest = item->size > lot->largest ? item->size : lot->largest;
}

static double weight_class(const struct instance *instance, double weight)
{
    if (instance->item_count <= EXACT_WEIGHT_ITEMS || weight == 1 || weight == 0)
        return weight;
    return pow(WEIGHT_STEP, round(log(weight) / log(WEIGHT_STEP)));
}

/* Splits items of one weight, which `order` lists, by the nodes that they fit on. */
static void add_lots_of_weight(struct compiler *compiler, struct ranked *order, uint32_t count)
{
    for (uint32_t k = 0; k < count; k++)
        order[k].score =
            count_fitting(compiler->market, compiler->market->items[order[k].index].size);
    ranking_sort(order, count);
    for (uint32_t k = 0; k < count; k++)
        join_lot(compiler, order[k].index, k == 0 || order[k].score != order[k - 1].score);
}

static void add_shared_lots(struct compiler *compiler, uint32_t count)
{
    struct ranked *order = compiler->order;
    ranking_sort(order, count);
    for (uint32_t first = 0, end = 0; first < count; first = end) {
        while (end < count && order[end].score == order[first].score)
            end++;
        add_lots_of_weight(compiler, order + first, end - first);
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

static void compile_items(struct compiler *compiler, const struct instance_content *given,
                          struct market_content *content)
{
    struct market *market = compiler->market;
    uint32_t shared_row = NONE, sharing = 0;
    for (uint32_t i = given->items.first; i < given->items.first + given->items.count; i++) {
        const struct instance_item *source = &market->instance->items[i];
        struct market_item *item = &market->items[i];
        item->max_copies = useful_copies(given, source);
        market->has_copies |= item->max_copies > 1;
        if (source->utilities.count) {
            item->row = rows_add(compiler->rows, given, source, item->max_copies > 1);
            item->scale = 1;
            join_lot(compiler, i, true);
            continue;
        }
        if (shared_row == NONE)
            shared_row = rows_add(compiler->rows, given, NULL,
                                  given->askers.count > 1 && given->rules.max_copies > 1);
        item->row = shared_row;
        item->scale = (double)source->size / INSTANCE_GB * source->weight;
        item->offset = source->other_utility;
        content->offset += item->offset;
        compiler->order[sharing++] =
            (struct ranked){weight_class(market->instance, source->weight), i};
    }
    add_shared_lots(compiler, sharing);
}

static void compile_content(struct compiler *compiler, uint32_t index)
{
    struct market *market = compiler->market;
    const struct instance_content *given = &market->instance->contents[index];
    struct market_content *content = &market->contents[index];
    content->items = given->items;
    content->lots.first = market->lot_count;
    if (given->rules.max_per_node < given->items.count)
        content->max_per_node = given->rules.max_per_node;
    for (uint32_t i = given->items.first; i < given->items.first + given->items.count; i++) {
        market->items[i] = (struct market_item){
            .size = market->instance->items[i].size, .content = index, .lot = NONE};
        content->bytes += (double)market->items[i].size;
    }
    if (is_placeable(market, given, content->bytes))
        compile_items(compiler, given, content);
    content->lots.count = market->lot_count - content->lots.first;
    market->has_pins |= given->rules.pinned && content->lots.count;
    market->has_crowding |= content->max_per_node > 0;
}

static double most_earned(const struct instance *instance, const struct instance_content *content)
{
    double rate = 0, most = 0;
    for (uint32_t k = 0; k < content->askers.count; k++)
        rate += instance->demands[content->askers.first + k].value;
    for (uint32_t k = 0; k < content->items.count; k++) {
        const struct instance_item *item = &instance->items[content->items.first + k];
        double stated = item->other_utility;
        for (uint32_t u = 0; u < item->utilities.count; u++)
            stated = larger(stated, instance->utilities[item->utilities.first + u].value);
        most += stated + (double)item->size / INSTANCE_GB * item->weight * rate;
    }
    return most;
}

static void reward_pins(struct market *market)
{
    const struct instance *instance = market->instance;
    double most = 0;
    for (uint32_t g = 0; g < market->content_count; g++)
        if (market->contents[g].lots.count)
            most += most_earned(instance, &instance->contents[g]);
    for (uint32_t g = 0; g < market->content_count; g++)
        if (instance->contents[g].rules.pinned && market->contents[g].lots.count)
            market->contents[g].bonus = most > 0 ? 2 * most : 1;
}

static void measure_items(struct market *market)
{
    double bytes = 0, items = 0;
    for (uint32_t lot = 0; lot < market->lot_count; lot++) {
        bytes += market->lots[lot].bytes;
        items += market->lots[lot].item_count;
    }
    market->mean_item_bytes = items > 0 ? bytes / items : 1;
}

struct market *market_create(const struct instance *instance)
{
    struct market *market = memory_allocate(1, sizeof *market);
    market->instance = instance;
    market->node_count = instance->node_count;
    market->content_count = instance->content_count;
    market->item_count = instance->item_count;
    market->capacity = memory_allocate(market->node_count, sizeof *market->capacity);
    market->by_capacity = memory_allocate(market->node_count, sizeof *market->by_capacity);
    market->contents = memory_allocate(market->content_count, sizeof *market->contents);
    market->items = memory_resize(NULL, market->item_count, sizeof *market->items);
    round_capacities(market);
    market->holder_count = count_fitting(market, 1);
    market->is_exact = instance->item_count <= EXACT_WEIGHT_ITEMS;
    for (uint32_t g = 0; g < instance->content_count; g++)
        if (instance->contents[g].items.count > market->longest_content)
            market->longest_content = instance->contents[g].items.count;

    struct compiler compiler = {
        .market = market,
        .rows = rows_begin(market),
        .order = memory_allocate(market->longest_content, sizeof *compiler.order)};
    for (uint32_t g = 0; g < market->content_count; g++)
        compile_content(&compiler, g);
    rows_finish(compiler.rows);
    free(compiler.order);
    measure_items(market);
    if (market->has_pins)
        reward_pins(market);
    return market;
}

void market_free(struct market *market)
{
    free(market->capacity);
    free(market->by_capacity);
    free(market->contents);
    free(market->items);
    free(market->lots);
    free(market->rows);
    free(market->edges);
    free(market->lists);
    free(market->services);
    free(market->slots);
    free(market);
}
