/* Cuts a node's share of the placement down to what one plan may ask for. Any thread. */
#ifndef GGAP_MODEL_FILL_H
#define GGAP_MODEL_FILL_H

#include "model/plan.h"

/*
 * The plan's items, for the caller to release: the input's assignment itself if nothing is put
 * off. Choosing again from the plan that results gives the same items.
 */
const struct assignment *fill_choose(const struct plan_input *input, const struct plan *previous);

#endif
