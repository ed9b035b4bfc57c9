/* Cuts a node's share of the placement down to what one plan may ask for. Any thread. */
#ifndef GGAP_MODEL_FILL_H
#define GGAP_MODEL_FILL_H

#include "model/plan_input.h"

/* What the node's last plan asked of it. */
struct fill_previous {
    const struct assignment *share; /* of the placement */
    const struct assignment *items; /* the part of the share that the plan listed */
    int64_t version;
    int64_t missing; /* the bytes of those items that the node lacked */
};

/*
 * The plan's items, for the caller to release: the input's assignment itself if nothing is put
 * off. Choosing again from the plan that results gives the same items. `lacking` is the bytes of
 * the assignment that the inventory lacks.
 */
const struct assignment *fill_choose(const struct plan_input *input,
                                     const struct fill_previous *previous, int64_t lacking);

#endif
