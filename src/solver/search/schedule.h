/* How one annealing run cools: the tuning's numbers, in the units of a problem. Any thread. */
#ifndef GGAP_SOLVER_SEARCH_SCHEDULE_H
#define GGAP_SOLVER_SEARCH_SCHEDULE_H

#include "solver/search/candidate_list.h"
#include "solver/search/tuning.h"

/* In utility and bytes. `unit` is a typical price per byte. */
struct schedule schedule_create(const struct tuning *tuning, const struct presolved *presolved,
                                double unit, enum schedule_kind kind);

/* Whether nodes hold so few items that packing them is the hard part. */
bool schedule_is_coarse(const struct tuning *tuning, const struct presolved *presolved);

/* Progress runs from 0 to 1. */
double schedule_ramp(struct ramp ramp, double progress);
double schedule_temperature(const struct tuning *tuning, const struct schedule *schedule,
                            double progress);
struct window schedule_window(const struct tuning *tuning, const struct schedule *schedule,
                              double progress);

#endif
