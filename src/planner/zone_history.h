/* A zone's last placement and its nodes' inventories, in the solver's indices. Any thread. */
#ifndef GGAP_PLANNER_ZONE_HISTORY_H
#define GGAP_PLANNER_ZONE_HISTORY_H

#include "ledger/displacements.h"
#include "model/placement.h"
#include "planner/zone_instance.h"
#include "solver/history.h"

/* Adds the ids of the contents that the zone has, which stay in its instance even without demand.
 */
void zone_history_list_contents(const struct state *state, const char *zone,
                                const struct placement *previous, struct lookup *ids);

/*
 * A node starts from its share of `previous`, and from the displaced copies that have returned
 * since. Either may be NULL. With neither it starts from its inventory.
 */
struct history zone_history_create(const struct zone_instance *zone,
                                   const struct placement *previous,
                                   const struct displacements *displacements);
void zone_history_release(struct history *history);

#endif
