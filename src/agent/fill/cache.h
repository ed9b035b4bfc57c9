/*
 * What the agent's threads share: the files, the items and the tasks, behind one lock. No byte is
 * written before its room is reserved, so the capacity holds at every moment. Any thread.
 */
#ifndef GGAP_AGENT_FILL_CACHE_H
#define GGAP_AGENT_FILL_CACHE_H

#include "agent/fill/agent_plan.h"
#include "agent/fill/disk.h"
#include "agent/settings.h"
#include "base/tree.h"

/* Beside --parallel: those that work only while others wait for a silent origin. */
#define CACHE_SPARE_FETCHERS 8

struct cache;

/* Borrows `settings`. NULL on error. */
struct cache *cache_open(const struct agent_settings *settings, struct error *error);
/* Cancels jobs, keeping their partial files, and hands out no more. */
void cache_stop(struct cache *cache);
void cache_close(struct cache *cache);

/* An agent_plan_interner, whose context is the cache. */
const struct planned_item *cache_intern(const struct planned_item *planned, void *context);
/* For the caller to release. NULL if the plan lacks the item, or rather than wait for a purge. */
const struct planned_item *cache_find_planned(struct cache *cache, const char *key);
const struct disk *cache_get_disk(const struct cache *cache);
/* False, with nothing changed, for a delta that does not fit the plan in hand. */
bool cache_apply(struct cache *cache, const struct agent_plan *plan);

/*
 * Call it a few times a second: it releases retries that are due, and checks some files. It does
 * not wait for a long purge. False if whoever has the lock has made no progress since the last
 * call.
 */
bool cache_tick(struct cache *cache);

struct cache_progress {
    uint64_t changes; /* rises whenever a report is called for */
    size_t items;     /* held or planned */
    bool settled;     /* no job is running or waiting */
};

/* Leaves `progress` as it is, and returns false, rather than wait for a long purge. */
bool cache_get_progress(struct cache *cache, struct cache_progress *progress);

/* Sets of keys, for the caller to clear. Each call adds to `touched` and `replaced`. */
struct cache_inventory {
    struct tree held;
    struct tree touched; /* they have entered or left `held` */
    /*
     * The plan purges their old bytes and wants new ones. Until a report carries the plan's
     * version, only their absence from one inventory tells the daemon that the old bytes are gone.
     */
    struct tree replaced;
};

/* After this no version, failure or size is reported until the next plan comes. */
void cache_begin_registration(struct cache *cache, struct cache_inventory *inventory);
/* Adds "version", "failed" and "sizes" to an open JSON object, as of the same moment. */
void cache_begin_report(struct cache *cache, struct cache_inventory *inventory, struct buffer *out);

#endif
