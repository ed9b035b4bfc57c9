/*
 * What an update would lead to, worked out by the planner's own steps on a draft that is never
 * committed. It blocks, so it belongs on a worker.
 */
#ifndef GGAP_PLANNER_DRY_RUN_H
#define GGAP_PLANNER_DRY_RUN_H

#include "model/change.h"
#include "planner/round.h"

struct dry_run {
    struct change change;
    struct draft draft;
    struct round round; /* the zones that are stale, or would become so */
    bool needs_force;   /* false until the caller, who knows the limits, sets it */
};

/* False, with nothing to clear, if the update would be refused. */
bool dry_run_solve(struct dry_run *dry_run, const struct ledger *base, const struct update *update,
                   const struct solver_settings *settings, struct error *error);
void dry_run_clear(struct dry_run *dry_run);

/* A placement document, at the base's revision, with more members that say what would change. */
void dry_run_write(const struct dry_run *dry_run, const char *algorithm, struct buffer *out);

#endif
