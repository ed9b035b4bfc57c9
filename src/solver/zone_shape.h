/* Measures of a zone that decide how it is solved. Linear in the input; any thread. */
#ifndef GGAP_SOLVER_ZONE_SHAPE_H
#define GGAP_SOLVER_ZONE_SHAPE_H

#include "solver/instance.h"

/* How many mean items fit on a mean node, of those that have room. 0 if there is neither. */
double zone_shape_count_items_per_node(const struct instance *instance);

/* Whether the dense method suits it better than the general one. */
bool zone_shape_is_dense(const struct instance *instance);

#endif
