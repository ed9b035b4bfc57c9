/*
 * One zone of a state as the solver's instance, with the way back from indices to ids. Equal
 * states give identical instances. It borrows from the state, which must outlive it. Any thread.
 */
#ifndef GGAP_PLANNER_ZONE_INSTANCE_H
#define GGAP_PLANNER_ZONE_INSTANCE_H

#include "base/lookup.h"
#include "ledger/zone_forecast.h"
#include "model/placement.h"
#include "solver/instance.h"

struct zone_instance {
    struct instance *instance;
    const struct state *state;
    const struct placement *previous; /* or NULL */
    const struct node **nodes;        /* by index, sorted by id */
    const struct content **contents;  /* by index, sorted by id; items keep their order */
    struct lookup node_indices;
    /* A set: each content that a full disk refused, and its pair with each such node. */
    struct tree refusals;
    bool bars_silent; /* some node keeps its share while silent, and gets no new content */
    bool narrowed; /* silence or a full disk leaves some node less room than the input gives it */
    const struct zone_forecast *forecast; /* NULL unless the zone's demand is measured */
    bool *is_stated; /* with one, by content: some stated demand counts for it */
};

/*
 * Takes the contents that can earn in the zone or are pinned, those whose ids are in
 * `also`, which may be NULL, and all that they need. A zone that does not exist gives an empty
 * instance.
 */
struct zone_instance *zone_instance_create(const struct state *state, const char *zone,
                                           const struct lookup *also);
/* The same for a solve that follows `previous`, which may be NULL. */
struct zone_instance *zone_instance_follow(const struct state *state, const char *zone,
                                           const struct lookup *also,
                                           const struct placement *previous);
/* Whether the node keeps its share while it is silent, and that has none of the content. */
bool zone_instance_bars_silent(const struct state *state, const struct placement *previous,
                               const struct node *node, const char *content);
/* With this content alone. The zone must exist. */
struct zone_instance *zone_instance_of_content(const struct state *state, const char *zone,
                                               const struct content *content);
void zone_instance_free(struct zone_instance *zone);

#endif
