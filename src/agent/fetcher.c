/* The download thread: tries an item's neighbours, and then its origin. */
#include "agent/fetcher.h"

#include <unistd.h>

#include "agent/download.h"
#include "agent/neighbors.h"
#include "base/log.h"

static bool try_sources(const struct download *download, struct neighbors *neighbors,
                        struct error *error)
{
    const struct job *job = download->job;
    const char *path = job->planned->location.path;
    const char *urls[NEIGHBORS_MOST];
    size_t count = neighbors_find(neighbors, job->planned->key, job->plan->version, urls);
    for (size_t i = 0; i < count; i++) {
        enum download_result result = download_from(download, urls[i], error);
        if (result == DOWNLOAD_DONE)
            log_debug("fetched %s from %s", path, urls[i]);
        if (result == DOWNLOAD_DONE || result == DOWNLOAD_LOCAL)
            return result == DOWNLOAD_DONE;
        /* An error status is not held against a neighbour: it may have just evicted the item. */
        log_write(result == DOWNLOAD_REFUSED ? LOG_LEVEL_DEBUG : LOG_LEVEL_WARNING,
                  "%s from the neighbour %s: %s", path, urls[i], error->detail);
        if (result != DOWNLOAD_REFUSED)
            neighbors_shun(neighbors, urls[i]);
    }
    enum download_result result = download_from(download, NULL, error);
    if (result == DOWNLOAD_DONE) {
        log_debug("fetched %s from the origin", path);
    } else if (result != DOWNLOAD_LOCAL) {
        struct error cause = *error;
        error_set(error, cause.kind, "origin: %s", cause.detail);
    }
    return result == DOWNLOAD_DONE;
}

static bool fetch(struct download *download, struct neighbors *neighbors, struct error *error)
{
    download->file = disk_open_partial(download->job->disk, download->job->partial);
    if (download->file < 0)
        return disk_fail(error, "create a partial file");
    bool done = try_sources(download, neighbors, error);
    close(download->file);
    return done;
}

void *fetcher_run(void *argument)
{
    const struct fetcher *fetcher = argument;
    struct neighbors *neighbors = neighbors_create(fetcher->settings, fetcher->stopping);
    struct blocking session;
    blocking_open(&session);
    for (struct job job; cache_take(fetcher->cache, &job);) {
        struct download download = {fetcher->settings, &session, fetcher->throttle, &job, -1};
        struct error error;
        cache_finish(fetcher->cache, &job, fetch(&download, neighbors, &error) ? NULL : &error);
    }
    blocking_close(&session);
    neighbors_free(neighbors);
    return NULL;
}
