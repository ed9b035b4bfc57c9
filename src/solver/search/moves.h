/*
 * The annealer's moves. Each proposes one change to the annealing state's layout, applies it if the
 * temperature allows, and says whether it did. The annealing state's thread.
 */
#ifndef GGAP_SOLVER_SEARCH_MOVES_H
#define GGAP_SOLVER_SEARCH_MOVES_H

#include "solver/search/annealing_state.h"

/* Only draws a step, unrated, for one of the candidate list's items. */
bool moves_propose(struct annealing_state *state, struct step *step);

/* Moves, adds or drops a copy: alone, or with a second that makes room for it. */
bool moves_shift(struct annealing_state *state);

/* The same, for any copy on an overloaded node. */
bool moves_relieve(struct annealing_state *state, uint32_t node);

/* Moves a copy together with the best subset of several others between the same two nodes. */
bool moves_repack(struct annealing_state *state);

/* Adds a content, drops one, or exchanges one for one or two. */
bool moves_reselect(struct annealing_state *state);

/* Adds an unplaced content in its best places under the penalties, if that gains above `least`. */
bool moves_add_content(struct annealing_state *state, uint32_t content, double least);

#endif
