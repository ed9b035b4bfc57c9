/* Takes a round through its steps: snapshot, solve, publish. */
#include "planner/round.h"

#include "base/memory.h"
#include "cluster/leases.h"
#include "ledger/publishing.h"

void round_begin(struct round *round, const struct ledger *snapshot, const struct tree *zones)
{
    *round = (struct round){
        .snapshot = refcount_retain(snapshot),
        .zones = tree_copy(zones),
        .jobs = memory_allocate(tree_count(zones), sizeof *round->jobs),
    };
    for (struct tree_cursor at = tree_first(&round->zones); at.key; tree_next(&at))
        round->jobs[round->count++] = (struct zone_job){
            .zone = at.key,
            .is_live = true,
            .previous = tree_get(&snapshot->placements, at.key),
            .displacements = &snapshot->displacements,
        };
}

void round_clear(struct round *round)
{
    for (size_t i = 0; i < round->count; i++)
        refcount_release(round->jobs[i].placement);
    free(round->jobs);
    tree_clear(&round->zones);
    tree_clear(&round->fenced);
    refcount_release(round->snapshot);
}

void round_solve(struct round *round, const struct solver_settings *settings)
{
    zone_solve(round->snapshot->state, round->jobs, round->count, settings);
}

void round_publish(struct round *round, struct draft *draft)
{
    const struct placement **solved = memory_allocate(round->count, sizeof(void *));
    size_t count = 0;
    for (size_t i = 0; i < round->count; i++) {
        const struct zone_job *job = &round->jobs[i];
        if (!leases_still_hold(round->snapshot, draft->ledger, job->zone))
            tree_put(&round->fenced, job->zone, NULL);
        else if (job->placement)
            solved[count++] = job->placement;
    }
    publishing_apply(draft, solved, count);
    free(solved);
}
