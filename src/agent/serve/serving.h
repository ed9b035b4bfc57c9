/*
 * The thread that answers nginx. It never takes the cache's lock and never waits for the daemon.
 * Main thread only.
 */
#ifndef GGAP_AGENT_SERVE_SERVING_H
#define GGAP_AGENT_SERVE_SERVING_H

#include "agent/serve/dispatcher.h"

struct serving;

/* Warns and returns NULL if it cannot start. The other two accept that. */
struct serving *serving_start(const struct dispatcher_setup *setup);
/* Whether its loop has turned since the last call that returned true. */
bool serving_has_progressed(struct serving *serving);
/* Removes the socket, gives replies a moment to end, and frees everything. */
void serving_stop(struct serving *serving);

#endif
