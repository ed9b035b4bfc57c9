/*
 * A thread pool with one queue of waiting jobs and one of finished jobs. Workers wake the loop
 * through an eventfd, so libevent needs no locks of its own.
 */
#include "base/workers.h"

#include <errno.h>
#include <event2/event.h>
#include <signal.h>
#include <stdbool.h>
#include <sys/eventfd.h>
#include <sys/queue.h>
#include <unistd.h>

#include "base/invariant.h"
#include "base/memory.h"

struct workers_job {
    STAILQ_ENTRY(workers_job) link;
    workers_function *work, *done;
    void *argument;
};

STAILQ_HEAD(job_queue, workers_job);

/* An idle thread. The last to become idle is woken first, as its memory is still cached. */
struct idle_worker {
    struct idle_worker *next;
    pthread_cond_t wakeup;
    bool woken;
};

struct workers {
    pthread_t owner; /* the loop's thread */
    pthread_t *threads;
    unsigned thread_count;
    int wake_descriptor;
    struct event *wake;
    size_t open_jobs; /* submitted and not yet reported; loop thread only */

    pthread_mutex_t lock; /* guards what follows */
    pthread_cond_t has_finished;
    struct idle_worker *idle;
    struct job_queue waiting, finished;
    bool ending;
};

/* This and the next are called with the lock held. */
static void wait_for_job(struct workers *workers, struct idle_worker *self)
{
    self->woken = false;
    self->next = workers->idle;
    workers->idle = self;
    while (!self->woken)
        pthread_cond_wait(&self->wakeup, &workers->lock);
}

static void wake_one(struct workers *workers)
{
    struct idle_worker *idle_worker = workers->idle;
    if (!idle_worker)
        return;
    workers->idle = idle_worker->next;
    idle_worker->woken = true;
    pthread_cond_signal(&idle_worker->wakeup);
}

static void *run_worker(void *argument)
{
    struct workers *workers = argument;
    struct idle_worker self = {.wakeup = PTHREAD_COND_INITIALIZER};
    pthread_mutex_lock(&workers->lock);
    while (!workers->ending) {
        struct workers_job *job = STAILQ_FIRST(&workers->waiting);
        if (!job) {
            wait_for_job(workers, &self);
            continue;
        }
        STAILQ_REMOVE_HEAD(&workers->waiting, link);
        pthread_mutex_unlock(&workers->lock);
        job->work(job->argument);
        pthread_mutex_lock(&workers->lock);
        if (STAILQ_EMPTY(&workers->finished))
            eventfd_write(workers->wake_descriptor, 1);
        STAILQ_INSERT_TAIL(&workers->finished, job, link);
        pthread_cond_signal(&workers->has_finished);
    }
    pthread_mutex_unlock(&workers->lock);
    pthread_cond_destroy(&self.wakeup);
    return NULL;
}

static void report_finished(struct workers *workers, bool wait)
{
    ASSERT_THREAD(workers->owner);
    pthread_mutex_lock(&workers->lock);
    while (wait && STAILQ_EMPTY(&workers->finished))
        pthread_cond_wait(&workers->has_finished, &workers->lock);
    struct workers_job *job = STAILQ_FIRST(&workers->finished);
    STAILQ_INIT(&workers->finished);
    pthread_mutex_unlock(&workers->lock);
    while (job) {
        struct workers_job *next = STAILQ_NEXT(job, link);
        assert(workers->open_jobs > 0);
        workers->open_jobs--;
        if (job->done)
            job->done(job->argument);
        free(job);
        job = next;
    }
}

static void on_wake(evutil_socket_t descriptor, short events, void *argument)
{
    (void)events;
    eventfd_t count = 0;
    eventfd_read(descriptor, &count);
    report_finished(argument, false);
}

int workers_start_thread(pthread_t *thread, void *(*run)(void *argument), void *argument)
{
    sigset_t all;
    sigset_t previous;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &previous);
    int fault = pthread_create(thread, NULL, run, argument);
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    return fault;
}

/* Returns 0 or an errno. */
static int start_threads(struct workers *workers, unsigned count)
{
    int fault = 0;
    while (!fault && workers->thread_count < count) {
        fault = workers_start_thread(&workers->threads[workers->thread_count], run_worker, workers);
        workers->thread_count += !fault;
    }
    return fault;
}

struct workers *workers_create(struct event_base *base, unsigned thread_count)
{
    int descriptor = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (descriptor < 0)
        return NULL;
    struct workers *workers = memory_allocate(1, sizeof *workers);
    workers->threads = memory_allocate(thread_count, sizeof(pthread_t));
    workers->owner = pthread_self();
    workers->wake_descriptor = descriptor;
    workers->wake = event_new(base, descriptor, EV_READ | EV_PERSIST, on_wake, workers);
    event_add(workers->wake, NULL);
    pthread_mutex_init(&workers->lock, NULL);
    pthread_cond_init(&workers->has_finished, NULL);
    STAILQ_INIT(&workers->waiting);
    STAILQ_INIT(&workers->finished);
    int fault = thread_count ? start_threads(workers, thread_count) : EINVAL;
    if (!fault)
        return workers;
    workers_free(workers);
    errno = fault;
    return NULL;
}

void workers_submit(struct workers *workers, workers_function *work, workers_function *done,
                    void *argument)
{
    ASSERT_THREAD(workers->owner);
    struct workers_job *job = memory_allocate(1, sizeof *job);
    *job = (struct workers_job){.work = work, .done = done, .argument = argument};
    assert(!workers->ending);
    workers->open_jobs++;
    pthread_mutex_lock(&workers->lock);
    STAILQ_INSERT_TAIL(&workers->waiting, job, link);
    wake_one(workers);
    pthread_mutex_unlock(&workers->lock);
}

void workers_drain(struct workers *workers)
{
    ASSERT_THREAD(workers->owner);
    while (workers->open_jobs)
        report_finished(workers, true);
}

void workers_free(struct workers *workers)
{
    if (!workers)
        return;
    workers_drain(workers);
    pthread_mutex_lock(&workers->lock);
    assert(STAILQ_EMPTY(&workers->waiting) && STAILQ_EMPTY(&workers->finished));
    workers->ending = true;
    while (workers->idle)
        wake_one(workers);
    pthread_mutex_unlock(&workers->lock);
    for (unsigned i = 0; i < workers->thread_count; i++)
        pthread_join(workers->threads[i], NULL);
    event_free(workers->wake);
    close(workers->wake_descriptor);
    pthread_cond_destroy(&workers->has_finished);
    pthread_mutex_destroy(&workers->lock);
    free(workers->threads);
    free(workers);
}
