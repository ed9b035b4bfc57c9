/* Asks for a file's first byte, as a signed URL may not allow HEAD, and judges by the headers. */
#include "agent/fill/revalidation.h"

#include <time.h>
#include <unistd.h>

#include "agent/fill/cache_state.h"
#include "agent/fill/links.h"
#include "base/clock.h"
#include "base/memory.h"
#include "base/url.h"

#define QUIET_SECONDS 30.0 /* after no answer, so that viewers do not each wait for one */
#define NANOSECONDS 1000000000

struct revalidation {
    struct cache *cache;
    const struct source_client *client;
    const struct planned_file *file;
    const char *key;
    struct index_file stored;
    struct head head; /* the stored one, and then the one to store */
    bool is_right;    /* the bytes are known to be those of the URL */
    int descriptor;
};

static bool find_row(const struct revalidation *work, struct index_file *row)
{
    struct file_store *store = &work->cache->store;
    const struct location *location = &work->file->location;
    if (work->key)
        return index_find_used_file(store->index, work->key, work->file->position, row) &&
               file_store_check(store, row);
    return (index_find_file(store->index, location->path, location->url, row) ||
            index_find_file(store->index, location->path, "", row)) &&
           links_match(row->url, row->path, location) && !row->is_withheld &&
           file_store_check(store, row);
}

static void look_at_row(struct revalidation *work)
{
    const struct index_file *stored = &work->stored;
    const char *sha256 = work->file->sha256;
    char *place = location_format_place(stored->path, stored->variant);
    work->descriptor = disk_open_file(&work->cache->store.disk, place);
    free(place);
    work->is_right = links_match(stored->url, stored->path, &work->file->location) ||
                     (sha256[0] && strcasecmp(sha256, stored->sha256) == 0);
    head_parse(&work->head, stored->head);
    if (work->is_right && !url_same_origin(stored->url, work->file->location.url))
        work->head = (struct head){0};
}

static size_t take_one_byte(char *data, size_t size, size_t count, void *context)
{
    (void)data, (void)context;
    return size * count <= 1 ? size * count : 0;
}

/* Returns the status, or 0. Only 200 and 206 set the head. */
static int ask_origin(const struct revalidation *work, struct head *head)
{
    const struct source_client *client = work->client;
    struct error error;
    if (clock_monotonic() < work->cache->origins_quiet_until)
        return 0;
    struct source_request request = {work->file, .range = "0-0", .is_brief = true,
                                     .receive = take_one_byte};
    CURLcode code = source_get(client, &request, &error);
    int status =
        code == CURLE_OK || code == CURLE_WRITE_ERROR ? blocking_status(client->session) : 0;
    struct source_range range = {.total = source_get_length(client)};
    if (status == 206 && !source_read_range(client, &range))
        range.total = PLANNED_ITEM_UNSIZED;
    if (status == 200 || status == 206)
        head_read(head, client->session, range.total);
    else if (!status || status == 429 || status >= 500)
        status = 0;
    if (!status)
        work->cache->origins_quiet_until = clock_monotonic() + QUIET_SECONDS;
    return status;
}

/* The origin's validators must not be put on bytes that it has replaced since. */
static bool has_changed(const struct revalidation *work, const struct head *head)
{
    const struct disk_stamp *stamp = &work->stored.stamp;
    const char *total = head->values[HEAD_TOTAL];
    return (!work->file->location.ranged && total[0] && strtoll(total, NULL, 10) != stamp->size) ||
           curl_getdate(head->values[HEAD_MODIFIED], NULL) > stamp->modified / NANOSECONDS;
}

/* For a file that is right. An origin that refuses will not say more next time. */
static void learn_head(struct revalidation *work)
{
    struct head *head = &work->head;
    if (!ask_origin(work, head))
        return;
    if (!head_is_known(head))
        memcpy(head->values[HEAD_ALLOW_ORIGIN], HEAD_ALLOW_UNKNOWN, sizeof HEAD_ALLOW_UNKNOWN);
    if (has_changed(work, head))
        head->values[HEAD_ETAG][0] = head->values[HEAD_MODIFIED][0] = head->values[HEAD_TOTAL][0] =
            '\0';
    head_add_etag(head, work->descriptor, work->stored.sha256, work->file->location.ranged);
}

static enum revalidation_result judge(struct revalidation *work)
{
    struct head now = {0};
    if (work->is_right && !head_is_known(&work->head))
        learn_head(work);
    if (work->is_right)
        return REVALIDATION_LINKED;
    if (!ask_origin(work, &now) || !head_is_known(&now))
        return REVALIDATION_UNSURE;
    if (!head_same_bytes(&work->head, &now))
        return REVALIDATION_ABSENT;
    memcpy(now.values[HEAD_ETAG], work->head.values[HEAD_ETAG], sizeof now.values[HEAD_ETAG]);
    work->head = now;
    return REVALIDATION_LINKED;
}

static void link_row(const struct revalidation *work, const struct index_file *row)
{
    struct file_store *store = &work->cache->store;
    struct index_file renewed = *row;
    struct error error;
    char *head = head_format(&work->head);
    renewed.url = work->key ? work->file->location.url : row->url;
    renewed.head = head_is_known(&work->head) ? head : "";
    renewed.is_withheld = false;
    bool is_moved = strcmp(renewed.url, row->url) != 0;
    if (is_moved || row->is_withheld || strcmp(renewed.head, row->head) != 0)
        file_store_renew(store, row, &renewed);
    else
        links_update(&store->disk, row);
    if (is_moved)
        file_store_commit(store, &error);
    free(head);
}

/* Whether the verdict is still about the stored file, which a new plan may have changed. */
static bool is_unchanged(const struct revalidation *work, struct index_file *row)
{
    return find_row(work, row) && row->id == work->stored.id &&
           strcmp(row->url, work->stored.url) == 0 && row->is_withheld == work->stored.is_withheld;
}

static enum revalidation_result conclude(struct revalidation *work, enum revalidation_result result)
{
    struct index_file row = {0};
    if (result == REVALIDATION_UNSURE || !cache_state_lock_for_viewer(work->cache))
        return REVALIDATION_UNSURE;
    if (!is_unchanged(work, &row))
        result = REVALIDATION_UNSURE;
    else if (result == REVALIDATION_LINKED)
        link_row(work, &row);
    else
        file_store_drop(&work->cache->store, &row);
    cache_state_settle(work->cache);
    pthread_mutex_unlock(&work->cache->lock);
    buffer_free(&row.texts);
    return result;
}

enum revalidation_result revalidation_run(struct cache *cache, const struct source_client *client,
                                          const struct planned_file *file, const char *key)
{
    struct revalidation work = {cache, client, file, key, .descriptor = -1};
    if (!cache_state_lock_for_viewer(cache))
        return REVALIDATION_UNSURE;
    if (find_row(&work, &work.stored))
        look_at_row(&work);
    cache_state_settle(cache);
    pthread_mutex_unlock(&cache->lock);
    enum revalidation_result result = REVALIDATION_ABSENT;
    if (work.descriptor >= 0) {
        result = conclude(&work, judge(&work));
        close(work.descriptor);
    }
    buffer_free(&work.stored.texts);
    return result;
}
