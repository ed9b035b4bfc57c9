/* Runs on_demand_get() on a pool of threads, and brings its progress to the event loop. */
#include "agent/serve/demands.h"

#include <assert.h>
#include <errno.h>
#include <event2/event.h>
#include <fcntl.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "agent/fill/links.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/workers.h"

/* Files beyond these are relayed without being stored. */
#define MOST_DEMANDS 64

struct demands {
    struct event_base *base;
    struct source_client client; /* without a session or a meter */
    struct cache *cache;
    struct health *health;
    struct meter *meter;
    struct workers *workers; /* NULL until needed, which on most nodes is never */
    pthread_key_t session;
    struct throttle unlimited; /* a viewer is waiting */
    atomic_bool stopping;
    int wake_descriptor;
    struct event *wake;
    struct demand *first;
    size_t count;
};

struct demand {
    struct demands *demands;
    struct demand *next;
    struct demand_watcher *watchers;
    struct arena arena;
    struct location location;
    struct on_demand_order order;
    struct demand_account *account;
    enum on_demand_result result;
    bool broken[ON_DEMAND_NEIGHBORS];

    pthread_mutex_t lock; /* guards what follows */
    struct demand_progress progress;
    bool has_news;
};

void demands_get_progress(struct demand *demand, struct demand_progress *progress)
{
    pthread_mutex_lock(&demand->lock);
    *progress = demand->progress;
    pthread_mutex_unlock(&demand->lock);
}

/* With the lock, which it releases. */
static void announce(struct demand *demand)
{
    if (!demand->has_news)
        eventfd_write(demand->demands->wake_descriptor, 1);
    demand->has_news = true;
    pthread_mutex_unlock(&demand->lock);
}

static void note_reply(void *context, const struct download_reply *reply)
{
    struct demand *demand = context;
    struct demand_progress *progress = &demand->progress;
    pthread_mutex_lock(&demand->lock);
    if (progress->descriptor < 0)
        progress->descriptor = fcntl(reply->descriptor, F_DUPFD_CLOEXEC, 0);
    progress->restarts += reply->have < progress->have;
    progress->size = reply->size;
    progress->have = reply->have;
    progress->head = *reply->head;
    progress->source = reply->source;
    announce(demand);
}

static void note_bytes(void *context, int64_t have)
{
    struct demand *demand = context;
    pthread_mutex_lock(&demand->lock);
    demand->progress.have = have;
    announce(demand);
}

static void tell_watchers(const struct demand *demand)
{
    for (struct demand_watcher *watcher = demand->watchers, *next; watcher; watcher = next) {
        next = watcher->next;
        watcher->on_change(watcher->context);
    }
}

static void on_wake(evutil_socket_t descriptor, short events, void *argument)
{
    (void)events;
    eventfd_read(descriptor, &(eventfd_t){0});
    for (struct demand *demand = ((struct demands *)argument)->first; demand;
         demand = demand->next) {
        pthread_mutex_lock(&demand->lock);
        bool has_news = demand->has_news;
        demand->has_news = false;
        pthread_mutex_unlock(&demand->lock);
        if (has_news)
            tell_watchers(demand);
    }
}

static void close_session(void *session)
{
    blocking_close(session);
    free(session);
}

static void work(void *argument)
{
    struct demand *demand = argument;
    struct demands *demands = demand->demands;
    struct source_client client = demands->client;
    client.meter = demand->account->downloads;
    client.session = pthread_getspecific(demands->session);
    if (!client.session) {
        client.session = memory_allocate(1, sizeof *client.session);
        blocking_open(client.session);
        pthread_setspecific(demands->session, client.session);
    }
    demand->result = on_demand_get(demands->cache, &client, &demand->order, demand->broken);
}

static void note_broken(const struct demand *demand)
{
    for (size_t i = 0; i < ON_DEMAND_NEIGHBORS; i++)
        if (demand->broken[i])
            health_note_failure(demand->demands->health, demand->order.neighbors[i].serve_url,
                                demand->location.url, "a download on demand failed");
}

static void finish(void *argument)
{
    struct demand *demand = argument;
    struct demand **link = &demand->demands->first;
    while (*link != demand)
        link = &(*link)->next;
    *link = demand->next;
    demand->demands->count--;
    note_broken(demand);
    demand->progress.is_over = true;
    demand->progress.result = demand->result;
    tell_watchers(demand);
    assert(!demand->watchers);
    if (demand->progress.descriptor >= 0)
        close(demand->progress.descriptor);
    refcount_release(demand->account);
    pthread_mutex_destroy(&demand->lock);
    arena_free(&demand->arena);
    free(demand);
}

static bool is_same_range(const struct byte_range *range, const struct location *location)
{
    return range->known ? location->ranged && range->first == location->first &&
                              range->last == location->last
                        : !location->ranged;
}

static void list_uses(struct demand *demand, const struct route *route)
{
    struct on_demand_use *uses = arena_allocate(&demand->arena, route->file_count, sizeof *uses);
    demand->order.uses = uses;
    for (const struct route_file *file = route->files; file < route->files + route->file_count;
         file++)
        if (file->is_own && is_same_range(&file->range, &demand->location))
            uses[demand->order.use_count++] = (struct on_demand_use){
                file->key, file->position,
                arena_copy_text(&demand->arena, file->version ? file->version : "")};
}

/*
 * Viewers read the bytes before any digest is checked, so the node must be trusted. One that has
 * not confirmed the item may still have an old version of it, which only a digest would show.
 */
static bool is_source(const struct demand *demand, const struct route *route,
                      const struct route_node *node)
{
    return node->trusted && (node->holds || route->files[0].has_digest) &&
           health_is_usable(demand->demands->health, node->serve_url);
}

static void list_neighbors(struct demand *demand, const struct route *route)
{
    size_t count = 0;
    for (size_t i = 0; i < route->node_count && count < ON_DEMAND_NEIGHBORS; i++)
        if (is_source(demand, route, &route->nodes[i]))
            demand->order.neighbors[count++] = (struct neighbor){
                arena_copy_text(&demand->arena, route->nodes[i].id),
                arena_copy_text(&demand->arena, route->nodes[i].serve_url), .is_trusted = true};
}

static bool has_free_worker(struct demands *demands)
{
    if (!demands->workers && demands->wake)
        demands->workers = workers_create(demands->base, MOST_DEMANDS);
    if (!demands->workers)
        log_debug("cannot start the threads that fetch on demand: %s", strerror(errno));
    return demands->workers && demands->count < MOST_DEMANDS;
}

static void settle_account(void *object)
{
    struct demand_account *account = object;
    meter_pass_on(account->downloads, account->source, account->taken, account->node);
    meter_free(account->downloads);
}

static struct demand_account *open_account(struct meter *node)
{
    struct demand_account *account = refcount_create(sizeof *account, settle_account);
    account->downloads = meter_create();
    account->node = node;
    return account;
}

static struct demand *start(struct demands *demands, const struct exchange *exchange,
                            const struct location *location)
{
    struct demand *demand = memory_allocate(1, sizeof *demand);
    *demand = (struct demand){
        .demands = demands,
        .next = demands->first,
        .location = *location,
        .order = {.location = &demand->location,
                  .may_fetch = exchange->asker != EXCHANGE_FILL && !exchange->is_head,
                  .observer = {note_reply, note_bytes, demand}},
        .account = open_account(demands->meter),
        .progress = {.descriptor = -1, .source = TALLY_ORIGIN}};
    location_resolve(&demand->location, location->url, NULL, &demand->arena);
    pthread_mutex_init(&demand->lock, NULL);
    list_uses(demand, &exchange->route);
    /* For a neighbour's request that would be a second hop. */
    if (exchange->asker == EXCHANGE_VIEWER)
        list_neighbors(demand, &exchange->route);
    demands->first = demand;
    demands->count++;
    workers_submit(demands->workers, work, finish, demand);
    return demand;
}

/* A viewer cannot rely on one that will not fetch, and a neighbour's agent waits for no fetch. */
static bool may_join(const struct demand *demand, const struct exchange *exchange,
                     const struct location *location)
{
    bool needs_fetch = exchange->asker != EXCHANGE_FILL && !exchange->is_head;
    return (demand->order.may_fetch ? exchange->asker != EXCHANGE_FILL : !needs_fetch) &&
           links_match(demand->location.url, demand->location.path, location);
}

bool demands_watch(struct demands *demands, const struct exchange *exchange,
                   const struct location *location, struct demand_watcher *watcher,
                   struct demand_account **account)
{
    struct demand *demand = demands->first;
    while (demand && (strcmp(demand->location.path, location->path) != 0 ||
                      !may_join(demand, exchange, location)))
        demand = demand->next;
    if (!demand && !has_free_worker(demands))
        return false;
    watcher->demand = demand ? demand : start(demands, exchange, location);
    *account = demand ? NULL : refcount_retain(watcher->demand->account);
    watcher->next = watcher->demand->watchers;
    watcher->demand->watchers = watcher;
    return true;
}

void demands_leave(struct demand_watcher *watcher)
{
    if (!watcher->demand)
        return;
    struct demand_watcher **link = &watcher->demand->watchers;
    while (*link != watcher)
        link = &(*link)->next;
    *link = watcher->next;
    watcher->demand = NULL;
}

struct demands *demands_create(struct event_base *base, const struct agent_settings *settings,
                               struct cache *cache, struct health *health, struct meter *meter)
{
    struct demands *demands = memory_allocate(1, sizeof *demands);
    demands->base = base;
    demands->client = (struct source_client){settings, .throttle = &demands->unlimited,
                                             .cancel = &demands->stopping, .is_awaited = true};
    demands->cache = cache;
    demands->health = health;
    demands->meter = meter;
    pthread_key_create(&demands->session, close_session);
    demands->wake_descriptor = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (demands->wake_descriptor >= 0) {
        demands->wake =
            event_new(base, demands->wake_descriptor, EV_READ | EV_PERSIST, on_wake, demands);
        event_add(demands->wake, NULL);
    }
    return demands;
}

void demands_free(struct demands *demands)
{
    demands->stopping = true;
    if (demands->count)
        cache_stop(demands->cache);
    workers_free(demands->workers);
    pthread_key_delete(demands->session);
    if (demands->wake) {
        event_free(demands->wake);
        close(demands->wake_descriptor);
    }
    free(demands);
}
