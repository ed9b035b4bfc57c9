/*
 * A paused origin's items cost no request to it. They get a reason, then one turn at the neighbours
 * when nothing else is to do, and all go on as soon as a probe succeeds.
 */
#include "agent/fill/origin_queues.h"

#include <math.h>

#include "agent/fill/origins.h"
#include "base/memory.h"

#define MOVES_A_CALL 10000 /* bounds the time under the lock */
#define BRIEF_PAUSE 1.5    /* seconds that are not worth a reason for each item */
#define LONGEST_WAIT 300.0 /* seconds until the neighbours are tried again */
#define SECONDS_A_RETRY 0.05

enum waiting_stage {
    WAITING_SILENTLY,
    WAITING_WITH_REASON,
    WAITING_AFTER_NEIGHBORS,
    WAITING_STAGES,
};

struct origin_queue {
    struct origin_state *origin;
    struct local_item_list lists[WAITING_STAGES];
    struct origin_queue *next;
};

static struct origin_queue *get_queue(struct cache *cache, struct origin_state *origin)
{
    struct origin_queue **link = &cache->origin_queues;
    while (*link && (*link)->origin != origin)
        link = &(*link)->next;
    if (!*link) {
        *link = memory_allocate(1, sizeof **link);
        (*link)->origin = origin;
    }
    return *link;
}

static struct local_item *get_first(const struct origin_queue *queue)
{
    struct local_item *item = NULL;
    for (size_t stage = 0; stage < WAITING_STAGES && !item; stage++)
        item = queue->lists[stage].first;
    return item;
}

/* That of its first file. A job that comes to another origin's files counts for that one. */
static struct origin_state *find_origin(const struct cache *cache, const struct local_item *item)
{
    struct planned_item_cursor cursor;
    planned_item_start(item->planned, cache->settings->origin, &cursor);
    const char *url = planned_item_seek(&cursor, 0) ? "" : cursor.file.location.url;
    struct origin_state *origin = origins_find(cache->settings->origins, url);
    planned_item_stop(&cursor);
    return origin;
}

static unsigned count_jobs(const struct cache *cache, const struct origin_state *origin)
{
    unsigned count = 0;
    for (unsigned i = 0; i < cache->running_count; i++)
        count += cache->running[i]->origin == origin;
    return count;
}

/* Whether more regular fetchers wait for silent origins than spare ones are at work. */
static bool needs_spare(const struct cache *cache)
{
    int lack = 0;
    for (unsigned i = 0; i < cache->running_count; i++)
        lack += origins_view(cache->running[i]->origin).is_silent - cache->running[i]->is_spare;
    return lack > 0;
}

/* An origin gets one spare fetcher until it answers, so that a few silent ones cannot take all. */
static bool admits(const struct cache *cache, struct origin_state *origin, bool is_spare)
{
    struct origin_view view = origins_view(origin);
    unsigned most = is_spare && !view.is_answering ? 1 : cache->settings->parallel;
    return (!view.is_paused || view.awaits_probe) && count_jobs(cache, origin) < most;
}

static struct local_item *choose(struct local_item *item, struct origin_state *origin)
{
    tasks_get(item)->origin = origin;
    return item;
}

static struct local_item *next_for_neighbors(const struct cache *cache)
{
    for (struct origin_queue *queue = cache->origin_queues; queue; queue = queue->next) {
        struct local_item *item = queue->lists[WAITING_WITH_REASON].first;
        /* One job more than usual, as one may be a probe that hangs. */
        if (item && count_jobs(cache, queue->origin) <= cache->settings->parallel)
            return choose(item, queue->origin);
    }
    return NULL;
}

struct local_item *origin_queues_next(struct cache *cache, bool is_spare)
{
    if (is_spare && !needs_spare(cache))
        return NULL;
    for (struct origin_queue *queue = cache->origin_queues; queue; queue = queue->next)
        if (get_first(queue) && admits(cache, queue->origin, is_spare))
            return choose(get_first(queue), queue->origin);
    for (size_t i = 0; i < MOVES_A_CALL && cache->table.queue.first; i++) {
        struct local_item *item = cache->table.queue.first;
        struct origin_state *origin = find_origin(cache, item);
        if (admits(cache, origin, is_spare))
            return choose(item, origin);
        item_table_put_last(&get_queue(cache, origin)->lists[WAITING_SILENTLY], item);
    }
    return cache->table.queue.first ? NULL : next_for_neighbors(cache);
}

void origin_queues_park(struct cache *cache, struct task *task, const struct error *failure)
{
    /* Each try asks the daemon for holders, so the more items wait, the rarer it is. */
    double seconds = fmax(origins_view(task->origin).paused_for,
                          SECONDS_A_RETRY * (double)tree_count(&cache->tasks.failing));
    tasks_delay(&cache->tasks, task, failure, fmin(BRIEF_PAUSE + seconds, LONGEST_WAIT));
    item_table_put_last(&get_queue(cache, task->origin)->lists[WAITING_AFTER_NEIGHBORS],
                        task->item);
}

static void give_reasons(struct tasks *tasks, struct origin_queue *queue, const char *cause)
{
    struct error failure;
    error_set(&failure, ERROR_SYSTEM, "origin: %s", cause);
    for (size_t i = 0; i < MOVES_A_CALL && queue->lists[WAITING_SILENTLY].first; i++) {
        struct local_item *item = queue->lists[WAITING_SILENTLY].first;
        tasks_delay(tasks, tasks_get(item), &failure, LONGEST_WAIT);
        item_table_put_last(&queue->lists[WAITING_WITH_REASON], item);
    }
}

/* The items keep their order, ahead of those that came later. */
static void withdraw_reasons(struct tasks *tasks, struct origin_queue *queue)
{
    size_t moves = 0;
    for (size_t stage = WAITING_WITH_REASON; stage < WAITING_STAGES; stage++) {
        for (struct local_item *item;
             moves++ < MOVES_A_CALL && (item = queue->lists[stage].last);) {
            tasks_drop_reason(tasks, item->task);
            item_table_put_first(&queue->lists[WAITING_SILENTLY], item);
        }
    }
}

void origin_queues_tick(struct cache *cache)
{
    for (struct origin_queue **link = &cache->origin_queues, *queue; (queue = *link);) {
        if (!get_first(queue)) {
            *link = queue->next;
            free(queue);
            continue;
        }
        struct origin_view view = origins_view(queue->origin);
        if (!view.is_paused)
            withdraw_reasons(&cache->tasks, queue);
        else if (view.paused_for > BRIEF_PAUSE)
            give_reasons(&cache->tasks, queue, view.cause);
        link = &queue->next;
    }
    if (cache->origin_queues)
        pthread_cond_broadcast(&cache->work);
    if ((cache->origin_queues || cache->table.queue.first) && needs_spare(cache))
        pthread_cond_broadcast(&cache->spare_work);
}

void origin_queues_clear(struct cache *cache)
{
    for (struct origin_queue *queue; (queue = cache->origin_queues);) {
        for (struct local_item *item; (item = get_first(queue));)
            item_table_unlist(item);
        cache->origin_queues = queue->next;
        free(queue);
    }
}
