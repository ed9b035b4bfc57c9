/*
 * What the moves of one annealing run share: its layout, candidate list, temperature and random
 * numbers. One thread owns it.
 */
#ifndef GGAP_SOLVER_SEARCH_ANNEALING_STATE_H
#define GGAP_SOLVER_SEARCH_ANNEALING_STATE_H

#include "base/random.h"
#include "solver/search/candidate_list.h"

enum {
    ANNEALING_QUANTILES = 256
};

struct annealing_state {
    const struct presolved *presolved;
    struct layout *layout;
    struct candidate_list *list;
    struct random random;
    struct budget_meter meter; /* once it is spent the run gives up; at first it never is */
    double temperature;
    uint64_t work; /* about one for each step rated */
    /* A change of whole contents while it is being rated: */
    struct step *plan;
    uint32_t plan_length;
    size_t plan_reserved;
    uint32_t *planned_on;                 /* by node */
    float quantiles[ANNEALING_QUANTILES]; /* quantiles of the exponential distribution */
};

/* With an empty layout. Borrows its arguments. */
struct annealing_state *annealing_state_create(const struct presolved *presolved,
                                               const struct patterns *patterns,
                                               const uint8_t *choices, uint64_t seed);
void annealing_state_free(struct annealing_state *state);

static inline uint32_t annealing_state_draw(struct annealing_state *state, uint32_t limit)
{
    return random_below(&state->random, limit);
}

/* The least gain that the next move needs: the Metropolis rule, drawn in advance. */
static inline double annealing_state_threshold(struct annealing_state *state)
{
    return -state->temperature * state->quantiles[annealing_state_draw(state, ANNEALING_QUANTILES)];
}

/* Makes a candidate the step's target. For a candidate of NONE, draws one of the cheap nodes. */
static inline void annealing_state_target(struct annealing_state *state, struct step *step,
                                          struct candidate_node candidate)
{
    const struct presolved *presolved = state->presolved;
    const struct presolved_item *item = &presolved->items[step->item];
    if (candidate.node == NONE) {
        candidate.node = state->list->cheap[annealing_state_draw(state, state->list->cheap_count)];
        if (presolved->capacity[candidate.node] < item->size)
            candidate.node = presolved->by_capacity[annealing_state_draw(
                state, presolved->classes[item->item_class].fitting)];
        candidate.slot = presolved_find_slot(presolved, item->row, candidate.node);
    }
    step->to = candidate.node;
    step->to_slot = candidate.slot;
}

/* Makes a node, or `nowhere`, the step's target. */
static inline void annealing_state_target_node(const struct annealing_state *state,
                                               struct step *step, uint32_t node)
{
    step->to = node;
    step->to_slot =
        node == state->layout->nowhere
            ? NONE
            : presolved_find_slot(state->presolved, state->presolved->items[step->item].row, node);
}

/* Where the item can be for no fetch cost: a span in the history's present holders. */
static inline struct span annealing_state_present_nodes(const struct annealing_state *state,
                                                        uint32_t item)
{
    const struct history *history = state->layout->history;
    if (!history)
        return (struct span){0, 0};
    return (struct span){history->present->first_holder[item],
                         solution_copies(history->present, item)};
}

/* A step that drops one of a node's residents. The caller may then give it a target. */
static inline struct step annealing_state_removal(const struct annealing_state *state,
                                                  uint32_t node, uint32_t position)
{
    const struct layout *layout = state->layout;
    struct resident resident = layout->bins[node].residents[position];
    uint32_t slot = state->presolved->has_copies ? layout->copies[resident.copy].slot : NONE;
    return (struct step){resident.item, node, slot, layout->nowhere, NONE, 0};
}

#endif
