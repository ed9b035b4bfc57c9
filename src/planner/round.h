/* Some zones, solved side by side from one snapshot. One thread at a time. */
#ifndef GGAP_PLANNER_ROUND_H
#define GGAP_PLANNER_ROUND_H

#include "ledger/draft.h"
#include "planner/zone_solve.h"

struct round {
    const struct ledger *snapshot;
    struct tree zones;     /* a set; owns the jobs' names */
    struct zone_job *jobs; /* one for each zone */
    size_t count;
    struct tree fenced; /* a set: the zones whose lease changed during the solve */
};

/* Retains the snapshot and copies the set. */
void round_begin(struct round *round, const struct ledger *snapshot, const struct tree *zones);
void round_clear(struct round *round);

/* Blocks. */
void round_solve(struct round *round, const struct solver_settings *settings);

/*
 * Adds the zones that were solved to a draft, which may be newer than the snapshot. One whose lease
 * has changed since is left out, and noted in `fenced`.
 */
void round_publish(struct round *round, struct draft *draft);

#endif
