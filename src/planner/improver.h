/*
 * Spends idle time on this daemon's zones whose solves were cut short: one turn at a time, at the
 * lowest priority. The planner owns it. Call everything from the loop.
 */
#ifndef GGAP_PLANNER_IMPROVER_H
#define GGAP_PLANNER_IMPROVER_H

#include "base/workers.h"
#include "cluster/cluster.h"
#include "planner/turn.h"

struct improver;

struct improver_settings {
    double after; /* seconds without a round before a turn starts */
    double limit; /* of the longest turn; 0 for no turns */
};

/* Since the start. */
struct improver_totals {
    uint64_t turns[TURN_RESULTS];
    double seconds;        /* that they took */
    double moved, dropped; /* bytes */
};

/* It does nothing until configured. `workers` free what turns leave, and must outlast it. */
struct improver *improver_create(struct event_base *base, struct journal *journal,
                                 struct cluster *cluster, struct workers *workers);

/* Cancels a running turn, which then starts again under these settings. */
void improver_configure(struct improver *improver, const struct improver_settings *settings,
                        const struct solver_settings *solver);

/* Cancels a running turn, and starts none until there has been a resume for each pause. */
void improver_pause(struct improver *improver);
void improver_resume(struct improver *improver);

/* This daemon may have gained or lost the zone. */
void improver_note_lease(struct improver *improver, const char *zone);

/* Pause it and drain the journal first. Does not wait for a running turn. */
void improver_free(struct improver *improver);

struct improver_totals improver_get_totals(const struct improver *improver);

/* The zone whose turn it is, or NULL. Valid until control returns to the loop. */
const char *improver_get_zone(const struct improver *improver);

#endif
