/* Tabulates what each client gains on each node, and turns the prices into first multipliers. */
#include "solver/proof/decomposition.h"

#include <math.h>

#include "base/invariant.h"
#include "base/memory.h"
#include "solver/ranking.h"

/*
 * A multiplier's scale is its client's share of the rent, plus this much of what the client and
 * its content can gain. An item that earns nothing may have to pay for the whole content.
 */
#define GAIN_WEIGHT 0.5

struct gain_builder {
    struct decomposition *decomposition;
    double mean_price;
    /* For the content in hand, and by node: */
    bool *allowed;
    double *served; /* the requests that an only copy serves */
    double *values;
};

/* More copies than this cannot earn more. */
static uint32_t count_interests(const struct instance_content *content,
                                const struct instance_item *item)
{
    return (item->weight > 0 ? content->askers.count : 0) + (item->utilities.count > 0);
}

static struct decomposed_item describe_item(const struct instance *instance, uint32_t content,
                                            uint32_t item, uint32_t first_row)
{
    const struct instance_content *whole = &instance->contents[content];
    struct instance_rules rules = whole->rules;
    uint32_t interests = count_interests(whole, &instance->items[item]);
    bool has_one_copy = rules.max_copies == 1 || interests <= 1;
    return (struct decomposed_item){
        .size = instance->items[item].size,
        .content = content,
        .max_per_node = rules.max_per_node < whole->items.count ? rules.max_per_node : 0,
        .clients = {first_row, has_one_copy ? 1 : interests},
        .max_copies = !has_one_copy && rules.max_copies < interests ? rules.max_copies : 0,
        .has_one_copy = has_one_copy};
}

static uint32_t count_rows(struct decomposed_item item)
{
    return item.clients.count + (item.max_copies > 0);
}

double decomposition_size(const struct instance *instance)
{
    double rows = 0, holders = 0;
    for (uint32_t node = 0; node < instance->node_count; node++)
        holders += instance->nodes[node].capacity > 0;
    for (uint32_t g = 0; g < instance->content_count; g++)
        for (uint32_t k = 0; k < instance->contents[g].items.count; k++)
            rows +=
                count_rows(describe_item(instance, g, instance->contents[g].items.first + k, 0));
    return rows * holders;
}

static void spread_reach(struct gain_builder *builder, uint32_t asker)
{
    const struct instance *instance = builder->decomposition->instance;
    instance_spread_values(instance, instance->reaches, instance->nodes[asker].neighbors,
                           instance->nodes[asker].far_reach, builder->values);
    builder->values[asker] = 1;
}

static void load_content(struct gain_builder *builder, const struct instance_content *content)
{
    const struct instance *instance = builder->decomposition->instance;
    for (uint32_t node = 0; node < instance->node_count; node++) {
        builder->allowed[node] = !content->rules.restricted;
        builder->served[node] = 0;
    }
    for (uint32_t k = 0; k < content->allowed.count; k++)
        builder->allowed[instance->allowed[content->allowed.first + k]] = true;
    for (uint32_t k = 0; k < content->askers.count; k++) {
        struct node_value asker = instance->demands[content->askers.first + k];
        spread_reach(builder, asker.node);
        for (uint32_t node = 0; node < instance->node_count; node++)
            builder->served[node] += asker.value * builder->values[node];
    }
}

/* The client gains `base` plus `factor` times the node's value. Its best gain goes in `scales`. */
static void set_gains(struct gain_builder *builder, int64_t size, uint32_t row, double base,
                      double factor)
{
    struct decomposition *decomposition = builder->decomposition;
    for (uint32_t h = 0; h < decomposition->holder_count; h++) {
        struct decomposed_holder holder = decomposition->holders[h];
        bool admits = builder->allowed[holder.node] && size <= holder.capacity;
        double gain = admits ? base + factor * builder->values[holder.node] : -INFINITY;
        decomposition->gains[(size_t)h * decomposition->row_count + row] = gain;
        decomposition->scales[row] = larger(decomposition->scales[row], gain);
    }
}

static void add_clients(struct gain_builder *builder, uint32_t index)
{
    const struct instance *instance = builder->decomposition->instance;
    const struct decomposed_item *item = &builder->decomposition->items[index];
    const struct instance_item *given = &instance->items[index];
    struct span askers = instance->contents[item->content].askers;
    double per_request = (double)item->size / INSTANCE_GB * given->weight;
    uint32_t row = item->clients.first;
    instance_spread_values(instance, instance->utilities, given->utilities, given->other_utility,
                           builder->values);
    for (uint32_t node = 0; item->has_one_copy && node < instance->node_count; node++)
        builder->values[node] += per_request * builder->served[node];
    bool has_own_client = item->has_one_copy || given->utilities.count > 0;
    if (has_own_client)
        set_gains(builder, item->size, row++, 0, 1);
    for (uint32_t k = 0; !item->has_one_copy && k < askers.count; k++) {
        /* A utility that is the same everywhere is earned once, so any client may have it. */
        double base = k == 0 && !has_own_client ? given->other_utility : 0;
        struct node_value asker = instance->demands[askers.first + k];
        spread_reach(builder, asker.node);
        set_gains(builder, item->size, row++, base, per_request * asker.value);
    }
    assert(row == item->clients.first + item->clients.count);
}

/* The most that a content can earn for each byte of one copy. */
static double find_density(const struct decomposition *decomposition, uint32_t content)
{
    struct span rows = decomposition->rows[content];
    struct span items = decomposition->instance->contents[content].items;
    double gains = 0, bytes = 0;
    for (uint32_t row = rows.first; row < rows.first + rows.count; row++)
        gains += decomposition->scales[row];
    for (uint32_t i = items.first; i < items.first + items.count; i++)
        bytes += (double)decomposition->items[i].size;
    return gains / bytes;
}

/* Clients share the item's rent by their best gains, and each keeps what it then has left. */
static void start_multipliers(struct gain_builder *builder, const struct decomposed_item *item,
                              double density)
{
    struct decomposition *decomposition = builder->decomposition;
    uint32_t end = item->clients.first + item->clients.count;
    double total = 0, rent = (builder->mean_price + GAIN_WEIGHT * density) * (double)item->size;
    for (uint32_t row = item->clients.first; row < end; row++)
        total += decomposition->scales[row];
    for (uint32_t row = item->clients.first; row < end; row++) {
        double share = total > 0 ? decomposition->scales[row] / total : 1.0 / item->clients.count;
        double bytes = share * (double)item->size, best = -INFINITY;
        for (uint32_t h = 0; h < decomposition->holder_count; h++)
            best = larger(best, decomposition->gains[(size_t)h * decomposition->row_count + row] -
                                    decomposition->holders[h].price * bytes);
        decomposition->start[row] = best > -INFINITY ? best : 0;
        decomposition->scales[row] = GAIN_WEIGHT * decomposition->scales[row] + share * rent;
    }
    if (item->max_copies) {
        decomposition->limits[end] = item->max_copies;
        decomposition->scales[end] = (GAIN_WEIGHT * total + rent) / item->clients.count;
    }
}

static void list_holders(struct decomposition *decomposition, const double *prices)
{
    const struct instance *instance = decomposition->instance;
    decomposition->holders = memory_allocate(instance->node_count, sizeof *decomposition->holders);
    for (uint32_t node = 0; node < instance->node_count; node++)
        if (instance->nodes[node].capacity > 0)
            decomposition->holders[decomposition->holder_count++] = (struct decomposed_holder){
                node, instance->nodes[node].capacity, prices[node] / INSTANCE_GB};
}

static void list_items(struct decomposition *decomposition)
{
    const struct instance *instance = decomposition->instance;
    decomposition->items = memory_allocate(instance->item_count, sizeof *decomposition->items);
    decomposition->rows = memory_allocate(instance->content_count, sizeof *decomposition->rows);
    for (uint32_t g = 0; g < instance->content_count; g++) {
        struct span items = instance->contents[g].items;
        uint32_t first = decomposition->row_count;
        for (uint32_t i = items.first; i < items.first + items.count; i++) {
            decomposition->items[i] = describe_item(instance, g, i, decomposition->row_count);
            decomposition->row_count += count_rows(decomposition->items[i]);
        }
        decomposition->rows[g] = (struct span){first, decomposition->row_count - first};
    }
}

static bool tabulate(struct decomposition *decomposition, const struct budget *budget)
{
    const struct instance *instance = decomposition->instance;
    struct gain_builder builder = {.decomposition = decomposition,
                                   .allowed = memory_allocate(instance->node_count, sizeof(bool)),
                                   .served = memory_allocate(instance->node_count, sizeof(double)),
                                   .values = memory_allocate(instance->node_count, sizeof(double))};
    for (uint32_t h = 0; h < decomposition->holder_count; h++)
        builder.mean_price += decomposition->holders[h].price / decomposition->holder_count;
    uint32_t g = 0;
    for (; g < instance->content_count && !budget_spent(budget); g++) {
        struct span items = instance->contents[g].items;
        load_content(&builder, &instance->contents[g]);
        for (uint32_t i = items.first; i < items.first + items.count; i++) {
            add_clients(&builder, i);
        }
        double density = find_density(decomposition, g);
        for (uint32_t i = items.first; i < items.first + items.count; i++)
            start_multipliers(&builder, &decomposition->items[i], density);
    }
    free(builder.allowed);
    free(builder.served);
    free(builder.values);
    return g == instance->content_count;
}

struct decomposition *decomposition_create(const struct instance *instance, const double *prices,
                                           const struct budget *budget)
{
    struct decomposition *decomposition = memory_allocate(1, sizeof *decomposition);
    decomposition->instance = instance;
    decomposition->item_count = instance->item_count;
    decomposition->content_count = instance->content_count;
    list_holders(decomposition, prices);
    list_items(decomposition);
    size_t rows = decomposition->row_count;
    decomposition->gains = memory_allocate(rows * decomposition->holder_count, sizeof(double));
    decomposition->limits = memory_allocate(rows, sizeof(uint32_t));
    decomposition->start = memory_allocate(rows, sizeof(double));
    decomposition->scales = memory_allocate(rows, sizeof(double));
    if (tabulate(decomposition, budget))
        return decomposition;
    decomposition_free(decomposition);
    return NULL;
}

void decomposition_free(struct decomposition *decomposition)
{
    if (!decomposition)
        return;
    free(decomposition->holders);
    free(decomposition->items);
    free(decomposition->rows);
    free(decomposition->limits);
    free(decomposition->gains);
    free(decomposition->start);
    free(decomposition->scales);
    free(decomposition);
}
