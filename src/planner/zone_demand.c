/* Sorts a zone's rates by the id that they name, and adds up those that count for one content. */
#include "planner/zone_demand.h"

#include <string.h>

#include "base/memory.h"

static uint32_t number_id(struct zone_demand *demand, const char *id)
{
    uint32_t number = lookup_find(&demand->ids, id);
    if (number != LOOKUP_ABSENT)
        return number;
    number = lookup_add(&demand->ids, arena_copy_text(&demand->texts, id));
    demand->spans = memory_reserve(demand->spans, &demand->reserved_spans, (size_t)number + 1,
                                   sizeof *demand->spans);
    demand->spans[number] = (struct span){0};
    return number;
}

/* Returns the number of each rate above 0, in the order of the nodes and their demand. */
static uint32_t *count_askers(struct zone_demand *demand, const struct id_map *by_node,
                              uint32_t node_count)
{
    size_t entries = 0, count = 0;
    for (uint32_t node = 0; node < node_count; node++)
        entries += by_node[node].count;
    uint32_t *numbers = memory_resize(NULL, entries, sizeof *numbers);
    for (uint32_t node = 0; node < node_count; node++) {
        const struct id_map *rates = &by_node[node];
        for (size_t i = 0; i < rates->count; i++) {
            if (rates->entries[i].value == 0)
                continue;
            uint32_t number = numbers[count++] = number_id(demand, rates->entries[i].id);
            demand->spans[number].count++;
        }
    }
    return numbers;
}

/* A counting sort, which leaves each id's askers in rising order. */
struct zone_demand zone_demand_create(const struct id_map *by_node, uint32_t count)
{
    struct zone_demand demand = {.spans = memory_allocate(0, sizeof *demand.spans),
                                 .touched = memory_allocate(count, sizeof *demand.touched),
                                 .sums = memory_allocate(count, sizeof *demand.sums)};
    uint32_t *numbers = count_askers(&demand, by_node, count), total = 0;
    for (struct span *askers = demand.spans; askers < demand.spans + demand.ids.count; askers++) {
        uint32_t length = askers->count;
        *askers = (struct span){total, 0};
        total += length;
    }
    demand.askers = memory_resize(NULL, total, sizeof *demand.askers);
    const uint32_t *next = numbers;
    for (uint32_t node = 0; total && node < count; node++) {
        const struct id_map *rates = &by_node[node];
        for (size_t i = 0; i < rates->count; i++) {
            if (rates->entries[i].value == 0)
                continue;
            struct span *askers = &demand.spans[*next++];
            demand.askers[askers->first + askers->count++] =
                (struct node_value){node, rates->entries[i].value};
        }
    }
    free(numbers);
    return demand;
}

void zone_demand_clear(struct zone_demand *demand)
{
    lookup_free(&demand->ids);
    arena_free(&demand->texts);
    free(demand->spans);
    free(demand->askers);
    free(demand->touched);
    free(demand->sums);
}

/* Adds a term to the sums, and lists after the first `count` the nodes that had none. */
static uint32_t add_term(struct zone_demand *demand, const struct demand_term *term, uint32_t count)
{
    uint32_t number = lookup_find(&demand->ids, term->id);
    struct span askers = number == LOOKUP_ABSENT ? (struct span){0} : demand->spans[number];
    for (uint32_t k = askers.first; k < askers.first + askers.count; k++) {
        double *sums = demand->sums[demand->askers[k].node];
        double rate = term->factor * demand->askers[k].value;
        if (rate > 0 && demand_combine(sums) == 0)
            demand->touched[count++] = demand->askers[k].node;
        sums[term->origin] += rate;
    }
    return count;
}

static int compare_nodes(const void *left, const void *right)
{
    uint32_t first = *(const uint32_t *)left, second = *(const uint32_t *)right;
    return (first > second) - (first < second);
}

void zone_demand_add_askers(struct zone_demand *demand, const struct demand_terms *terms,
                            struct instance *instance)
{
    uint32_t count = 0;
    bool is_sorted = true;
    for (size_t i = 0; i < terms->count; i++) {
        uint32_t before = count;
        count = add_term(demand, &terms->terms[i], count);
        is_sorted &= !before || count == before;
    }
    if (!is_sorted)
        qsort(demand->touched, count, sizeof *demand->touched, compare_nodes);
    for (const uint32_t *node = demand->touched; node < demand->touched + count; node++) {
        instance_add_asker(instance, *node, demand_combine(demand->sums[*node]));
        memset(demand->sums[*node], 0, sizeof *demand->sums);
    }
}
