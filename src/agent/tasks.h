/*
 * The difference between a plan and the file store: the files to fetch, and those that may go. It
 * keeps the account of the room that partial files take. One thread at a time.
 */
#ifndef GGAP_AGENT_TASKS_H
#define GGAP_AGENT_TASKS_H

#include "agent/file_store.h"

/* One file to fetch. Reference-counted. */
struct task {
    struct refcount refcount;
    const struct agent_plan *plan; /* retained; the last plan that asked for it */
    const struct planned_item *planned;
    struct tree keys; /* of all the items that wait for it; empty once it is over */
    char partial[DISK_NAME_LENGTH + 1];
    int64_t charged; /* its whole size while it runs, else that of its partial file */
    bool running;
    atomic_bool cancel; /* any thread may read this */
    unsigned failures;
    double retry_at;
    char *reason; /* of the last failure, or NULL */
};

/* An item that cannot be stored as long as the plan stays as it is. */
struct refusal {
    const char *key, *reason;
};

struct tasks {
    struct file_store *store;
    const struct agent_plan *plan; /* NULL before the first plan */
    struct tree open;              /* tasks, by the name of their partial file */
    struct task **queue;           /* in the plan's order; retained */
    size_t queue_length;
    struct refusal *refusals;
    size_t refusal_count;
    struct file **surplus; /* in the order of eviction; retained */
    size_t surplus_count, surplus_next;
    int64_t charged;   /* by all tasks */
    unsigned retiring; /* tasks that are over but still running */
};

/* Purges, and works out all of the above. Tasks that are still wanted go on undisturbed. */
void tasks_update(struct tasks *tasks, const struct agent_plan *plan);
/* Keeps the partial files, for the next run. */
void tasks_clear(struct tasks *tasks);

void tasks_charge(struct tasks *tasks, struct task *task, int64_t bytes);
/*
 * Ends a task and deletes its partial file. A running one is cancelled: call again once it stops.
 */
void tasks_close(struct tasks *tasks, struct task *task);

/* Evicts until `bytes` are freed or nothing is left to evict. Returns the bytes freed. */
int64_t tasks_evict(struct tasks *tasks, int64_t bytes);

#endif
