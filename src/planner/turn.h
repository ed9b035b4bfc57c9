/*
 * A turn goes on with one zone's solve that was cut short, on the same input. Its result is never
 * worse than the placement that it started from. Reference-counted; one thread at a time, except
 * for `cancelled`.
 */
#ifndef GGAP_PLANNER_TURN_H
#define GGAP_PLANNER_TURN_H

#include "planner/round.h"

enum turn_result {
    TURN_IMPROVED,  /* better holders */
    TURN_TIGHTENED, /* the same holders, with a lower bound */
    TURN_UNCHANGED,
    TURN_DROPPED, /* cancelled, failed or overtaken by a change */
    TURN_RESULTS,
};

struct turn {
    struct refcount refcount;
    struct round round; /* of one zone */
    struct solver_settings settings;
    atomic_bool cancelled;
    enum turn_result result;
};

/* The time limit of a placement's next turn, at most `longest`, or 0 if it gets none. */
double turn_find_limit(const struct placement *placement, const struct solver_settings *settings,
                       double longest);

/*
 * Whether the placement is held for an outage, or lasts only while a node is held out and is not
 * short of time. The bytes that a turn moved would then soon move again.
 */
bool turn_must_wait(const struct state *state, const struct placement *placement);

/* Retains the snapshot, in which the zone must have a placement and not be stale. */
struct turn *turn_create(const struct ledger *snapshot, const char *zone,
                         const struct solver_settings *settings, double limit);

/* Blocks. */
void turn_solve(struct turn *turn);

/* Adds the result to a draft, or drops it if the zone's input, placement or lease has changed. */
void turn_publish(struct turn *turn, struct draft *draft);

/*
 * Gives `found`, which must not be shared yet, the holders of `previous` unless its own are better,
 * and likewise the bound. Both must be of the same input.
 */
enum turn_result turn_keep_best(struct placement *found, const struct placement *previous);

#endif
