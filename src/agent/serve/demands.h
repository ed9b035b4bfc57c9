/*
 * The files that worker threads are getting ready for viewers, each once however many ask. The
 * serving thread only.
 */
#ifndef GGAP_AGENT_SERVE_DEMANDS_H
#define GGAP_AGENT_SERVE_DEMANDS_H

#include "agent/fill/on_demand.h"
#include "agent/serve/exchange.h"
#include "agent/serve/health.h"

struct event_base;
struct demands;
struct demand;

struct demand_progress {
    bool is_over;
    enum on_demand_result result; /* once it is over */
    /* The rest is set once a source has answered. */
    int descriptor;    /* of the partial file, or -1; borrowed */
    unsigned restarts; /* each makes the bytes that were read before worthless */
    int64_t size;      /* or PLANNED_ITEM_UNSIZED */
    int64_t have;
    const char *source; /* as in count/tally.h; lent while the demand lasts */
    struct head head;
};

/* Borrows all. */
struct demands *demands_create(struct event_base *base, const struct agent_settings *settings,
                               struct cache *cache, struct health *health, struct meter *meter);
/* Stops the cache if any demand runs, and waits for those. */
void demands_free(struct demands *demands);

/*
 * What a demand downloads is fill, but for the bytes that go to whoever began it: those count as
 * that request's own. Reference-counted, and entered in the node's meter at the last release.
 */
struct demand_account {
    struct refcount refcount;
    struct meter *downloads, *node;
    char source[ID_MAX_LENGTH + 1]; /* these two are for whoever began it to set */
    int64_t taken;
};

/* `on_change` follows any progress, and must leave a demand that is over. */
struct demand_watcher {
    void (*on_change)(void *context);
    void *context;
    struct demand *demand; /* NULL once it has left */
    struct demand_watcher *next;
};

/*
 * Joins the demand for a location, or starts one for the exchange's route. False if no worker is
 * free. Whoever has begun it may leave: the file is still stored. They alone get its `account`, to
 * release.
 */
bool demands_watch(struct demands *demands, const struct exchange *exchange,
                   const struct location *location, struct demand_watcher *watcher,
                   struct demand_account **account);
void demands_leave(struct demand_watcher *watcher);

void demands_get_progress(struct demand *demand, struct demand_progress *progress);

#endif
