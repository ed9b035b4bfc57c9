/* Makes an old placement valid by dropping copies alone, in linear time. Any thread. */
#ifndef GGAP_SOLVER_FIRST_TRIM_H
#define GGAP_SOLVER_FIRST_TRIM_H

#include "solver/solution.h"

/*
 * The holders that may stay, for the caller to free: earlier contents keep their room, and one that
 * loses an item's last copy goes whole. An item's holders must be distinct nodes of the instance.
 */
struct solution *trim_placement(const struct instance *instance, const struct solution *old);

#endif
