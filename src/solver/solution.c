/* Allocates, compares and frees solutions. */
#include "solver/solution.h"

#include <string.h>

#include "base/memory.h"
#include "base/refcount.h"

struct solution *solution_create(const struct instance *instance, size_t copy_count)
{
    struct solution *solution = memory_allocate(1, sizeof *solution);
    solution->first_holder = memory_allocate((size_t)instance->item_count + 1, sizeof(uint32_t));
    solution->holders = memory_allocate(copy_count, sizeof(uint32_t));
    solution->prices = memory_allocate(instance->node_count, sizeof(double));
    return solution;
}

struct solution *solution_copy_holders(const struct instance *instance, const struct solution *from)
{
    uint32_t copies = from->first_holder[instance->item_count];
    struct solution *solution = solution_create(instance, copies);
    memcpy(solution->first_holder, from->first_holder,
           ((size_t)instance->item_count + 1) * sizeof(uint32_t));
    memcpy(solution->holders, from->holders, copies * sizeof(uint32_t));
    return solution;
}

void solution_swap_holders(struct solution *left, struct solution *right)
{
    struct solution was = *left;
    left->first_holder = right->first_holder;
    left->holders = right->holders;
    right->first_holder = was.first_holder;
    right->holders = was.holders;
}

void solution_free(struct solution *solution)
{
    if (!solution)
        return;
    free(solution->first_holder);
    free(solution->holders);
    free(solution->prices);
    free(solution->held_back);
    refcount_release(solution->warm_start);
    free(solution);
}

uint32_t solution_count_pins(const struct instance *instance, const struct solution *solution)
{
    uint32_t pins = 0;
    for (uint32_t g = 0; g < instance->content_count; g++)
        pins += instance->contents[g].rules.pinned &&
                solution_copies(solution, instance->contents[g].items.first);
    return pins;
}

struct solution *solution_keep_better(const struct instance *instance, struct solution *first,
                                      struct solution *second)
{
    if (!first || !second)
        return first ? first : second;
    uint32_t pins = solution_count_pins(instance, first);
    uint32_t other_pins = solution_count_pins(instance, second);
    bool keep_first = pins != other_pins ? pins > other_pins : first->utility >= second->utility;
    solution_free(keep_first ? second : first);
    return keep_first ? first : second;
}
