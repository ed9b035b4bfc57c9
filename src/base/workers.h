/*
 * A pool of threads for whatever would block the event loop. Jobs start in the order given, so a
 * pool of one thread is a serial queue. Call everything from the loop's thread. This is
 * libworkers.a, apart from libbase.a, because it needs libevent.
 */
#ifndef GGAP_BASE_WORKERS_H
#define GGAP_BASE_WORKERS_H

#include <pthread.h>

struct event_base;
struct workers;

typedef void workers_function(void *argument);

/* NULL, with errno set, if the system has no thread or descriptor to spare. */
struct workers *workers_create(struct event_base *base, unsigned thread_count);

/* Calls `work` on a worker, and later `done` (optional) on the loop, never from this call. */
void workers_submit(struct workers *workers, workers_function *work, workers_function *done,
                    void *argument);

/*
 * Blocks until every job, those submitted meanwhile included, has had both its calls. Cancel long
 * jobs first. Not from a `done` of the same pool.
 */
void workers_drain(struct workers *workers);

/* Drains, then ends the threads. Accepts NULL. */
void workers_free(struct workers *workers);

/* pthread_create() with signals blocked, as they are the loop's to handle. Any thread. */
int workers_start_thread(pthread_t *thread, void *(*run)(void *argument), void *argument);

#endif
