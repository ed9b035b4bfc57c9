/*
 * Brings the items in line with a plan: what to keep, replace, purge, queue and evict first. The
 * work for a delta follows its length. One thread at a time.
 */
#ifndef GGAP_AGENT_FILL_RECONCILE_H
#define GGAP_AGENT_FILL_RECONCILE_H

#include "agent/fill/agent_plan.h"
#include "agent/fill/tasks.h"

/* Whether a delta leads from the planned items to as many items and bytes as it says. */
bool reconcile_fits(const struct item_table *table, const struct agent_plan *delta);

/*
 * Tasks that are still wanted go on undisturbed. Adds to `replaced` the keys that the plan both
 * lists and purges.
 */
void reconcile_apply(struct tasks *tasks, const struct agent_plan *plan, struct tree *replaced);

#endif
