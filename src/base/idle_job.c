/* A detached thread at nice 19, which wakes the loop through an eventfd. */
#include "base/idle_job.h"

#include <errno.h>
#include <event2/event.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/log.h"
#include "base/refcount.h"

/*
 * Not SCHED_IDLE, which gets a fifth as much of a busy processor: the thread may be preempted
 * inside malloc(), and another may then need that lock.
 */
#define LOWEST_PRIORITY 19

/* The loop and the thread each have a reference. */
struct idle_job {
    struct refcount refcount;
    workers_function *work, *done;
    void *subject, *argument;
    int wake_descriptor;
    struct event *wake;
    atomic_bool finished; /* orders the thread's writes before the loop's reads */
};

static void finish_job(void *object)
{
    close(((struct idle_job *)object)->wake_descriptor);
}

static void *run_job(void *argument)
{
    struct idle_job *job = argument;
    /* On Linux this sets the calling thread alone. */
    if (setpriority(PRIO_PROCESS, 0, LOWEST_PRIORITY) != 0)
        log_warning("cannot lower the priority of idle work: %s", strerror(errno));
    job->work(job->subject);
    refcount_release(job->subject);
    atomic_store(&job->finished, true);
    eventfd_write(job->wake_descriptor, 1);
    refcount_release(job);
    return NULL;
}

static void on_wake(evutil_socket_t descriptor, short events, void *argument)
{
    (void)descriptor, (void)events;
    struct idle_job *job = argument;
    if (atomic_load(&job->finished))
        job->done(job->argument);
}

/* Returns 0 or an errno. */
static int start_thread(struct idle_job *job)
{
    pthread_t thread;
    refcount_retain(job->subject);
    int fault = workers_start_thread(&thread, run_job, refcount_retain(job));
    if (!fault)
        return pthread_detach(thread);
    refcount_release(job->subject);
    refcount_release(job);
    return fault;
}

struct idle_job *idle_job_start(struct event_base *base, workers_function *work, void *subject,
                                workers_function *done, void *argument)
{
    int descriptor = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (descriptor < 0)
        return NULL;
    struct idle_job *job = refcount_create(sizeof *job, finish_job);
    job->work = work;
    job->subject = subject;
    job->done = done;
    job->argument = argument;
    job->wake_descriptor = descriptor;
    job->wake = event_new(base, descriptor, EV_READ, on_wake, job);
    event_add(job->wake, NULL);
    int fault = start_thread(job);
    if (!fault)
        return job;
    idle_job_free(job);
    errno = fault;
    return NULL;
}

void idle_job_free(struct idle_job *job)
{
    if (!job)
        return;
    event_free(job->wake);
    refcount_release(job);
}
