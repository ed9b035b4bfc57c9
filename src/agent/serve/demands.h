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
    bool is_from_neighbor;
    struct head head;
};

/* Borrows all four. */
struct demands *demands_create(struct event_base *base, const struct agent_settings *settings,
                               struct cache *cache, struct health *health);
/* Stops the cache if any demand runs, and waits for those. */
void demands_free(struct demands *demands);

/* `on_change` follows any progress, and must leave a demand that is over. */
struct demand_watcher {
    void (*on_change)(void *context);
    void *context;
    struct demand *demand; /* NULL once it has left */
    struct demand_watcher *next;
};

/*
 * Joins the demand for a location, or starts one for the exchange's route. False if no worker is
 * free. Whoever has begun it may leave: the file is still stored.
 */
bool demands_watch(struct demands *demands, const struct exchange *exchange,
                   const struct location *location, struct demand_watcher *watcher,
                   bool *is_joined);
void demands_leave(struct demand_watcher *watcher);

void demands_get_progress(struct demand *demand, struct demand_progress *progress);

#endif
