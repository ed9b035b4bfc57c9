/* The thread that tells the daemon of the node: its registration, holds, traffic and heartbeats. */
#ifndef GGAP_AGENT_REPORTER_H
#define GGAP_AGENT_REPORTER_H

#include "agent/settings.h"

/* The longest pause between two calls. */
double reporter_get_heartbeat(const struct agent_settings *settings);
/* For `remote.patience`: such that a stalled daemon delays a heartbeat by one interval at most. */
double reporter_get_patience(const struct agent_settings *settings);

/* For pthread_create(), with a struct link. */
void *reporter_run(void *argument);

#endif
