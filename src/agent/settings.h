/* The agent's options. They do not change once it runs: any thread. */
#ifndef GGAP_AGENT_SETTINGS_H
#define GGAP_AGENT_SETTINGS_H

#include <stdbool.h>
#include <stdint.h>

#include "agent/origin_headers.h"
#include "http/remote.h"

struct origins;

/* What is NULL or 0 was not given. */
struct agent_settings {
    struct remote_settings remote; /* first, for REMOTE_OPTIONS */
    const char *node, *directory;
    int64_t capacity; /* -1 until given */
    const char *zone, *kind, *fill, *serve_url;
    double ttl;
    const char *origin, *proxy, *origin_ca;
    /* As they were given, each up to a NULL; and what they say. */
    const char *origin_lines[ORIGIN_HEADERS_MOST + 1], *origin_files[ORIGIN_HEADERS_MOST + 1];
    const struct origin_headers *origin_headers;
    struct origins *origins; /* how each is doing; set while the agent runs */
    int64_t rate;            /* bytes a second */
    unsigned parallel;
    double heartbeat, scan;
    double purge_grace; /* 0 keeps nothing */
    bool verbose, version;
};

#endif
