/* A binary heap of scored indices: highest score first, ties by rising index. One thread. */
#ifndef GGAP_SOLVER_QUEUE_H
#define GGAP_SOLVER_QUEUE_H

#include <stdbool.h>

#include "base/invariant.h"
#include "base/memory.h"
#include "solver/ranking.h"

/* Starts zeroed. The owner frees `entries`. */
struct queue {
    struct ranked *entries;
    size_t count, reserved;
};

static inline bool queue_precedes(struct ranked left, struct ranked right)
{
    return left.score > right.score || (left.score == right.score && left.index < right.index);
}

static inline void queue_push(struct queue *queue, struct ranked entry)
{
    queue->entries =
        memory_reserve(queue->entries, &queue->reserved, queue->count + 1, sizeof entry);
    size_t at = queue->count++;
    for (; at > 0 && queue_precedes(entry, queue->entries[(at - 1) / 2]); at = (at - 1) / 2)
        queue->entries[at] = queue->entries[(at - 1) / 2];
    queue->entries[at] = entry;
}

/* Puts an entry at `at`, or below it, where both subtrees are heaps. */
static inline void queue_sink(struct queue *queue, size_t at, struct ranked entry)
{
    struct ranked *entries = queue->entries;
    for (size_t child = 2 * at + 1; child < queue->count; at = child, child = 2 * at + 1) {
        if (child + 1 < queue->count && queue_precedes(entries[child + 1], entries[child]))
            child++;
        if (!queue_precedes(entries[child], entry))
            break;
        entries[at] = entries[child];
    }
    entries[at] = entry;
}

/* Makes a heap of entries that were written in any order, in linear time. */
static inline void queue_arrange(struct queue *queue)
{
    for (size_t at = queue->count / 2; at-- > 0;)
        queue_sink(queue, at, queue->entries[at]);
}

/* The queue must not be empty. */
static inline struct ranked queue_pop(struct queue *queue)
{
    assert(queue->count > 0);
    struct ranked top = queue->entries[0];
    queue->count--;
    queue_sink(queue, 0, queue->entries[queue->count]);
    return top;
}

#endif
