/*
 * One job on a thread of its own at the lowest priority, which the threads that it starts inherit.
 * A busy machine may starve it, so unlike base/workers.h nothing here waits for it or shares a lock
 * with it. Call everything from the loop's thread. Part of libworkers.a.
 */
#ifndef GGAP_BASE_IDLE_JOB_H
#define GGAP_BASE_IDLE_JOB_H

#include "base/workers.h"

struct idle_job;

/*
 * Calls `work` on the thread, which retains the reference-counted `subject` meanwhile, and later
 * `done` on the loop. NULL, with errno set, if the system has no thread or descriptor to spare.
 */
struct idle_job *idle_job_start(struct event_base *base, workers_function *work, void *subject,
                                workers_function *done, void *argument);

/* Before `done`, it is never called, and `work` runs on by itself. Accepts NULL. */
void idle_job_free(struct idle_job *job);

#endif
