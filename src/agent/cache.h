/*
 * What the agent's threads share: the file store and the tasks, behind one lock. A job is handed
 * out only once its whole size is reserved, so the capacity holds at every moment. Any thread.
 */
#ifndef GGAP_AGENT_CACHE_H
#define GGAP_AGENT_CACHE_H

#include "agent/settings.h"
#include "agent/tasks.h"

/* A task that a fetcher is working on. */
struct job {
    const struct agent_plan *plan;
    const struct planned_item *planned;
    const struct disk *disk;
    const char *partial;
    const atomic_bool *cancel;
    struct task *task; /* the cache's */
};

struct cache_progress {
    uint64_t changes; /* rises whenever a report is called for */
    size_t items;     /* held or awaited */
    bool settled;     /* no job is running */
};

struct cache;

/* Borrows `settings`. NULL on error. */
struct cache *cache_open(const struct agent_settings *settings, struct error *error);
/* Cancels jobs, keeping their partial files, and hands out no more. */
void cache_stop(struct cache *cache);
void cache_close(struct cache *cache);

void cache_apply(struct cache *cache, const struct agent_plan *plan);
/* Call it a few times a second: it releases retries that are due, and checks some files. */
void cache_tick(struct cache *cache);

/* Waits for a job, which must be given to cache_finish(). False once stopped. */
bool cache_take(struct cache *cache, struct job *job);
/* `failure` is NULL if the partial file is complete, checked and synced. */
void cache_finish(struct cache *cache, struct job *job, const struct error *failure);

struct cache_progress cache_progress(struct cache *cache);
/*
 * Add members to an open JSON object: "holds", or that with "version" and "failed". The first is
 * for a registration, after which no version or failure is reported until the next plan comes.
 */
void cache_write_registration(struct cache *cache, struct buffer *out);
void cache_write_report(struct cache *cache, struct buffer *out);

#endif
