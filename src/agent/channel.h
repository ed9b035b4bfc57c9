/* One thread's connection to the daemon, and what the agent's two such threads share. */
#ifndef GGAP_AGENT_CHANNEL_H
#define GGAP_AGENT_CHANNEL_H

#include "agent/fill/cache.h"
#include "agent/serve/routes.h"
#include "base/random.h"

#define CHANNEL_CALL_SECONDS 60.0
#define CHANNEL_LAST_RETRY 15.0

struct traffic_sender;

/* The flags start false. Any thread. */
struct link {
    const struct agent_settings *settings;
    struct cache *cache;
    struct routes *routes;
    struct traffic_sender *traffic; /* the reporter's alone, while that runs */
    atomic_bool stopping;           /* set it to end both threads */
    atomic_bool registered;         /* the reporter sets it; the poller clears it, and then waits */
    atomic_uint registered_with;    /* the daemon that took the last registration */
    atomic_bool refused;            /* the daemon finds the options invalid: retrying cannot help */
};

struct channel {
    struct link *link;
    struct remote *remote;
    struct buffer path;
    unsigned failures; /* in a row */
    struct random random;
};

/* `route` follows the node's own path. */
struct channel channel_open(struct link *link, const char *route);
void channel_close(struct channel *channel);
/* Logs that it cannot do `action`, and pauses for up to `longest` seconds. */
void channel_back_off(struct channel *channel, double longest, const char *action,
                      const char *problem);

#endif
