/* Finds an instance's bins and groups, and the first of the theorem's conditions that it fails. */
#include "solver/paper/bins.h"

#include "base/memory.h"

/* The totals of some capacities, or of some sizes. Zeros are not counted. */
struct extent {
    uint32_t count;
    int64_t smallest, largest;
    long double total;
};

static void extend(struct extent *extent, int64_t bytes)
{
    if (bytes == 0)
        return;
    if (extent->count++ == 0 || bytes < extent->smallest)
        extent->smallest = bytes;
    if (bytes > extent->largest)
        extent->largest = bytes;
    extent->total += (long double)bytes;
}

static struct extent measure_items(const struct instance *instance, struct span items)
{
    struct extent extent = {0};
    for (uint32_t k = 0; k < items.count; k++)
        extend(&extent, instance->items[items.first + k].size);
    return extent;
}

static struct extent measure_allowed(const struct instance *instance, struct span allowed)
{
    struct extent extent = {0};
    for (uint32_t k = 0; k < allowed.count; k++)
        extend(&extent, instance->nodes[instance->allowed[allowed.first + k]].capacity);
    return extent;
}

/* The LP would spread an item that is larger than a bin, so such a group must go first. */
static bool may_be_placed(const struct instance_content *content, struct extent items,
                          struct extent room)
{
    return items.largest <= room.largest && items.total <= room.total &&
           items.count <= (uint64_t)content->rules.max_per_node * room.count;
}

/* An item earns its best utility plus each asker's best reach. One term needs only one copy. */
static bool second_copy_can_earn(const struct instance *instance,
                                 const struct instance_content *content)
{
    uint32_t askers = 0;
    for (uint32_t k = 0; k < content->askers.count; k++)
        askers += instance->demands[content->askers.first + k].value > 0;
    for (uint32_t k = 0; k < content->items.count; k++) {
        const struct instance_item *item = &instance->items[content->items.first + k];
        if (item->weight > 0 && askers + (item->utilities.count > 0) > 1)
            return true;
    }
    return false;
}

static const char *find_obstacle(const struct bins *bins, const struct instance_content *content,
                                 struct extent items, struct extent room)
{
    const struct instance_rules *rules = &content->rules;
    if (rules->pinned)
        return "a content is pinned";
    if (room.count < bins->count)
        return "a content is kept off some nodes by only_on";
    if (rules->max_per_node < items.count && rules->max_per_node < room.largest / items.smallest)
        return "a content is limited by max_per_node";
    if (rules->max_copies > 1 && room.count > 1 && second_copy_can_earn(bins->instance, content))
        return "a content can earn from extra copies, and its max_copies is not 1";
    if (2 * items.total > bins->total_capacity)
        return "a content is larger than half of all capacity";
    return NULL;
}

static void add_group(struct bins *bins, uint32_t index, struct extent all)
{
    const struct instance_content *content = &bins->instance->contents[index];
    struct extent items = measure_items(bins->instance, content->items);
    struct extent room =
        content->rules.restricted ? measure_allowed(bins->instance, content->allowed) : all;
    if (!items.count || !may_be_placed(content, items, room))
        return;
    bins->contents[bins->group_count] = index;
    bins->group_sizes[bins->group_count++] = items.total;
    bins->has_pins |= content->rules.pinned;
    if (!bins->obstacle)
        bins->obstacle = find_obstacle(bins, content, items, room);
}

struct bins *bins_create(const struct instance *instance)
{
    struct bins *bins = memory_allocate(1, sizeof *bins);
    *bins = (struct bins){
        .instance = instance,
        .nodes = memory_allocate(instance->node_count, sizeof(uint32_t)),
        .capacities = memory_allocate(instance->node_count, sizeof(int64_t)),
        .contents = memory_allocate(instance->content_count, sizeof(uint32_t)),
        .group_sizes = memory_allocate(instance->content_count, sizeof(long double)),
    };
    struct extent all = {0};
    for (uint32_t node = 0; node < instance->node_count; node++) {
        bins->nodes[all.count] = node;
        bins->capacities[all.count] = instance->nodes[node].capacity;
        extend(&all, instance->nodes[node].capacity);
    }
    bins->count = all.count;
    bins->total_capacity = all.total;
    if (all.smallest != all.largest)
        bins->obstacle = "the nodes' capacities are not all equal";
    for (uint32_t content = 0; content < instance->content_count; content++)
        add_group(bins, content, all);
    return bins;
}

void bins_free(struct bins *bins)
{
    free(bins->nodes);
    free(bins->capacities);
    free(bins->contents);
    free(bins->group_sizes);
    free(bins);
}
