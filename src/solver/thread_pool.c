/* Runs numbered tasks on a few threads, the caller's among them. One lock guards the counts. */
#include "solver/thread_pool.h"

#include <pthread.h>
#include <stdbool.h>

#include "base/invariant.h"
#include "base/memory.h"

struct thread_pool {
    unsigned size, started;
    pthread_t owner, *threads;
    pthread_mutex_t lock;
    pthread_cond_t work, done;
    thread_pool_task *task;
    void *context;
    unsigned count, next, finished;
    bool stopping;
};

/* Called, and returns, with the lock held. */
static void take_tasks(struct thread_pool *pool)
{
    while (pool->next < pool->count) {
        unsigned mine = pool->next++;
        pthread_mutex_unlock(&pool->lock);
        pool->task(pool->context, mine);
        pthread_mutex_lock(&pool->lock);
        if (++pool->finished == pool->count)
            pthread_cond_signal(&pool->done);
    }
}

static void *serve(void *argument)
{
    struct thread_pool *pool = argument;
    pthread_mutex_lock(&pool->lock);
    for (take_tasks(pool); !pool->stopping; take_tasks(pool))
        pthread_cond_wait(&pool->work, &pool->lock);
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

struct thread_pool *thread_pool_create(unsigned size)
{
    struct thread_pool *pool = memory_allocate(1, sizeof *pool);
    pool->owner = pthread_self();
    pool->size = size ? size : 1;
    pool->threads = memory_allocate(pool->size, sizeof *pool->threads);
    pthread_mutex_init(&pool->lock, NULL);
    pthread_cond_init(&pool->work, NULL);
    pthread_cond_init(&pool->done, NULL);
    return pool;
}

void thread_pool_free(struct thread_pool *pool)
{
    ASSERT_THREAD(pool->owner);
    pthread_mutex_lock(&pool->lock);
    pool->stopping = true;
    pthread_cond_broadcast(&pool->work);
    pthread_mutex_unlock(&pool->lock);
    for (unsigned k = 0; k < pool->started; k++)
        pthread_join(pool->threads[k], NULL);
    pthread_mutex_destroy(&pool->lock);
    pthread_cond_destroy(&pool->work);
    pthread_cond_destroy(&pool->done);
    free(pool->threads);
    free(pool);
}

unsigned thread_pool_size(const struct thread_pool *pool)
{
    return pool ? pool->size : 1;
}

void thread_pool_run(struct thread_pool *pool, unsigned count, thread_pool_task *task,
                     void *context)
{
    if (thread_pool_size(pool) == 1 || count == 1) {
        for (unsigned k = 0; k < count; k++)
            task(context, k);
        return;
    }
    ASSERT_THREAD(pool->owner);
    /* Where a thread cannot be had, the others do its share. */
    while (pool->started + 1 < pool->size && pool->started + 1 < count &&
           pthread_create(&pool->threads[pool->started], NULL, serve, pool) == 0)
        pool->started++;
    pthread_mutex_lock(&pool->lock);
    assert(pool->finished == pool->count);
    pool->task = task;
    pool->context = context;
    pool->count = count;
    pool->next = pool->finished = 0;
    pthread_cond_broadcast(&pool->work);
    take_tasks(pool);
    while (pool->finished < count)
        pthread_cond_wait(&pool->done, &pool->lock);
    pthread_mutex_unlock(&pool->lock);
}
