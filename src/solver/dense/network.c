/* Sorts each node's links, and groups each content's items by weight. */
#include "solver/dense/network.h"

#include "base/memory.h"

/* Beyond this many links in one pass over the demand, the longest lists lose their worst ones. */
#define LINK_BUDGET 3e7
/* The first guess at a price, as a share of what a GB would earn if all demand were served. */
#define FIRST_PRICE 0.2
/* Items whose weights are within this factor share two sets of duals. */
#define WEIGHT_STEP 1.3
/* So do all those below this share of the content's highest weight. */
#define LIGHT_WEIGHT 0.05
enum {
    FEWEST_LINKS = 16
};

struct network_builder {
    struct network *network;
    struct ranked *order; /* room for every node, or every item of a content */
    size_t links_reserved, sets_reserved, classes_reserved;
    int64_t largest_capacity;
    struct budget_meter meter;
};

/* Those that one pass over the demand would follow, if no list were cut. */
static double count_links(const struct instance *instance)
{
    double links = 0;
    for (uint32_t k = 0; k < instance->demand_count; k++)
        links += 1 + instance->nodes[instance->demands[k].node].neighbors.count;
    return links;
}

/* Lists the first `count` of `order`. A list that is cut has its best lost link as its floor. */
static struct link_list add_links(struct network_builder *builder, uint32_t count, double floor,
                                  uint32_t limit)
{
    struct network *network = builder->network;
    struct ranked *order = builder->order;
    uint32_t kept = 0;
    for (uint32_t k = 0; k < count; k++)
        if (order[k].score > floor && network->instance->nodes[order[k].index].capacity > 0)
            order[kept++] = order[k];
    ranking_sort(order, kept);
    struct link_list list = {network->link_count, kept < limit ? kept : limit};
    network->links = memory_reserve(network->links, &builder->links_reserved,
                                    (size_t)list.first + list.count + 1, sizeof *network->links);
    for (uint32_t k = 0; k < list.count; k++)
        network->links[network->link_count++] =
            (struct network_link){order[k].index, (float)order[k].score};
    network->links[network->link_count++] =
        (struct network_link){NONE, (float)(kept > limit ? order[limit].score : floor)};
    return list;
}

static void add_askers(struct network_builder *builder)
{
    const struct instance *instance = builder->network->instance;
    uint32_t limit = count_links(instance) <= LINK_BUDGET
                         ? NONE
                         : (uint32_t)larger(FEWEST_LINKS, LINK_BUDGET / instance->demand_count);
    for (uint32_t node = 0; node < instance->node_count; node++) {
        struct span neighbors = instance->nodes[node].neighbors;
        if (budget_meter_spent(&builder->meter, 8 * (size_t)neighbors.count))
            return;
        for (uint32_t k = 0; k < neighbors.count; k++) {
            struct node_value reach = instance->reaches[neighbors.first + k];
            builder->order[k] = (struct ranked){reach.value, reach.node};
        }
        builder->order[neighbors.count] = (struct ranked){1, node};
        builder->network->by_asker[node] =
            add_links(builder, neighbors.count + 1, instance->nodes[node].far_reach, limit);
    }
}

static struct network_class *add_class(struct network_builder *builder, uint32_t content,
                                       double weight, uint32_t item)
{
    struct network *network = builder->network;
    struct duals *shape = &network->shape;
    size_t needed = (size_t)shape->set_count + 1;
    shape->sets = memory_reserve(shape->sets, &builder->sets_reserved, needed, sizeof *shape->sets);
    network->classes = memory_reserve(network->classes, &builder->classes_reserved, needed,
                                      sizeof *network->classes);
    shape->sets[shape->set_count] = (struct dual_set){weight, item, shape->level_count};
    shape->level_count += network_count_clients(network, content, shape->set_count);
    shape->by_content[content].count++;
    network->classes[shape->set_count] = (struct network_class){0};
    return &network->classes[shape->set_count++];
}

static double item_gigabytes(const struct network *network, uint32_t item)
{
    return (double)network->instance->items[item].size / INSTANCE_GB;
}

static bool is_close(double weight, double high, double highest)
{
    return weight * WEIGHT_STEP >= high || high <= LIGHT_WEIGHT * highest;
}

/* The first `count` of `order` are the items that earn by demand alone, by falling weight. */
static void add_weights(struct network_builder *builder, uint32_t content, uint32_t count)
{
    struct network *network = builder->network;
    const struct ranked *order = builder->order;
    double high = 0;
    for (uint32_t first = 0, end = 0; first < count; first = end) {
        do
            end++;
        while (end < count && (order[end].score == order[end - 1].score ||
                               (first && is_close(order[end].score, high, order[0].score))));
        double low = order[end - 1].score;
        struct network_class *added = add_class(builder, content, low, NONE);
        for (uint32_t k = first; k < end; k++) {
            double gigabytes = item_gigabytes(network, order[k].index);
            double above = order[k].score > low ? (order[k].score - low) / (high - low) : 0;
            added->gigabytes += gigabytes * (1 - above);
            if (above > 0)
                added[-1].gigabytes += gigabytes * above;
        }
        high = low;
    }
}

static void add_stated(struct network_builder *builder, uint32_t content, uint32_t index)
{
    const struct instance *instance = builder->network->instance;
    const struct instance_item *item = &instance->items[index];
    const struct node_value *listed = instance->utilities + item->utilities.first;
    double best = instance_find_best_utility(instance, item);
    for (uint32_t k = 0; k < item->utilities.count; k++)
        builder->order[k] = (struct ranked){best > 0 ? listed[k].value / best : 0, listed[k].node};
    struct link_list links =
        add_links(builder, item->utilities.count, best > 0 ? item->other_utility / best : 0, NONE);
    double gigabytes = item_gigabytes(builder->network, index);
    *add_class(builder, content, item->weight, index) =
        (struct network_class){gigabytes, links, best / gigabytes};
}

static void measure_content(struct network *network, uint32_t index)
{
    const struct instance_content *given = &network->instance->contents[index];
    struct network_content *content = &network->contents[index];
    *content = (struct network_content){.smallest = INT64_MAX, .is_forced = given->rules.pinned};
    content->most_share = smaller(1, (double)given->rules.max_per_node / given->items.count);
    for (uint32_t i = given->items.first; i < given->items.first + given->items.count; i++) {
        const struct instance_item *item = &network->instance->items[i];
        content->gigabytes += item_gigabytes(network, i);
        content->offset += item->utilities.count ? 0 : item->other_utility;
        content->smallest = item->size < content->smallest ? item->size : content->smallest;
        content->largest = item->size > content->largest ? item->size : content->largest;
    }
    if (content->smallest < network->smallest_item)
        network->smallest_item = content->smallest;
}

static bool has_a_place(const struct network_builder *builder,
                        const struct instance_content *content, int64_t largest)
{
    const struct instance *instance = builder->network->instance;
    for (uint32_t k = 0; k < content->allowed.count; k++)
        if (instance->nodes[instance->allowed[content->allowed.first + k]].capacity >= largest)
            return true;
    return !content->rules.restricted && largest <= builder->largest_capacity;
}

static void add_content(struct network_builder *builder, uint32_t index)
{
    struct network *network = builder->network;
    const struct instance *instance = network->instance;
    struct span items = instance->contents[index].items;
    network->shape.by_content[index].first = network->shape.set_count;
    measure_content(network, index);
    int64_t largest = network->contents[index].largest;
    if (!has_a_place(builder, &instance->contents[index], largest))
        return;
    network->catalogue_gigabytes += network->contents[index].gigabytes;
    uint32_t count = 0;
    for (uint32_t i = items.first; i < items.first + items.count; i++)
        if (!instance->items[i].utilities.count)
            builder->order[count++] = (struct ranked){instance->items[i].weight, i};
    ranking_sort(builder->order, count);
    add_weights(builder, index, count);
    for (uint32_t i = items.first; i < items.first + items.count; i++)
        if (instance->items[i].utilities.count)
            add_stated(builder, index, i);
}

static void measure_zone(struct network_builder *builder)
{
    struct network *network = builder->network;
    const struct instance *instance = network->instance;
    network->least_capacity = network->smallest_item = INT64_MAX;
    for (uint32_t node = 0; node < instance->node_count; node++) {
        int64_t capacity = instance->nodes[node].capacity;
        if (capacity > 0 && capacity < network->least_capacity)
            network->least_capacity = capacity;
        if (capacity > builder->largest_capacity)
            builder->largest_capacity = capacity;
    }
    for (uint32_t g = 0; g < instance->content_count; g++)
        if (instance->contents[g].items.count > network->longest_content)
            network->longest_content = instance->contents[g].items.count;
}

static double guess_price(const struct network *network)
{
    double utility = 0;
    for (uint32_t g = 0; g < network->instance->content_count; g++) {
        struct span sets = network->shape.by_content[g],
                    askers = network->instance->contents[g].askers;
        double rate = 0;
        for (uint32_t k = askers.first; k < askers.first + askers.count; k++)
            rate += network->instance->demands[k].value;
        for (uint32_t set = sets.first; set < sets.first + sets.count; set++)
            utility += network->classes[set].gigabytes *
                       (rate * network->shape.sets[set].weight + network->classes[set].best_stated);
        utility += sets.count ? network->contents[g].offset : 0;
    }
    return larger(FIRST_PRICE * utility / network->total_gigabytes, 1e-280);
}

static void add_up(struct network *network)
{
    const struct instance *instance = network->instance;
    double items = 0;
    for (uint32_t g = 0; g < instance->content_count; g++)
        items += network->shape.by_content[g].count ? instance->contents[g].items.count : 0;
    network->mean_item_gigabytes = items > 0 ? network->catalogue_gigabytes / items : 1;
    for (uint32_t node = 0; node < instance->node_count; node++)
        network->total_gigabytes += smaller((double)instance->nodes[node].capacity / INSTANCE_GB,
                                            network->catalogue_gigabytes);
}

struct network *network_create(const struct instance *instance, const struct budget *budget)
{
    struct network *network = memory_allocate(1, sizeof *network);
    network->instance = instance;
    network->by_asker = memory_allocate(instance->node_count, sizeof *network->by_asker);
    network->contents = memory_allocate(instance->content_count, sizeof *network->contents);
    network->shape.by_content = memory_allocate(instance->content_count, sizeof(struct span));
    struct network_builder builder = {.network = network, .meter = {.budget = budget}};
    measure_zone(&builder);
    builder.order = memory_allocate((size_t)instance->node_count + network->longest_content,
                                    sizeof *builder.order);
    add_askers(&builder);
    for (uint32_t g = 0; g < instance->content_count && !builder.meter.spent; g++) {
        add_content(&builder, g);
        budget_meter_spent(&builder.meter, 4 * (size_t)instance->contents[g].items.count);
    }
    free(builder.order);
    if (builder.meter.spent) {
        network_free(network);
        return NULL;
    }
    add_up(network);
    network->scale = network->total_gigabytes > 0 ? guess_price(network) : 1;
    network->per_scale = 1 / network->scale;
    return network;
}

int64_t *network_find_excess(const struct network *network, const struct solution *solution)
{
    const struct instance *instance = network->instance;
    int64_t *excess = memory_allocate(instance->node_count, sizeof *excess);
    for (uint32_t node = 0; node < instance->node_count; node++)
        excess[node] = -instance->nodes[node].capacity;
    for (uint32_t i = 0; i < instance->item_count; i++)
        for (uint32_t k = solution->first_holder[i]; k < solution->first_holder[i + 1]; k++)
            excess[solution->holders[k]] += instance->items[i].size;
    return excess;
}

void network_free(struct network *network)
{
    free(network->links);
    free(network->by_asker);
    free(network->contents);
    free(network->shape.by_content);
    free(network->shape.sets);
    free(network->classes);
    free(network);
}
