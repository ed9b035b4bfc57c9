/* The inside of the cache, for the files of this folder. Its fields need the lock. */
#ifndef GGAP_AGENT_FILL_CACHE_STATE_H
#define GGAP_AGENT_FILL_CACHE_STATE_H

#include <pthread.h>

#include "agent/fill/piece_versions.h"
#include "agent/fill/tasks.h"
#include "agent/settings.h"

struct cache {
    const struct agent_settings *settings;
    pthread_mutex_t lock;
    pthread_cond_t work;       /* the queue has grown */
    pthread_cond_t spare_work; /* a spare fetcher may be needed */
    pthread_cond_t path_free;  /* `fetching` has shrunk, or jobs were cancelled */
    struct file_store store;
    struct item_table table;
    struct tasks tasks;
    struct piece_versions pieces;
    struct origin_queue *origin_queues; /* a list */
    struct task **running;              /* room for one of each fetcher */
    unsigned running_count;
    struct tree fetching; /* the paths that jobs are downloading */
    struct tree replaced; /* as in struct cache_inventory */
    int64_t version;      /* of the plan in hand */
    uint64_t plans;       /* how many were applied */
    bool stopped;
    bool current;                       /* the plan is from the present registration */
    bool announced;                     /* the log has said that this version is stored */
    _Atomic double origins_quiet_until; /* for revalidation.c, also without the lock */
    /* Only the thread that ticks uses these, also without the lock. */
    double ticked_at, scan_credit;
    unsigned steps_seen;
};

/* These take the lock, or give up rather than wait for a long purge. */
bool cache_state_lock_soon(struct cache *cache);
/* It outwaits the syncs of many other downloads, as giving up costs a file's backhaul. */
bool cache_state_lock_for_viewer(struct cache *cache);
bool cache_state_is_stored(const struct cache *cache);
/* Follows up on any change: queues items that lost files, and wakes the fetchers. */
void cache_state_settle(struct cache *cache);

#endif
