/*
 * The annealer's moves. Each proposes one change to the walker's layout, applies it if the
 * temperature allows, and says whether it did. The walker's thread.
 */
#ifndef GGAP_SOLVER_SEARCH_MOVES_H
#define GGAP_SOLVER_SEARCH_MOVES_H

#include "solver/search/walker.h"

/* Only draws a step, unrated, for one of the menu's items. */
bool moves_propose(struct walker *walker, struct step *step);

/* Moves, adds or drops a copy: alone, or with a second that makes room for it. */
bool moves_shift(struct walker *walker);

/* The same, for any copy on an overloaded node. */
bool moves_relieve(struct walker *walker, uint32_t node);

/* Moves a copy together with the best subset of several others between the same two nodes. */
bool moves_repack(struct walker *walker);

/* Adds a content, drops one, or exchanges one for one or two. */
bool moves_reselect(struct walker *walker);

/* Adds an unplaced content in its best places under the tariffs, if that gains above `least`. */
bool moves_add_content(struct walker *walker, uint32_t content, double least);

#endif
