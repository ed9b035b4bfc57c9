/* The steps that conf/nginx.conf asks for, and the parts that carry them out. */
#include "agent/serve/dispatcher.h"

#include <string.h>

#include "agent/serve/health_probes.h"
#include "agent/serve/local.h"
#include "agent/serve/relay.h"
#include "base/memory.h"

/* Each takes two descriptors, and up to about 300 kB for a slow viewer. */
#define MOST_RELAYS 1024

struct dispatcher {
    struct routes *routes;
    struct upstream_pool *pool;
    struct health *health;
    struct health_probes *probes;
    struct cors *cors;
    struct exchange_set exchanges;
    struct relay_set relays;
    struct local local;
};

static void find_route(const struct dispatcher *dispatcher, struct exchange *exchange)
{
    const struct byte_range *asked = exchange->range.last < INT64_MAX ? &exchange->range : NULL;
    routes_find(dispatcher->routes, exchange->url, asked, &exchange->route);
}

static void answer_route(struct dispatcher *dispatcher, struct exchange *exchange)
{
    find_route(dispatcher, exchange);
    bool is_planned = exchange->route.file_count || exchange->asker != EXCHANGE_VIEWER ||
                      local_has_file(&dispatcher->local, exchange);
    exchange_redirect(exchange, is_planned ? "@ggap_fetch" : "@ggap_unplanned");
}

/* A neighbour's request makes one hop at most: that neighbour goes on by itself. */
static void pass_on(struct exchange *exchange, void *context)
{
    struct dispatcher *dispatcher = context;
    if (exchange->asker == EXCHANGE_VIEWER) {
        relay_start(&dispatcher->relays, exchange);
        return;
    }
    exchange_add_header(exchange, "X-Cache", "MISS");
    exchange_fail(exchange, 504, "this node does not have the file");
}

static void answer_fetch(struct dispatcher *dispatcher, struct exchange *exchange)
{
    find_route(dispatcher, exchange);
    local_answer(&dispatcher->local, exchange);
}

/* Without a route, there is no neighbour to try. */
static void answer_origin(struct dispatcher *dispatcher, struct exchange *exchange)
{
    pass_on(exchange, dispatcher);
}

struct cors_step {
    struct cors *cors;
    struct exchange *exchange;
    struct cors_wait *wait;
};

static void give_verdict(void *context)
{
    struct cors_step *step = context;
    cors_add_headers(step->cors, step->exchange);
    exchange_redirect(step->exchange, "@ggap_cors_hit");
    free(step);
}

static void cancel_verdict(void *context)
{
    struct cors_step *step = context;
    cors_cancel(step->wait);
    free(step);
}

static void answer_cors(struct dispatcher *dispatcher, struct exchange *exchange)
{
    static const struct exchange_owner owner = {.on_gone = cancel_verdict};
    struct cors_step *step = memory_allocate(1, sizeof *step);
    *step = (struct cors_step){.cors = dispatcher->cors, .exchange = exchange};
    exchange_own(exchange, &owner, step);
    step->wait = cors_prepare(step->cors, exchange, give_verdict, step);
    if (!step->wait)
        give_verdict(step);
}

void dispatcher_answer(struct evhttp_request *request, void *dispatcher)
{
    static const struct {
        const char *name;
        void (*answer)(struct dispatcher *dispatcher, struct exchange *exchange);
    } steps[] = {
        {"route", answer_route},
        {"fetch", answer_fetch},
        {"origin", answer_origin},
        {"cors", answer_cors},
    };
    struct exchange *exchange =
        exchange_open(&((struct dispatcher *)dispatcher)->exchanges, request);
    if (!exchange)
        return;
    const char *name = exchange_get_header(exchange, "GGAP-Step");
    for (size_t i = 0; name && i < ARRAY_LENGTH(steps); i++)
        if (strcmp(name, steps[i].name) == 0) {
            steps[i].answer(dispatcher, exchange);
            return;
        }
    exchange_fail(exchange, 400, "GGAP-Step must be route, fetch, origin or cors");
}

struct dispatcher *dispatcher_create(struct event_base *base, const struct dispatcher_setup *setup)
{
    struct dispatcher *dispatcher = memory_allocate(1, sizeof *dispatcher);
    dispatcher->routes = setup->routes;
    dispatcher->pool = upstream_create_pool(base, setup->settings, setup->routes);
    dispatcher->health = health_create();
    dispatcher->probes = health_probes_create(dispatcher->pool, dispatcher->health);
    dispatcher->cors = cors_create(dispatcher->pool);
    dispatcher->local = (struct local){
        cache_get_disk(setup->cache),
        demands_create(base, setup->settings, setup->cache, dispatcher->health, setup->meter),
        dispatcher->cors};
    dispatcher->exchanges = (struct exchange_set){.on_declined = pass_on, .context = dispatcher};
    /* Half of the descriptors are left for idle connections and for filling. */
    size_t room = setup->file_limit / 4;
    dispatcher->relays = (struct relay_set){.pool = dispatcher->pool,
                                            .health = dispatcher->health,
                                            .cors = dispatcher->cors,
                                            .meter = setup->meter,
                                            .limit = room < MOST_RELAYS ? room : MOST_RELAYS};
    return dispatcher;
}

void dispatcher_free(struct dispatcher *dispatcher)
{
    demands_free(dispatcher->local.demands);
    cors_free(dispatcher->cors);
    health_probes_free(dispatcher->probes);
    health_free(dispatcher->health);
    upstream_free_pool(dispatcher->pool);
    free(dispatcher);
}

void dispatcher_tick(struct dispatcher *dispatcher)
{
    health_probes_start_due(dispatcher->probes);
}

bool dispatcher_is_idle(const struct dispatcher *dispatcher)
{
    return dispatcher->exchanges.count == 0;
}
