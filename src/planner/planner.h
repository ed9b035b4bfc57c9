/*
 * Decides when each stale zone that this daemon owns is solved, solves it on a worker and
 * commits the placement. The time in between goes to planner/improver.h. Call everything from the
 * loop.
 */
#ifndef GGAP_PLANNER_PLANNER_H
#define GGAP_PLANNER_PLANNER_H

#include "base/histogram.h"
#include "cluster/cluster.h"
#include "planner/improver.h"

struct planner;

struct planner_settings {
    struct solver_settings solver;
    double settle;    /* seconds without a change that a zone waits for... */
    double max_delay; /* ...but no longer than this after its first */
    int64_t max_fill; /* the bytes that one plan asks a node to fetch; 0 is no limit */
    struct improver_settings idle;
};

struct planner_totals {
    uint64_t solves;          /* placements of zones committed since the start */
    size_t running;           /* zones being solved or committed */
    size_t failing;           /* zones whose last attempt failed */
    struct histogram seconds; /* of those solves */
    double moved;             /* the bytes that they and the idle turns moved */
    double dropped;           /* and those that they took off nodes */
    struct improver_totals idle;
};

/* Starts on the zones that are stale already. Returns NULL after logging the cause. */
struct planner *planner_create(struct event_base *base, struct journal *journal,
                               struct cluster *cluster, const struct planner_settings *settings);

/* For the rounds to come. Stale zones are tried again, refused ones too; the others stay. */
void planner_configure(struct planner *planner, const struct planner_settings *settings);

/* Cancels solves and starts no more. Their zones stay stale, so the next start solves them. */
void planner_stop(struct planner *planner);

/* Stops, then drains its workers and the journal, which must take no entry after. Accepts NULL. */
void planner_free(struct planner *planner);

const struct planner_settings *planner_get_settings(const struct planner *planner);
struct planner_totals planner_get_totals(const struct planner *planner);

/* As improver_get_zone(). */
const char *planner_get_improving(const struct planner *planner);

/* Why the zone's last attempt failed, or NULL. Valid until control returns to the loop. */
const char *planner_get_failure(const struct planner *planner, const char *zone);

/* Visits each zone whose last attempt failed. */
void planner_visit_failures(const struct planner *planner,
                            void (*visit)(const char *zone, const char *failure, void *argument),
                            void *argument);

#endif
