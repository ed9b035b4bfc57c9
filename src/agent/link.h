/* The agent's two connections to the daemon, for plans and for reports, each on its own thread. */
#ifndef GGAP_AGENT_LINK_H
#define GGAP_AGENT_LINK_H

#include "agent/cache.h"

/* The flags start false. */
struct link {
    const struct agent_settings *settings;
    struct cache *cache;
    atomic_bool stopping; /* set it to end both threads */
    atomic_bool registered;
    atomic_bool refused; /* the daemon finds the options invalid: retrying cannot help */
};

/* For `remote.patience`: such that a stalled daemon delays a heartbeat by one interval at most. */
double link_get_patience(const struct agent_settings *settings);

/* For pthread_create(), with a struct link. Registers the node and long-polls its plan. */
void *link_follow_plans(void *argument);
/* Likewise. Reports changes in batches, and sends heartbeats between them. */
void *link_send_reports(void *argument);

#endif
