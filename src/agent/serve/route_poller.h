/*
 * The thread that long-polls the node's routes. It starts from the table that it last saved, and
 * keeps the one in hand for as long as the daemon is away.
 */
#ifndef GGAP_AGENT_SERVE_ROUTE_POLLER_H
#define GGAP_AGENT_SERVE_ROUTE_POLLER_H

/* For pthread_create(), with a struct link. */
void *route_poller_run(void *argument);

#endif
