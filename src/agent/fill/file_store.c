/*
 * A row is on disk before its file is, and goes after it: after a crash, a file without a row would
 * count as someone else's, while a row without a file is found by the scan.
 */
#include "agent/fill/file_store.h"

#include <assert.h>
#include <inttypes.h>

#include "agent/fill/kept_index.h"
#include "agent/fill/links.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/units.h"

#define LOGGED_LOSSES 10
#define KEPT_FOLDER LOCATION_STATE "/index.kept/"

/* The partial file that a file is while it moves. No download has this name. */
static const char moving[DISK_NAME_LENGTH + 1] =
    "0000000000000000000000000000000000000000000000000000000000000000";

bool file_store_open(struct file_store *store, const char *directory, struct error *error)
{
    if (!disk_open(&store->disk, directory, error))
        return false;
    store->index = index_open(directory, error);
    if (!store->index)
        return false;
    struct index_totals totals = index_sum(store->index, NULL);
    store->used = totals.bytes;
    store->count = totals.files;
    int64_t last_stored = index_get_last_id(store->index);
    int64_t last_kept = kept_index_get_last_id(store->index);
    store->last_id = last_stored > last_kept ? last_stored : last_kept;
    store->suspect = true;
    kept_index_forget_noted(store->index);
    file_store_bring_back(store);
    return true;
}

void file_store_close(struct file_store *store)
{
    index_close(store->index);
    disk_close(&store->disk);
    tree_clear(&store->damaged);
    buffer_free(&store->unlinked);
}

void file_store_step(struct file_store *store)
{
    index_commit_if_long(store->index);
    store->steps++;
}

static void forget(struct file_store *store, const struct index_file *file)
{
    for (struct index_use use = {0}; index_next_use(store->index, file->id, &use);)
        tree_put(&store->damaged, use.item.key, NULL);
    index_remove_file(store->index, file->id);
    store->used -= file->stamp.size;
    store->count--;
    assert(store->used >= 0 && store->count >= 0);
}

static bool delete_file(struct file_store *store, const struct index_file *file,
                        struct error *error)
{
    char *place = location_format_place(file->path, file->variant);
    links_remove(&store->disk, file);
    bool gone = disk_remove(&store->disk, place, &file->stamp) ||
                disk_fail(error, "delete the file that is there");
    if (gone)
        log_debug("dropped %s", place);
    else
        log_warning("%s: %s", place, error->detail);
    free(place);
    return gone;
}

bool file_store_drop(struct file_store *store, const struct index_file *file)
{
    struct error error;
    if (!delete_file(store, file, &error))
        return false;
    forget(store, file);
    return true;
}

/* For a file whose row has been written. On failure that is removed. */
static bool publish(struct file_store *store, const struct index_file *file, const char *partial,
                    struct error *error)
{
    char *place = location_format_place(file->path, file->variant);
    bool done = index_commit(store->index, error) &&
                (disk_publish(&store->disk, partial, place) || disk_fail(error, "use its path"));
    free(place);
    if (done)
        links_update(&store->disk, file);
    else
        forget(store, file);
    return done;
}

static bool supersede(struct file_store *store, const struct index_file *file, struct error *error)
{
    struct index_file old = {0};
    bool found = index_find_file(store->index, file->path, file->variant, &old);
    bool is_free = !found || delete_file(store, &old, error);
    if (found && is_free) {
        if (old.stamp.size == file->stamp.size)
            index_move_uses(store->index, old.id, file->id);
        forget(store, &old);
    }
    buffer_free(&old.texts);
    return is_free;
}

bool file_store_add(struct file_store *store, struct index_file *file, const char *partial,
                    const struct index_use *use, struct error *error)
{
    file->id = ++store->last_id;
    file->stamp = disk_stamp_partial(&store->disk, partial);
    if (!supersede(store, file, error))
        return false;
    index_put_file(store->index, file);
    index_put_use(store->index, use->item.key, use->position, file->id);
    store->used += file->stamp.size;
    store->count++;
    return publish(store, file, partial, error);
}

void file_store_renew(struct file_store *store, const struct index_file *file,
                      const struct index_file *renewed)
{
    if (renewed->is_withheld || strcmp(file->url, renewed->url) != 0)
        links_remove(&store->disk, file);
    index_put_file(store->index, renewed);
    if (strcmp(file->url, renewed->url) == 0)
        links_update(&store->disk, renewed);
    else if (renewed->url[0])
        buffer_add(&store->unlinked, &file->id, sizeof file->id);
}

/* A new link awaits the commit: after a crash, one that no row names would outlive its file. */
bool file_store_commit(struct file_store *store, struct error *error)
{
    if (!index_commit(store->index, error))
        return false;
    struct index_file file = {0};
    for (size_t at = 0; at < store->unlinked.length; at += sizeof file.id, store->steps++) {
        memcpy(&file.id, store->unlinked.data + at, sizeof file.id);
        file.id--;
        if (index_next_file(store->index, &file))
            links_update(&store->disk, &file);
    }
    buffer_free(&file.texts);
    buffer_free(&store->unlinked);
    return true;
}

void file_store_outdate(struct file_store *store, const char *key)
{
    struct index_file file = {0};
    for (int64_t position = -1; index_next_used_file(store->index, key, &position, &file);) {
        struct index_file outdated = file;
        outdated.url = "";
        if (!file.sha256[0] || !index_is_shared(store->index, file.id, key))
            file_store_renew(store, &file, &outdated);
        store->steps++;
    }
    buffer_free(&file.texts);
}

void file_store_set_apart(struct file_store *store, const struct index_file *file)
{
    struct index_file moved = *file;
    struct error error;
    moved.variant = file->url;
    assert(!file->variant[0] && moved.variant[0]);
    struct index_file twin = {0};
    bool has_twin = index_find_file(store->index, moved.path, moved.variant, &twin);
    buffer_free(&twin.texts);
    links_remove(&store->disk, file);
    if (has_twin || !disk_unpublish(&store->disk, file->path, moving)) {
        file_store_drop(store, file);
        return;
    }
    index_put_file(store->index, &moved);
    if (!publish(store, &moved, moving, &error))
        disk_remove_partial(&store->disk, moving);
}

struct kept_place {
    char path[sizeof KEPT_FOLDER + 16];
};

static struct kept_place format_kept_place(const struct index_file *file)
{
    struct kept_place place;
    snprintf(place.path, sizeof place.path, KEPT_FOLDER "%" PRIx64, (uint64_t)file->id);
    return place;
}

static void forget_kept(struct file_store *store, const struct index_file *file)
{
    kept_index_remove_file(store->index, file->id);
    store->kept.bytes -= file->stamp.size;
    store->kept.files--;
}

static bool is_kept(struct file_store *store, int64_t id)
{
    struct index_file kept = {0};
    bool found = store->kept.files && kept_index_find_file(store->index, id, &kept);
    buffer_free(&kept.texts);
    return found;
}

/* No web server may enter the folder of kept files. */
static void set_aside(struct file_store *store, const struct index_file *file)
{
    const struct disk *disk = &store->disk;
    struct kept_place kept = format_kept_place(file);
    char *place = location_format_place(file->path, file->variant);
    links_remove(disk, file);
    if (disk_examine(disk, place, &file->stamp) == DISK_INTACT)
        disk_move(disk, place, kept.path, 0700);
    if (disk_examine(disk, kept.path, &file->stamp) == DISK_INTACT) {
        log_debug("set %s aside", place);
        forget(store, file);
    } else {
        forget_kept(store, file);
        file_store_drop(store, file);
    }
    free(place);
}

bool file_store_keep_noted(struct file_store *store, int64_t time)
{
    struct error error;
    if (!index_commit(store->index, &error))
        return false;
    kept_index_keep_noted(store->index, time);
    store->kept = kept_index_sum(store->index);
    /* If only this one fails, the rows are written with the next. */
    index_commit(store->index, &error);
    return true;
}

static bool is_place_free(struct file_store *store, const struct index_file *file)
{
    struct index_file other = {0};
    char *place = location_format_place(file->path, file->variant);
    bool is_free = !index_find_file(store->index, file->path, file->variant, &other) &&
                   disk_is_free(&store->disk, place);
    free(place);
    buffer_free(&other.texts);
    return is_free;
}

bool file_store_recall(struct file_store *store, int64_t id, const char *url)
{
    struct index_file file = {.id = id - 1};
    bool is_stored = index_next_file(store->index, &file) && file.id == id;
    bool has = is_stored
                   ? file.url[0] != '\0'
                   : kept_index_find_file(store->index, id, &file) && is_place_free(store, &file);
    if (has && !is_stored) {
        file.url = url;
        index_put_file(store->index, &file);
        store->used += file.stamp.size;
        store->count++;
        store->kept.bytes -= file.stamp.size;
        store->kept.files--;
    }
    buffer_free(&file.texts);
    return has;
}

static void put_back(struct file_store *store, const struct index_file *file)
{
    const struct disk *disk = &store->disk;
    struct kept_place kept = format_kept_place(file);
    char *place = location_format_place(file->path, file->variant);
    if (disk_examine(disk, kept.path, &file->stamp) != DISK_INTACT ||
        !disk_move(disk, kept.path, place, 0755))
        disk_unlink(disk, kept.path);
    kept_index_remove_file(store->index, file->id);
    if (file_store_check(store, file))
        links_update(disk, file);
    free(place);
}

void file_store_bring_back(struct file_store *store)
{
    struct index_file file = {0};
    struct error error;
    bool is_committed = index_commit(store->index, &error);
    while (kept_index_next_returning(store->index, &file)) {
        if (is_committed)
            put_back(store, &file);
        else
            forget(store, &file);
        file_store_step(store);
    }
    buffer_free(&file.texts);
    store->kept = kept_index_sum(store->index);
}

bool file_store_drop_kept(struct file_store *store, const char *reason)
{
    struct index_file file = {0};
    bool found = store->kept.files && kept_index_find_oldest(store->index, &file);
    if (found) {
        disk_unlink(&store->disk, format_kept_place(&file).path);
        forget_kept(store, &file);
        log_debug("dropped %s; %s of purged files are still kept", file.path,
                  units_format_size(store->kept.bytes).text);
        if (!store->kept.files)
            log_info("the last purged files are deleted: %s", reason);
        file_store_step(store);
    }
    buffer_free(&file.texts);
    return found;
}

void file_store_sweep(struct file_store *store)
{
    struct index_file file = {0};
    while (!store->stopping && index_next_released_file(store->index, &file)) {
        if (is_kept(store, file.id))
            set_aside(store, &file);
        else if (file.url[0] && index_next_use(store->index, file.id, &(struct index_use){0}))
            index_keep_file(store->index, file.id);
        else
            file_store_drop(store, &file);
        file_store_step(store);
    }
    buffer_free(&file.texts);
}

bool file_store_check(struct file_store *store, const struct index_file *file)
{
    char *place = location_format_place(file->path, file->variant);
    enum disk_finding finding = disk_examine(&store->disk, place, &file->stamp);
    bool is_lost = finding == DISK_ALTERED || finding == DISK_GONE;
    if (is_lost && file_store_drop(store, file)) {
        /* Files are usually lost many at a time. */
        log_write(store->losses++ < LOGGED_LOSSES ? LOG_LEVEL_WARNING : LOG_LEVEL_DEBUG,
                  "%s was deleted or changed by something else", place);
        store->suspect = true;
    }
    free(place);
    return !is_lost;
}

void file_store_scan(struct file_store *store, size_t count)
{
    struct index_file file = {.id = store->scanned};
    bool more = true;
    for (size_t i = 0; i < count && (more = index_next_file(store->index, &file)); i++) {
        if (file_store_check(store, &file))
            links_update(&store->disk, &file);
        file_store_step(store);
    }
    buffer_free(&file.texts);
    store->scanned = more ? file.id : 0;
    if (more)
        return;
    if (store->losses > LOGGED_LOSSES)
        log_warning("%zu files in all were deleted or changed", store->losses);
    /* A loss may have begun behind the scan, so one more pass is hurried. */
    store->suspect = store->losses > 0;
    store->losses = 0;
}
