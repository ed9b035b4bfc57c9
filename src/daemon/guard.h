/* The tokens, host names and certificates that the server enforces now. Loop thread only. */
#ifndef GGAP_DAEMON_GUARD_H
#define GGAP_DAEMON_GUARD_H

#include "api/access.h"
#include "daemon/config.h"

/* Starts zeroed. It keeps its own references, so a configuration may be freed before it. */
struct guard {
    struct access_settings access;
    const struct tls *tls;
};

/* Fills in the server's hooks. The guard must then outlive the server. */
void guard_start(struct guard *guard, const struct config *config,
                 struct http_server_settings *settings);

/*
 * Whether the server may run with this configuration; logs why not. Ask once it has all its
 * sockets, before the loop runs, and again before each swap.
 */
bool guard_accepts(const struct guard *guard, const struct http_server *server,
                   const struct config *config);

/* Puts the configuration in force, and ends the long polls of tokens that it drops or changes. */
void guard_swap(struct guard *guard, struct http_server *server, const struct config *config);

void guard_clear(struct guard *guard);

#endif
