/*
 * The work on planned items that are not held: their room, partial files, failures and retries. An
 * item has a task from its first attempt until it is held or leaves the plan. One thread at a time.
 */
#ifndef GGAP_AGENT_FILL_TASKS_H
#define GGAP_AGENT_FILL_TASKS_H

#include "agent/fill/item_table.h"
#include "base/random.h"
#include "model/fill_mode.h"

/* Owned by its item. One for a single file, or that was cancelled while it ran, by its job. */
struct task {
    struct local_item *item; /* NULL once it is cancelled */
    /* An item has one partial file at most. The name is empty if there is none. */
    char partial[DISK_NAME_LENGTH + 1];
    int64_t partial_position;
    int64_t charged;  /* the room for what it has yet to store; at rest, its partial file's */
    int64_t measured; /* the real size of an estimated item that did not fit, or 0 */
    bool running;
    bool is_forced;     /* it is queued even if its item awaits viewers */
    bool is_single;     /* it fetches one file on demand, beside the item's own task */
    struct task *next;  /* of those */
    atomic_bool cancel; /* any thread may read this */
    bool is_blocked;    /* it failed for a cause that another plan may remove */
    unsigned failures;
    struct origin_state *origin; /* of the file that its job is at */
    bool is_spare;               /* a spare fetcher does that job */
    double retry_at;
    char *reason; /* of the last failure, or NULL */
};

struct tasks {
    struct item_table *table;
    int64_t capacity;
    int64_t charged;      /* by all tasks */
    struct tree failing;  /* the keys of the items whose task has a reason */
    struct tree measured; /* those of estimated items whose real size is known, and stale ones */
    double retry_at;      /* the earliest of the failing */
    unsigned retiring;    /* tasks that are cancelled but still running */
    uint64_t changes;     /* rises with each new reason or size */
    struct task *singles; /* all that run */
    bool has_plan;
    double purge_grace; /* these two belong to grace.h */
    bool has_noted;
    struct fill_mode fill; /* these three belong to prefetch.h */
    struct tree pinned;
    bool is_window_open;
    struct random random;
};

/* The item's task, which is created if need be. */
struct task *tasks_get(struct local_item *item);
/* Whether the item is fetched now though nobody has asked for it. */
bool tasks_prefetches(const struct tasks *tasks, const struct local_item *item);
/*
 * Puts a planned item that is not held in the queue, unless it runs, awaits viewers or can never be
 * stored.
 */
void tasks_queue(struct tasks *tasks, struct local_item *item);
/* Takes it out again, and interrupts its job. It keeps its partial file. */
void tasks_suspend(struct tasks *tasks, struct local_item *item);
/* For the task of such a job, once that has stopped. */
void tasks_rest(struct tasks *tasks, struct task *task);

/* A running task for one file. It takes over the item's partial file if that is the one. */
struct task *tasks_begin_single(struct tasks *tasks, struct local_item *item, int64_t position);
/* Frees it, with its partial file. A failure counts as its item's, and a success ends that. */
void tasks_end_single(struct tasks *tasks, struct task *task, const struct error *failure);

/* Ends the item's tasks, if any, and deletes its partial file. Running ones are cancelled. */
void tasks_close(struct tasks *tasks, struct local_item *item);
/* Ends a cancelled task once it has stopped. */
void tasks_retire(struct tasks *tasks, struct task *task);
/* Frees all tasks. Keeps the partial files, for the next run. */
void tasks_clear(struct tasks *tasks);

/* Leaves a task that is not running to be tried again, with what it has fetched so far. */
void tasks_postpone(struct tasks *tasks, struct task *task, const struct error *failure);
/* The same when the fault is not the item's: it counts no failure, and waits about `seconds`. */
void tasks_delay(struct tasks *tasks, struct task *task, const struct error *failure,
                 double seconds);
/* Ends its failing, if any. */
void tasks_drop_reason(struct tasks *tasks, struct task *task);
/* Queues the failing items that are due, or else those that are blocked. */
void tasks_retry_due(struct tasks *tasks, double now);
void tasks_retry_blocked(struct tasks *tasks);
/* For a task that has got every file. If one was lost meanwhile, the item is queued again. */
void tasks_complete(struct tasks *tasks, struct task *task);
/* Takes the store's damaged items: planned ones are queued, and the others go. */
void tasks_repair(struct tasks *tasks);

/* The real size of an item that the plan calls estimated, or 0. */
int64_t tasks_get_real_size(const struct local_item *item);
/* Has the next report give that size, if it is known. */
void tasks_note_size(struct tasks *tasks, const struct local_item *item);

/* The bytes by which files, kept ones too, and charges exceed the capacity. */
int64_t tasks_get_excess(const struct tasks *tasks);
void tasks_charge(struct tasks *tasks, struct task *task, int64_t bytes);
/* Raises the task's charge to `bytes`, evicting for it. A lack of room is ERROR_TOO_LARGE. */
bool tasks_reserve(struct tasks *tasks, struct task *task, int64_t bytes, struct error *error);
/* Deletes kept files and then evicts, until `bytes` are freed or it cannot. Returns the bytes. */
int64_t tasks_evict(struct tasks *tasks, int64_t bytes);

#endif
