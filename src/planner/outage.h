/*
 * Tells an outage from a lone silence. The timers of nodes that were cut off together run out one
 * by one, so the first to fall silent keeps its share until enough of the others have either spoken
 * or fallen silent too. It reads no clock: all times are on the caller's. Any thread.
 */
#ifndef GGAP_PLANNER_OUTAGE_H
#define GGAP_PLANNER_OUTAGE_H

#include "model/condition.h"

struct outage_settings {
    double share; /* of a zone's nodes, or of its capacity, whose silence is an outage */
    double hold;  /* seconds for which an outage holds the placement; 0 switches that off */
};

/* A node that has room in its zone's placement. */
struct outage_member {
    double capacity, ttl;
    double spoke;    /* when it was last known to be alive */
    double expires;  /* when its ttl runs out, or ran out; INFINITY without one */
    double silenced; /* if it is silent: when that was found */
    struct kept_share kept;
};

/* How long a node with this ttl may wait for the others, once it is silent. */
double outage_get_window(double ttl, const struct outage_settings *settings);

/*
 * Updates each `kept`, where KEPT_NOT now means that the member loses its share. Returns the time
 * of the next change, unless members speak or fall silent; INFINITY if none keeps a share.
 */
double outage_judge(struct outage_member *members, size_t count, double now,
                    const struct outage_settings *settings);

#endif
