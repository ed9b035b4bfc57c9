#include "agent/shelf.h"

#include <string.h>

#include "base/log.h"
#include "base/memory.h"
#include "model/pair.h"
#include "json/write.h"

struct loading {
    struct shelf *shelf;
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

struct file *shelf_at(const struct shelf *shelf, const char *path)
{
    return (struct file *)tree_get(&shelf->by_path, path);
}

struct file *shelf_find(const struct shelf *shelf, const char *key)
{
    return (struct file *)tree_get(&shelf->by_key, key);
}

static struct file *add_row(struct shelf *shelf, const struct index_row *row)
{
    struct file *file = shelf_at(shelf, row->path);
    if (!file) {
        file = counted_create(sizeof *file, finish_file);
        file->path = memory_copy_text(row->path);
        file->url = memory_copy_text(row->url);
        file->sha256 = memory_copy_text(row->sha256);
        file->stamp = row->stamp;
        tree_put(&shelf->by_path, file->path, file);
        counted_release(file);
        shelf->used += row->stamp.size;
    }
    tree_put(&file->keys, row->key, NULL);
    tree_put(&shelf->by_key, row->key, file);
    shelf->changes++;
    return file;
}

/* Each row is judged by its own stamp: a lost removal can leave an old row for a path in use. */
static void load_row(const struct index_row *row, void *argument)
{
    struct loading *loading = argument;
    enum disk_finding finding = disk_examine(&loading->shelf->disk, row->path, &row->stamp);
    if (finding == DISK_INTACT || finding == DISK_UNKNOWN) {
        add_row(loading->shelf, row);
        return;
    }
    disk_remove(&loading->shelf->disk, row->path, &row->stamp);
    tree_put(&loading->stale, row->key, NULL);
}

bool shelf_open(struct shelf *shelf, const char *directory, struct error *error)
{
    if (!disk_open(&shelf->disk, directory, error))
        return false;
    struct loading loading = {.shelf = shelf};
    shelf->index = index_open(directory, load_row, &loading, error);
    if (shelf->index && tree_count(&loading.stale)) {
        log_warning("%zu items were deleted or changed since the last run",
                    tree_count(&loading.stale));
        for (struct tree_cursor at = tree_first(&loading.stale); at.key; tree_next(&at))
            index_remove(shelf->index, at.key);
    }
    tree_clear(&loading.stale);
    return shelf->index != NULL;
}

void shelf_close(struct shelf *shelf)
{
    index_close(shelf->index);
    disk_close(&shelf->disk);
    tree_clear(&shelf->by_key);
    tree_clear(&shelf->by_path);
    free(shelf->scanned);
}

struct file *shelf_store(struct shelf *shelf, const struct order *order, const char *partial,
                         struct error *error)
{
    struct index_row row = {order->key, order->location.path, order->location.url, order->sha256,
                            disk_stamp_partial(&shelf->disk, partial)};
    /* The row goes first: after a crash, a file without one would count as someone else's. */
    if (!index_put(shelf->index, &row, error))
        return NULL;
    if (disk_publish(&shelf->disk, partial, row.path))
        return add_row(shelf, &row);
    disk_fail(error, "use its path");
    index_remove(shelf->index, row.key);
    return NULL;
}

bool shelf_share(struct shelf *shelf, struct file *file, const char *key, struct error *error)
{
    struct index_row row = {key, file->path, file->url, file->sha256, file->stamp};
    if (!index_put(shelf->index, &row, error))
        return false;
    add_row(shelf, &row);
    return true;
}

static void forget_key(struct shelf *shelf, const char *key)
{
    index_remove(shelf->index, key);
    tree_remove(&shelf->by_key, key);
    shelf->changes++;
}

bool shelf_drop(struct shelf *shelf, struct file *file)
{
    if (!disk_remove(&shelf->disk, file->path, &file->stamp)) {
        struct error error;
        disk_fail(&error, "delete it");
        log_warning("%s: %s", file->path, error.detail);
        return false;
    }
    log_debug("dropped %s", file->path);
    counted_retain(file);
    for (struct tree_cursor at = tree_first(&file->keys); at.key; tree_next(&at))
        forget_key(shelf, at.key);
    tree_clear(&file->keys);
    tree_remove(&shelf->by_path, file->path);
    shelf->used -= file->stamp.size;
    counted_release(file);
    return true;
}

void shelf_release(struct shelf *shelf, const char *key)
{
    struct file *file = shelf_find(shelf, key);
    if (!file)
        return;
    if (tree_count(&file->keys) == 1) {
        shelf_drop(shelf, file);
        return;
    }
    tree_remove(&file->keys, key);
    forget_key(shelf, key);
}

void shelf_clear_way(struct shelf *shelf, const char *path)
{
    char *prefix = memory_format("%s/", path);
    for (char *end = prefix; (end = strchr(end + 1, '/'));) {
        *end = '\0';
        struct file *above = shelf_at(shelf, prefix);
        if (above && !above->planned)
            shelf_drop(shelf, above);
        *end = '/';
    }
    for (;;) {
        struct tree_cursor at = tree_after(&shelf->by_path, prefix);
        struct file *below = (struct file *)at.value;
        if (!at.key || strncmp(at.key, prefix, strlen(prefix)) != 0 || below->planned ||
            !shelf_drop(shelf, below))
            break;
    }
    free(prefix);
}

bool shelf_scan(struct shelf *shelf, size_t count)
{
    bool lost = false;
    /* Losses come in crowds, so after the first the pass is finished in one go. */
    for (size_t i = 0; i < count || lost; i++) {
        struct tree_cursor at = tree_after(&shelf->by_path, shelf->scanned);
        free(shelf->scanned);
        shelf->scanned = memory_copy_text(at.key);
        if (!at.key)
            break;
        struct file *file = (struct file *)at.value;
        enum disk_finding finding = disk_examine(&shelf->disk, file->path, &file->stamp);
        if ((finding == DISK_ALTERED || finding == DISK_GONE) && shelf_drop(shelf, file)) {
            log_warning("%s was deleted or changed by something else", shelf->scanned);
            lost = true;
        }
    }
    return lost;
}

void shelf_write_holds(const struct tree *by_key, struct buffer *out)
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
