/* The zones whose placements are held for an outage. Any thread. */
#ifndef GGAP_EXPLAIN_OUTAGES_H
#define GGAP_EXPLAIN_OUTAGES_H

#include "model/state.h"

struct zone_outage {
    struct refcount refcount;
    size_t nodes; /* that are silent and keep their shares */
    double until; /* when the last of them loses it, in seconds since 1970 */
};

/* Zone -> struct zone_outage. The caller clears it. */
struct tree outages_find(const struct state *state);

#endif
