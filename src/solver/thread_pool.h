/* A few threads that run numbered tasks. Only the thread that created a pool may use it. */
#ifndef GGAP_SOLVER_THREAD_POOL_H
#define GGAP_SOLVER_THREAD_POOL_H

struct thread_pool;

typedef void thread_pool_task(void *context, unsigned task);

/* `size` counts the caller. Threads start at the first run that can use them. */
struct thread_pool *thread_pool_create(unsigned size);
void thread_pool_free(struct thread_pool *thread_pool);

/* 1 for NULL, which stands for the caller alone. */
unsigned thread_pool_size(const struct thread_pool *thread_pool);

/*
 * Runs tasks 0 to count - 1, started in that order, and returns when all are done. A task may
 * call it in turn only with a count of 1, which runs on the spot.
 */
void thread_pool_run(struct thread_pool *thread_pool, unsigned count, thread_pool_task *task,
                     void *context);

#endif
