/* Allocates and frees what one annealing run works on. */
#include "solver/search/annealing_state.h"

#include "base/memory.h"

struct annealing_state *annealing_state_create(const struct presolved *presolved,
                                               const struct patterns *patterns,
                                               const uint8_t *choices, uint64_t seed)
{
    struct annealing_state *state = memory_allocate(1, sizeof *state);
    state->presolved = presolved;
    state->layout = layout_create(presolved);
    state->list = candidate_list_create(presolved, patterns, choices);
    state->layout->meter = state->list->meter = &state->meter;
    state->random.state = seed;
    state->planned_on =
        memory_allocate((size_t)presolved->node_count + 1, sizeof *state->planned_on);
    for (unsigned k = 0; k < ANNEALING_QUANTILES; k++)
        state->quantiles[k] = -logf(((float)k + 0.5F) / ANNEALING_QUANTILES);
    return state;
}

void annealing_state_free(struct annealing_state *state)
{
    layout_free(state->layout);
    candidate_list_free(state->list);
    free(state->plan);
    free(state->planned_on);
    free(state);
}
