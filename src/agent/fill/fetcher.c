/* The download thread: gets an item's files in order, and checks the sum of their sizes. */
#include "agent/fill/fetcher.h"

#include <inttypes.h>
#include <math.h>
#include <unistd.h>

#include "agent/fill/download.h"
#include "agent/fill/neighbors.h"
#include "base/log.h"
#include "base/units.h"

/* A reply without a length is counted up to the largest of these, so that an endless one ends. */
#define MEASURED_ESTIMATES 100.0
#define MEASURED_CAPACITIES 2.0
#define MEASURED_BYTES 1e9
/* Error statuses after which a neighbour is asked for no more files of an item. */
#define MAX_REFUSALS 3

enum pass_result {
    PASS_DONE,
    PASS_FAILED,
    PASS_WRONG_SUM,
};

struct fetching {
    struct job *job;
    struct source_client client;
    struct neighbors *neighbors;
    struct planned_item_cursor cursor;
    int64_t count; /* of the item's files */
    int64_t total; /* the bytes of those before the cursor */
    bool has_asked, distrusts_neighbors;
    struct neighbor holders[NEIGHBORS_MOST]; /* one that has failed loses its serve_url */
    unsigned refusals[NEIGHBORS_MOST];
    struct error *error;
};

/* The daemon reads "disk full" from a reason, so only one that names the origin has a path. */
static void blame(const struct fetching *fetching, bool origin)
{
    struct error cause = *fetching->error;
    const struct planned_file *file = &fetching->cursor.file;
    if (origin && fetching->job->planned->files)
        error_set(fetching->error, cause.kind, "origin: %s, for %s", cause.detail,
                  file->location.target);
    else if (origin)
        error_set(fetching->error, cause.kind, "origin: %s", cause.detail);
    else if (fetching->count > 1 && !disk_is_full(&cause) && cause.kind != ERROR_TOO_LARGE)
        error_set(fetching->error, cause.kind, "file %" PRId64 " of %" PRId64 ": %s",
                  file->position + 1, fetching->count, cause.detail);
}

static bool seek(struct fetching *fetching, int64_t position)
{
    const char *problem = planned_item_seek(&fetching->cursor, position);
    if (!problem)
        return true;
    error_set(fetching->error, ERROR_INVALID, "%s", problem);
    blame(fetching, false);
    return false;
}

/* Only the origin may tell the size of an estimated item: nothing would show a wrong one. */
static bool may_use_neighbors(struct fetching *fetching)
{
    const struct job *job = fetching->job;
    if (fetching->distrusts_neighbors ||
        (job->planned->estimated && fetching->cursor.file.size == PLANNED_ITEM_UNSIZED))
        return false;
    if (!fetching->has_asked)
        neighbors_find(fetching->neighbors, job->planned->key, job->plan_version,
                       !fetching->cursor.file.sha256[0], fetching->holders);
    fetching->has_asked = true;
    return true;
}

static enum download_result try_neighbors(struct fetching *fetching,
                                          const struct download *download)
{
    const char *path = download->file->location.path;
    for (size_t i = 0; i < NEIGHBORS_MOST && may_use_neighbors(fetching); i++) {
        const char *url = fetching->holders[i].serve_url;
        if (!url || !download_may_use(download, &fetching->holders[i]))
            continue;
        enum download_result result =
            download_from(download, &fetching->holders[i], fetching->error);
        if (result == DOWNLOAD_DONE)
            log_debug("fetched %s from %s", path, url);
        if (result == DOWNLOAD_DONE || result == DOWNLOAD_LOCAL)
            return result;
        /* An error status is not held against a neighbour: it may have just evicted the item. */
        log_write(result == DOWNLOAD_REFUSED ? LOG_LEVEL_DEBUG : LOG_LEVEL_WARNING,
                  "%s from the neighbour %s: %s", path, url, fetching->error->detail);
        if (result != DOWNLOAD_REFUSED)
            neighbors_shun(fetching->neighbors, url);
        if (result != DOWNLOAD_REFUSED || ++fetching->refusals[i] == MAX_REFUSALS)
            fetching->holders[i].serve_url = NULL;
    }
    return DOWNLOAD_REFUSED;
}

static enum download_result try_sources(struct fetching *fetching)
{
    struct job *job = fetching->job;
    int64_t size = job->planned->estimated ? UNITS_MAX_SIZE : job->planned->size;
    struct download download = {&fetching->client, job, &fetching->cursor.file,
                                size - fetching->total,
                                .descriptor = disk_open_partial(job->disk, job->partial)};
    if (download.descriptor < 0) {
        disk_fail(fetching->error, "create a partial file");
        return DOWNLOAD_LOCAL;
    }
    enum download_result result = try_neighbors(fetching, &download);
    if (result == DOWNLOAD_REFUSED) {
        result = download_from(&download, NULL, fetching->error);
        if (result == DOWNLOAD_DONE)
            log_debug("fetched %s from the origin", download.file->location.path);
    }
    if (result == DOWNLOAD_DONE)
        head_add_etag(&job->head, download.descriptor, download.file->sha256,
                      download.file->location.ranged);
    close(download.descriptor);
    return result;
}

static enum pass_result get_file(struct fetching *fetching, int64_t *size)
{
    const struct planned_file *file = &fetching->cursor.file;
    enum job_claim claim = job_claim(fetching->job, file, size, fetching->error);
    if (claim == JOB_HAS_FILE)
        return PASS_DONE;
    enum download_result result = claim == JOB_MUST_FETCH ? try_sources(fetching) : DOWNLOAD_LOCAL;
    if (result == DOWNLOAD_DONE && job_store(fetching->job, file, size, fetching->error))
        return PASS_DONE;
    blame(fetching, result != DOWNLOAD_DONE && result != DOWNLOAD_LOCAL);
    return result == DOWNLOAD_TOO_LONG ? PASS_WRONG_SUM : PASS_FAILED;
}

static enum pass_result get_files(struct fetching *fetching)
{
    const struct planned_item *planned = fetching->job->planned;
    int64_t most = planned->estimated ? UNITS_MAX_SIZE : planned->size, position = 0;
    for (fetching->total = 0; position < fetching->count && fetching->total <= most; position++) {
        int64_t size = 0;
        enum pass_result result =
            seek(fetching, position) ? get_file(fetching, &size) : PASS_FAILED;
        if (result != PASS_DONE)
            return result;
        fetching->total += size;
    }
    if (planned->estimated ? fetching->total > 0 : fetching->total == planned->size)
        return PASS_DONE;
    error_set(fetching->error, ERROR_INVALID,
              "wrong size: its files have %s%" PRId64 " bytes instead of %" PRId64,
              position < fetching->count ? "at least " : "", fetching->total, planned->size);
    return PASS_WRONG_SUM;
}

static bool measure(struct fetching *fetching, int64_t *size, struct error *error)
{
    const struct source_client *client = &fetching->client;
    const struct planned_file *file = &fetching->cursor.file;
    double most = fmax(fmax(MEASURED_ESTIMATES * (double)fetching->job->planned->size,
                            MEASURED_CAPACITIES * (double)client->settings->capacity),
                       MEASURED_BYTES);
    return source_measure(client, file, (int64_t)most, size, error) &&
           source_confirm(client, file, *size, error);
}

/*
 * A wrong sum does not say which file is wrong. This deletes those whose size the plan does not
 * give, and which have another at the origin. True if there was one.
 */
static bool discard_wrong_files(struct fetching *fetching)
{
    const struct planned_file *file = &fetching->cursor.file;
    bool has_discarded = false;
    for (int64_t i = 0; i < fetching->count && !planned_item_seek(&fetching->cursor, i); i++) {
        int64_t stored = job_get_stored_size(fetching->job, i), size = 0;
        struct error error;
        if (stored == PLANNED_ITEM_UNSIZED)
            break;
        if (file->size != PLANNED_ITEM_UNSIZED || file->sha256[0])
            continue;
        if (!measure(fetching, &size, &error))
            break;
        if (size != stored) {
            log_warning("%s has %" PRId64 " bytes, but %" PRId64 " at the origin",
                        file->location.path, stored, size);
            job_discard(fetching->job, i);
            has_discarded = true;
        }
    }
    return has_discarded;
}

/* The planner can move an estimated item that has no room only once it knows its real size. */
static void measure_rest(struct fetching *fetching)
{
    const struct planned_file *file = &fetching->cursor.file;
    struct error error;
    for (int64_t i = file->position; i < fetching->count; i++) {
        if (!seek(fetching, i))
            return;
        int64_t size = file->size;
        if (size == PLANNED_ITEM_UNSIZED && !measure(fetching, &size, &error)) {
            *fetching->error = error;
            blame(fetching, true);
            return;
        }
        if (size > UNITS_MAX_SIZE - fetching->total)
            return;
        fetching->total += size;
    }
    fetching->job->measured = fetching->total;
}

static bool fetch_item(struct fetching *fetching)
{
    enum pass_result result = get_files(fetching);
    if (result == PASS_WRONG_SUM && discard_wrong_files(fetching)) {
        fetching->distrusts_neighbors = true;
        result = get_files(fetching);
    }
    if (result == PASS_FAILED && fetching->error->kind == ERROR_TOO_LARGE &&
        fetching->job->planned->estimated)
        measure_rest(fetching);
    return result == PASS_DONE;
}

void *fetcher_run(void *argument)
{
    const struct fetcher *fetcher = argument;
    struct job job;
    /* Most spare fetchers never get a job, and so need no connections. */
    if (!job_take(fetcher->cache, fetcher->is_spare, &job))
        return NULL;
    struct neighbors *neighbors = neighbors_create(fetcher->settings, fetcher->stopping);
    struct blocking session;
    blocking_open(&session);
    do {
        struct error error;
        struct fetching fetching = {
            .job = &job,
            .client = {fetcher->settings, &session, fetcher->throttle, fetcher->meter, job.cancel},
            .neighbors = neighbors,
            .count = planned_item_count_files(job.planned),
            .error = &error};
        planned_item_start(job.planned, fetcher->settings->origin, &fetching.cursor);
        bool done = fetch_item(&fetching);
        planned_item_stop(&fetching.cursor);
        job_finish(&job, done ? NULL : &error);
    } while (job_take(fetcher->cache, fetcher->is_spare, &job));
    blocking_close(&session);
    neighbors_free(neighbors);
    return NULL;
}
