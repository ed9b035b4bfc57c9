/* Answers nginx's requests, each according to its GGAP-Step. The serving thread only. */
#ifndef GGAP_AGENT_SERVE_DISPATCHER_H
#define GGAP_AGENT_SERVE_DISPATCHER_H

#include <stddef.h>

#include "agent/serve/routes.h"
#include "agent/settings.h"

struct cache;
struct dispatcher;
struct event_base;
struct evhttp_request;
struct meter;

/* All of it must outlive the dispatcher. */
struct dispatcher_setup {
    const struct agent_settings *settings;
    struct cache *cache;
    struct routes *routes;
    struct meter *meter;
    size_t file_limit; /* how many descriptors the process may have */
};

struct dispatcher *dispatcher_create(struct event_base *base, const struct dispatcher_setup *setup);
/* Close every connection first. */
void dispatcher_free(struct dispatcher *dispatcher);

/* evhttp's callback. */
void dispatcher_answer(struct evhttp_request *request, void *dispatcher);
/* Call it several times a second. */
void dispatcher_tick(struct dispatcher *dispatcher);
bool dispatcher_is_idle(const struct dispatcher *dispatcher);

#endif
