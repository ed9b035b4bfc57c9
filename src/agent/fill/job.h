/*
 * One attempt at an item or at one of its files, and the calls with which its fetcher uses the
 * cache. Each takes the cache's lock. One thread for each job.
 */
#ifndef GGAP_AGENT_FILL_JOB_H
#define GGAP_AGENT_FILL_JOB_H

#include "agent/fill/cache.h"
#include "agent/fill/disk.h"
#include "agent/fill/head.h"

struct job {
    const struct planned_item *planned;
    int64_t plan_version;
    const struct disk *disk;
    const atomic_bool *cancel;
    char partial[DISK_NAME_LENGTH + 1]; /* for the file that is to be fetched */
    struct head head;                   /* of that file: set by its download */
    bool is_turned_away;                /* set by its download: the origin is paused */
    int64_t measured; /* set by the fetcher: the real size of an estimated item that has no room */

    struct cache *cache;
    struct task *task;
    char *path; /* that it is fetching, and that other jobs wait for; or NULL */
    bool is_apart;
};

/* Waits for a job, which must be given to job_finish(). False once the cache is stopped. */
bool job_take(struct cache *cache, bool is_spare, struct job *job);
/* `failure` is NULL if the item has all its files. */
void job_finish(struct job *job, const struct error *failure);

enum job_claim {
    JOB_HAS_FILE, /* of `size` bytes */
    JOB_MUST_FETCH,
    JOB_FAILED,
};

/* Waits while another job fetches a file with the same path. */
enum job_claim job_claim(struct job *job, const struct planned_file *file, int64_t *size,
                         struct error *error);

/*
 * A job for one file that a viewer has asked for, beside any other of its item. It borrows
 * `planned`, and waits for nothing. JOB_FAILED if the item is being prefetched or has just failed.
 * Only after JOB_MUST_FETCH is there a job, which must be given to job_finish_file().
 */
enum job_claim job_take_file(struct cache *cache, const struct planned_item *planned,
                             const struct planned_file *file, bool may_fetch, struct job *job);
void job_finish_file(struct job *job, const struct error *failure);

/* Lets the partial file grow to `bytes`. A lack of room is ERROR_TOO_LARGE. */
bool job_reserve(struct job *job, int64_t bytes, struct error *error);
/* Puts the partial file in place, which is complete, checked and synced. */
bool job_store(struct job *job, const struct planned_file *file, int64_t *size,
               struct error *error);

/* The size of the file that the item has at a position, or PLANNED_ITEM_UNSIZED if it has none. */
int64_t job_get_stored_size(struct job *job, int64_t position);
/* Deletes that file, also for the items that share it. */
void job_discard(struct job *job, int64_t position);

#endif
