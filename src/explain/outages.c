/* Sums up, by zone, the nodes that keep their shares in an outage. */
#include "explain/outages.h"

#include <math.h>

struct tree outages_find(const struct state *state)
{
    struct tree zones = {0};
    for (struct tree_cursor at = tree_first(&state->conditions); at.key; tree_next(&at)) {
        const struct kept_share *kept = &((const struct condition *)at.value)->kept;
        const struct node *node = kept->reason == KEPT_IN_OUTAGE ? state_node(state, at.key) : NULL;
        if (!node)
            continue;
        struct zone_outage *outage = refcount_retain(tree_get(&zones, node->zone));
        if (!outage)
            outage = refcount_create(sizeof *outage, NULL);
        outage->nodes++;
        outage->until = fmax(outage->until, kept->until);
        tree_put(&zones, node->zone, outage);
        refcount_release(outage);
    }
    return zones;
}
