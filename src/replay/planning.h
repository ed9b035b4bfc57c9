/*
 * The daemon's part in a replay: its state, forecasts and placements. It knows only the reads that
 * it has been told of. One thread.
 */
#ifndef GGAP_REPLAY_PLANNING_H
#define GGAP_REPLAY_PLANNING_H

#include "replay/disks.h"
#include "solver/solver.h"

struct replay_effort {
    size_t replans;
    size_t short_of_time; /* replans in which the clock left some zone with a wide gap */
    double solving;       /* seconds */
};

struct replay_planning;

/* It borrows all four. It reads the disks' inventories, gives them plans, and adds to `effort`. */
struct replay_planning *replay_planning_create(const struct replay_trace *trace,
                                               const struct replay_network *network,
                                               struct replay_disks *disks,
                                               struct replay_effort *effort);
void replay_planning_free(struct replay_planning *planning);

void replay_planning_count(struct replay_planning *planning, const struct replay_read *read);
/* Reports what was counted since the last call, as the traffic between these times. */
void replay_planning_renew(struct replay_planning *planning, double start, double end);
/* Solves the zones that have a forecast, or at the first call all. False if the solver fails. */
bool replay_planning_solve(struct replay_planning *planning, const struct solver_settings *settings,
                           double time, struct error *error);

#endif
