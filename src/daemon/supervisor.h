/* The daemon's ties to systemd: the watchdog and inherited sockets. Loop thread only. */
#ifndef GGAP_DAEMON_SUPERVISOR_H
#define GGAP_DAEMON_SUPERVISOR_H

#include "http/server.h"

/*
 * A timer that pings the watchdog from the loop, for the caller to free. NULL without a watchdog.
 */
struct event *supervisor_start_watchdog(struct event_base *base);

/* Serves the inherited sockets, or else listens on `address`. False after logging the cause. */
bool supervisor_listen(struct http_server *server, const char *address);

#endif
