/*
 * One timer for each zone in which silent nodes keep their shares. It has planner/outage.h judge
 * the zone, and commits the result if this daemon owns it. Call everything from the loop.
 */
#ifndef GGAP_PLANNER_OUTAGE_WATCH_H
#define GGAP_PLANNER_OUTAGE_WATCH_H

#include "cluster/cluster.h"
#include "planner/outage.h"

struct outage_watch;

/* Sets a member's `spoke`, `expires` and `silenced`, on the monotonic clock. */
typedef void outage_watch_clock(const struct node *node, struct outage_member *member,
                                void *argument);

struct outage_watch_setup {
    struct event_base *base;
    struct journal *journal;
    const struct cluster *cluster;
    const struct outage_settings *settings; /* borrowed; see outage_watch_review_all() */
    outage_watch_clock *clock;
    void *argument;
};

struct outage_watch *outage_watch_create(const struct outage_watch_setup *setup);
/* After the journal's last entry. */
void outage_watch_free(struct outage_watch *watch);

/* What becomes of the share of a node that is about to be committed as silent. */
struct kept_share outage_watch_judge_silence(struct outage_watch *watch, const struct node *node);

/* Call it when the live ledger has a new kept share in this zone. */
void outage_watch_review(struct outage_watch *watch, const char *zone);
/* Call it when the settings have changed. */
void outage_watch_review_all(struct outage_watch *watch);

#endif
