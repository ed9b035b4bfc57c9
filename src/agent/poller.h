/* The thread that long-polls the node's plan, and hands it to the cache. */
#ifndef GGAP_AGENT_POLLER_H
#define GGAP_AGENT_POLLER_H

/* For pthread_create(), with a struct link. */
void *poller_run(void *argument);

#endif
