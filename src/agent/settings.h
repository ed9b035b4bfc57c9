/* The agent's options. They do not change once it runs: any thread. */
#ifndef GGAP_AGENT_SETTINGS_H
#define GGAP_AGENT_SETTINGS_H

#include <stdbool.h>
#include <stdint.h>

#include "http/remote.h"

/* What is NULL or 0 was not given. */
struct agent_settings {
    struct remote_settings remote; /* first, for REMOTE_OPTIONS */
    const char *node, *directory;
    int64_t capacity; /* -1 until given */
    const char *zone, *kind, *serve_url;
    double ttl;
    const char *origin, *proxy, *origin_ca;
    int64_t rate; /* bytes a second */
    unsigned parallel;
    double heartbeat, scan;
    bool verbose, version;
};

#endif
