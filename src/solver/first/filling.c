/* Records a content's copies a node at a time, and lists them by item only at the end. */
#include "solver/first/filling.h"

#include "base/memory.h"
#include "solver/ranking.h"

#define MOST_BYTES (INT64_C(1) << 62)

static void total_item(const struct instance *instance, const struct instance_item *item,
                       struct filling_totals *totals)
{
    totals->stated += instance_find_best_utility(instance, item);
    totals->traffic += (double)item->size / INSTANCE_GB * item->weight;
    totals->bytes += totals->bytes < MOST_BYTES ? item->size : 0;
    totals->smallest = item->size < totals->smallest ? item->size : totals->smallest;
    totals->largest = item->size > totals->largest ? item->size : totals->largest;
}

struct filling_totals *filling_total_contents(const struct instance *instance)
{
    struct filling_totals *totals = memory_allocate(instance->content_count, sizeof *totals);
    int64_t largest = 0;
    for (uint32_t node = 0; node < instance->node_count; node++)
        if (instance->nodes[node].capacity > largest)
            largest = instance->nodes[node].capacity;
    for (uint32_t g = 0; g < instance->content_count; g++) {
        const struct instance_content *content = &instance->contents[g];
        totals[g].smallest = INT64_MAX;
        for (uint32_t k = 0; k < content->askers.count; k++)
            totals[g].rate += instance->demands[content->askers.first + k].value;
        for (uint32_t k = 0; k < content->items.count; k++)
            total_item(instance, &instance->items[content->items.first + k], &totals[g]);
        totals[g].can_fit = totals[g].largest <= largest;
    }
    return totals;
}

struct filling filling_begin(const struct instance *instance, const struct filling_totals *totals,
                             struct budget_meter *meter)
{
    struct filling filling = {.instance = instance,
                              .totals = totals,
                              .meter = meter,
                              .room = memory_allocate(instance->node_count, sizeof(int64_t)),
                              .home = memory_resize(NULL, instance->item_count, sizeof(uint32_t)),
                              .copies = memory_allocate(instance->content_count, sizeof(uint32_t))};
    for (uint32_t node = 0; node < instance->node_count; node++)
        filling.room[node] = instance->nodes[node].capacity;
    for (uint32_t i = 0; i < instance->item_count; i++)
        filling.home[i] = NONE;
    return filling;
}

void filling_add_run(struct filling *filling, uint32_t content, uint32_t node)
{
    struct span items = filling->instance->contents[content].items;
    int64_t room = filling->room[node];
    uint32_t count = 0;
    for (; count < items.count; count++) {
        uint32_t item = items.first + count;
        int64_t size = filling->home[item] == node ? 0 : filling->instance->items[item].size;
        if (size > room)
            break;
        room -= size;
    }
    if (room == filling->room[node])
        return;
    filling->room[node] = room;
    filling->copies[content]++;
    filling->runs = memory_reserve(filling->runs, &filling->runs_reserved, filling->run_count + 1,
                                   sizeof *filling->runs);
    filling->runs[filling->run_count++] = (struct filling_run){{items.first, count}, node};
}

/* Advances `next`, by item, past each copy. With `holders` it also writes the copy there. */
static void list_copies(const struct filling *filling, uint32_t *next, uint32_t *holders)
{
    for (uint32_t i = 0; i < filling->instance->item_count; i++) {
        if (holders && filling->home[i] != NONE)
            holders[next[i]] = filling->home[i];
        next[i] += filling->home[i] != NONE;
    }
    for (size_t k = 0; k < filling->run_count; k++) {
        struct filling_run run = filling->runs[k];
        for (uint32_t i = run.items.first; i < run.items.first + run.items.count; i++) {
            if (holders && filling->home[i] != run.node)
                holders[next[i]] = run.node;
            next[i] += filling->home[i] != run.node;
        }
    }
}

struct solution *filling_end(struct filling *filling)
{
    struct solution *solution = solution_create(filling->instance, 0);
    uint32_t *next = solution->first_holder + 1, total = 0;
    list_copies(filling, next, NULL);
    for (uint32_t i = 0; i < filling->instance->item_count; i++) {
        uint32_t copies = next[i];
        next[i] = total;
        total += copies;
    }
    solution->holders = memory_resize(solution->holders, total, sizeof *solution->holders);
    list_copies(filling, next, solution->holders);
    free(filling->room);
    free(filling->home);
    free(filling->copies);
    free(filling->runs);
    return solution;
}
