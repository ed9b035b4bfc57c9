/* What the payback rule asks of a copy, in a zone whose demand is measured. Any thread. */
#ifndef GGAP_PLANNER_FETCH_CHARGES_H
#define GGAP_PLANNER_FETCH_CHARGES_H

#include "model/placement.h"
#include "planner/zone_instance.h"
#include "solver/history.h"

/*
 * Gives a history its `fetch_charges`, and as `charge_factors` 1 over each content's horizon in
 * hours, if the zone has a forecast. `previous` may be NULL.
 */
void fetch_charges_add(struct history *history, const struct zone_instance *zone,
                       const struct placement *previous);

#endif
