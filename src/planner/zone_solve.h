/* Solves zones of a state into placements. It blocks, so it belongs on a worker. */
#ifndef GGAP_PLANNER_ZONE_SOLVE_H
#define GGAP_PLANNER_ZONE_SOLVE_H

#include "ledger/displacements.h"
#include "model/placement.h"
#include "solver/solver.h"

struct zone_job {
    /* Set by the caller. */
    const char *zone;                 /* one that does not exist gets a placement without nodes */
    const struct placement *previous; /* may be NULL */
    bool is_live; /* moving bytes has a cost: start from `previous` and the inventories */
    const struct displacements
        *displacements; /* optional: also from the copies that have returned */

    enum solver_status status;
    struct placement *placement; /* for the caller to release; NULL unless SOLVER_SOLVED */
    char message[200];           /* why not */
};

/* The zones share the time limit and the threads. Returns the seconds that solving them took. */
double zone_solve(const struct state *state, struct zone_job *jobs, size_t count,
                  const struct solver_settings *settings);

#endif
