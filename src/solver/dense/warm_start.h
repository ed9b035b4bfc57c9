/*
 * What a dense solve leaves for the zone's next one: its levels, which would take most of the time
 * to find again. It is only a hint, and is never stored. Reference-counted and immutable.
 */
#ifndef GGAP_SOLVER_DENSE_WARM_START_H
#define GGAP_SOLVER_DENSE_WARM_START_H

#include "solver/dense/dense_relaxation.h"
#include "solver/history.h"

/* From an exported relaxation. The history gives the keys. The gap is only kept. */
struct warm_start *warm_start_save(const struct dense_relaxation *relaxation,
                                   const struct history *history, double usual_gap);

double warm_start_get_gap(const struct warm_start *saved);

/*
 * Gives a new relaxation the history's prices and levels. An asker that is new to a content gets
 * the reach at which the history's placement serves it.
 */
void warm_start_restore(struct dense_relaxation *relaxation, const struct history *history);

#endif
