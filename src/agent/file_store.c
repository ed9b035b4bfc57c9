/* Keeps the finished files, their index on disk and the maps in memory in step. */
#include "agent/file_store.h"

#include <assert.h>
#include <string.h>

#include "base/log.h"
#include "base/memory.h"
#include "model/pair.h"
#include "json/write.h"

struct index_loading {
    struct file_store *store;
    struct tree stale; /* the keys of rows whose file is no longer there */
};

static void finish_file(void *object)
{
    struct file *file = object;
    free(file->path);
    free(file->url);
    free(file->sha256);
    tree_clear(&file->keys);
}

struct file *file_store_at(const struct file_store *store, const char *path)
{
    return (struct file *)tree_get(&store->by_path, path);
}

struct file *file_store_find(const struct file_store *store, const char *key)
{
    return (struct file *)tree_get(&store->by_key, key);
}

static struct file *add_row(struct file_store *store, const struct index_row *row)
{
    struct file *file = file_store_at(store, row->path);
    if (!file) {
        file = refcount_create(sizeof *file, finish_file);
        file->path = memory_copy_text(row->path);
        file->url = memory_copy_text(row->url);
        file->sha256 = memory_copy_text(row->sha256);
        file->stamp = row->stamp;
        tree_put(&store->by_path, file->path, file);
        refcount_release(file);
        store->used += row->stamp.size;
    }
    tree_put(&file->keys, row->key, NULL);
    tree_put(&store->by_key, row->key, file);
    store->changes++;
    return file;
}

/* Each row is judged by its own stamp: a lost removal can leave an old row for a path in use. */
static void load_row(const struct index_row *row, void *argument)
{
    struct index_loading *loading = argument;
    enum disk_finding finding = disk_examine(&loading->store->disk, row->path, &row->stamp);
    if (finding == DISK_INTACT || finding == DISK_UNKNOWN) {
        add_row(loading->store, row);
        return;
    }
    disk_remove(&loading->store->disk, row->path, &row->stamp);
    tree_put(&loading->stale, row->key, NULL);
}

bool file_store_open(struct file_store *store, const char *directory, struct error *error)
{
    if (!disk_open(&store->disk, directory, error))
        return false;
    struct index_loading loading = {.store = store};
    store->index = index_open(directory, load_row, &loading, error);
    if (store->index && tree_count(&loading.stale)) {
        log_warning("%zu items were deleted or changed since the last run",
                    tree_count(&loading.stale));
        for (struct tree_cursor at = tree_first(&loading.stale); at.key; tree_next(&at))
            index_remove(store->index, at.key);
    }
    tree_clear(&loading.stale);
    return store->index != NULL;
}

void file_store_close(struct file_store *store)
{
    index_close(store->index);
    disk_close(&store->disk);
    tree_clear(&store->by_key);
    tree_clear(&store->by_path);
    free(store->scanned);
}

struct file *file_store_add(struct file_store *store, const struct planned_item *planned,
                            const char *partial, struct error *error)
{
    struct index_row row = {planned->key, planned->location.path, planned->location.url,
                            planned->sha256, disk_stamp_partial(&store->disk, partial)};
    /* The row goes first: after a crash, a file without one would count as someone else's. */
    if (!index_put(store->index, &row, error))
        return NULL;
    if (disk_publish(&store->disk, partial, row.path))
        return add_row(store, &row);
    disk_fail(error, "use its path");
    index_remove(store->index, row.key);
    return NULL;
}

bool file_store_share(struct file_store *store, struct file *file, const char *key,
                      struct error *error)
{
    struct index_row row = {key, file->path, file->url, file->sha256, file->stamp};
    if (!index_put(store->index, &row, error))
        return false;
    add_row(store, &row);
    return true;
}

static void forget_key(struct file_store *store, const char *key)
{
    index_remove(store->index, key);
    tree_remove(&store->by_key, key);
    store->changes++;
}

bool file_store_drop(struct file_store *store, struct file *file)
{
    assert(file_store_at(store, file->path) == file);
    if (!disk_remove(&store->disk, file->path, &file->stamp)) {
        struct error error;
        disk_fail(&error, "delete it");
        log_warning("%s: %s", file->path, error.detail);
        return false;
    }
    log_debug("dropped %s", file->path);
    refcount_retain(file);
    for (struct tree_cursor at = tree_first(&file->keys); at.key; tree_next(&at))
        forget_key(store, at.key);
    tree_clear(&file->keys);
    tree_remove(&store->by_path, file->path);
    store->used -= file->stamp.size;
    refcount_release(file);
    return true;
}

void file_store_release(struct file_store *store, const char *key)
{
    struct file *file = file_store_find(store, key);
    if (!file)
        return;
    if (tree_count(&file->keys) == 1) {
        file_store_drop(store, file);
        return;
    }
    tree_remove(&file->keys, key);
    forget_key(store, key);
}

void file_store_clear_way(struct file_store *store, const char *path)
{
    char *prefix = memory_format("%s/", path);
    for (char *end = prefix; (end = strchr(end + 1, '/'));) {
        *end = '\0';
        struct file *above = file_store_at(store, prefix);
        if (above && !above->planned)
            file_store_drop(store, above);
        *end = '/';
    }
    for (;;) {
        struct tree_cursor at = tree_after(&store->by_path, prefix);
        struct file *below = (struct file *)at.value;
        if (!at.key || strncmp(at.key, prefix, strlen(prefix)) != 0 || below->planned ||
            !file_store_drop(store, below))
            break;
    }
    free(prefix);
}

bool file_store_scan(struct file_store *store, size_t count)
{
    bool lost = false;
    /* Files are usually lost many at a time, so after the first loss the whole pass is finished. */
    for (size_t i = 0; i < count || lost; i++) {
        struct tree_cursor at = tree_after(&store->by_path, store->scanned);
        free(store->scanned);
        store->scanned = memory_copy_text(at.key);
        if (!at.key)
            break;
        struct file *file = (struct file *)at.value;
        enum disk_finding finding = disk_examine(&store->disk, file->path, &file->stamp);
        if ((finding == DISK_ALTERED || finding == DISK_GONE) && file_store_drop(store, file)) {
            log_warning("%s was deleted or changed by something else", store->scanned);
            lost = true;
        }
    }
    return lost;
}

void file_store_write_holds(const struct tree *by_key, struct buffer *out)
{
    char open[ID_MAX_LENGTH + 1] = "";
    buffer_add_char(out, '{');
    for (struct tree_cursor at = tree_first(by_key); at.key; tree_next(&at)) {
        char content[ID_MAX_LENGTH + 1];
        const char *item = pair_split(at.key, content);
        if (strcmp(content, open) != 0) {
            if (open[0])
                buffer_add_char(out, ']');
            json_write_key(out, content);
            buffer_add_char(out, '[');
            memcpy(open, content, strlen(content) + 1);
        }
        json_write_text(out, item);
    }
    buffer_add_text(out, open[0] ? "]}" : "}");
}
