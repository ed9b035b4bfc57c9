/* The Unix socket on which nginx reaches the agent. One thread at a time. */
#ifndef GGAP_AGENT_SERVE_LISTENER_H
#define GGAP_AGENT_SERVE_LISTENER_H

#include <stdbool.h>

#define LISTENER_NAME "index.sock"

struct listener {
    int folder;     /* the agent's state folder */
    int descriptor; /* listening, and not blocking */
};

/*
 * Replaces a socket that an earlier run left, so the caller must have the directory's lock. On
 * failure it sets errno, and there is nothing to close.
 */
bool listener_open(struct listener *listener, const char *directory);
/* Removes the socket's name, so that no more connections come. */
void listener_unlink(const struct listener *listener);
void listener_close(struct listener *listener);

#endif
