/* Allocates and frees solutions. */
#include "solver/solution.h"

#include "base/memory.h"

struct solution *solution_create(const struct instance *instance, size_t copy_count)
{
    struct solution *solution = memory_allocate(1, sizeof *solution);
    solution->first_holder = memory_allocate((size_t)instance->item_count + 1, sizeof(uint32_t));
    solution->holders = memory_allocate(copy_count, sizeof(uint32_t));
    solution->prices = memory_allocate(instance->node_count, sizeof(double));
    return solution;
}

void solution_free(struct solution *solution)
{
    if (!solution)
        return;
    free(solution->first_holder);
    free(solution->holders);
    free(solution->prices);
    free(solution->held_back);
    free(solution);
}
