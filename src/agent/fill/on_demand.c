/* The job for one file: from a neighbour that has it, else from the origin. */
#include "agent/fill/on_demand.h"

#include <unistd.h>

#include "agent/fill/links.h"
#include "agent/fill/revalidation.h"
#include "base/log.h"
#include "base/units.h"

struct on_demand_attempt {
    struct cache *cache;
    const struct source_client *client;
    const struct on_demand_order *order;
    bool *broken;
    const struct on_demand_use *use;
    const struct planned_item *planned;
    const struct planned_file *file;
    struct job job;
    struct error error;
};

static enum download_result try_sources(struct on_demand_attempt *attempt,
                                        const struct download *download)
{
    const struct neighbor *neighbors = attempt->order->neighbors;
    const struct location *location = &attempt->file->location;
    /* Only the origin may tell an estimated size, and the routes may lag behind a new version. */
    bool needs_origin =
        (attempt->planned->estimated && attempt->file->size == PLANNED_ITEM_UNSIZED) ||
        strcmp(attempt->use->version, attempt->planned->version) != 0;
    for (size_t i = 0; !needs_origin && i < ON_DEMAND_NEIGHBORS && neighbors[i].serve_url; i++) {
        enum download_result result = download_from(download, &neighbors[i], &attempt->error);
        if (result == DOWNLOAD_DONE)
            log_debug("fetched %s from %s, on demand", location->path, neighbors[i].serve_url);
        if (result == DOWNLOAD_DONE || result == DOWNLOAD_LOCAL)
            return result;
        attempt->broken[i] = result != DOWNLOAD_REFUSED;
    }
    enum download_result result = download_from(download, NULL, &attempt->error);
    struct error cause = attempt->error;
    if (result == DOWNLOAD_DONE)
        log_debug("fetched %s from the origin, on demand", location->path);
    else if (result != DOWNLOAD_LOCAL)
        error_set(&attempt->error, cause.kind, "origin: %s, for %s", cause.detail,
                  location->target);
    return result;
}

static bool fetch(struct on_demand_attempt *attempt)
{
    struct job *job = &attempt->job;
    struct source_client client = *attempt->client;
    client.cancel = job->cancel;
    struct download download = {.client = &client,
                                .job = job,
                                .file = attempt->file,
                                .most = attempt->planned->estimated ? UNITS_MAX_SIZE
                                                                    : attempt->planned->size,
                                .descriptor = disk_open_partial(job->disk, job->partial),
                                .observer = &attempt->order->observer};
    if (download.descriptor < 0)
        return disk_fail(&attempt->error, "create a partial file");
    bool is_done = try_sources(attempt, &download) == DOWNLOAD_DONE;
    if (is_done)
        head_add_etag(&job->head, download.descriptor, attempt->file->sha256,
                      attempt->file->location.ranged);
    close(download.descriptor);
    return is_done && job_store(job, attempt->file, &(int64_t){0}, &attempt->error);
}

static enum revalidation_result revalidate(const struct on_demand_attempt *attempt)
{
    return revalidation_run(attempt->cache, attempt->client, attempt->file, attempt->planned->key);
}

static enum on_demand_result get_file(struct on_demand_attempt *attempt)
{
    bool may_fetch = attempt->order->may_fetch;
    enum job_claim claim =
        job_take_file(attempt->cache, attempt->planned, attempt->file, may_fetch, &attempt->job);
    if (claim == JOB_HAS_FILE) {
        enum revalidation_result result = revalidate(attempt);
        if (result != REVALIDATION_ABSENT)
            return result == REVALIDATION_LINKED ? ON_DEMAND_LINKED : ON_DEMAND_DECLINED;
        claim = job_take_file(attempt->cache, attempt->planned, attempt->file, may_fetch,
                              &attempt->job);
    }
    if (claim != JOB_MUST_FETCH)
        return ON_DEMAND_DECLINED;
    bool is_stored = fetch(attempt);
    job_finish_file(&attempt->job, is_stored ? NULL : &attempt->error);
    if (is_stored && !head_is_known(&attempt->job.head))
        revalidate(attempt);
    return is_stored ? ON_DEMAND_FETCHED : ON_DEMAND_DECLINED;
}

static enum on_demand_result get_for_item(struct on_demand_attempt *attempt,
                                          const struct on_demand_use *use, bool only_shares)
{
    const struct planned_item *planned = cache_find_planned(attempt->cache, use->key.key);
    enum on_demand_result result = ON_DEMAND_DECLINED;
    struct planned_item_cursor cursor;
    if (!planned)
        return result;
    planned_item_start(planned, attempt->client->settings->origin, &cursor);
    attempt->use = use;
    attempt->planned = planned;
    attempt->file = &cursor.file;
    /* The routes that named the item may be older or newer than the plan. */
    if (!planned->problem && use->position < planned_item_count_files(planned) &&
        !planned_item_seek(&cursor, use->position) &&
        links_match(cursor.file.location.url, cursor.file.location.path,
                    attempt->order->location)) {
        if (only_shares)
            job_take_file(attempt->cache, planned, &cursor.file, false, &attempt->job);
        else
            result = get_file(attempt);
    }
    planned_item_stop(&cursor);
    attempt->file = NULL;
    refcount_release(planned);
    return result;
}

enum on_demand_result on_demand_get(struct cache *cache, const struct source_client *client,
                                    const struct on_demand_order *order,
                                    bool broken[ON_DEMAND_NEIGHBORS])
{
    struct on_demand_attempt attempt = {cache, client, order, broken, .planned = NULL};
    struct planned_file by_url = {.sha256 = "", .location = *order->location};
    enum on_demand_result result = ON_DEMAND_DECLINED;
    enum revalidation_result found = revalidation_run(cache, client, &by_url, NULL);
    if (found != REVALIDATION_ABSENT)
        return found == REVALIDATION_LINKED ? ON_DEMAND_LINKED : ON_DEMAND_DECLINED;
    size_t next = 0;
    while (next < order->use_count && result == ON_DEMAND_DECLINED)
        result = get_for_item(&attempt, &order->uses[next++], false);
    /* The other items will see no miss for this file. */
    while (next < order->use_count)
        get_for_item(&attempt, &order->uses[next++], true);
    return result;
}
