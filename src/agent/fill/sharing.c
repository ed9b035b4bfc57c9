/* The rules by which items share a file. They are stated for operators in docs/agent.md. */
#include "agent/fill/sharing.h"

#include "agent/fill/links.h"
#include "base/memory.h"

/* Ends the search in a long item that has nothing in common with what is stored. */
#define MAX_MISSES_IN_A_ROW 1000

enum likeness {
    LIKENESS_SAME,
    LIKENESS_UNSURE, /* from the same url, but perhaps from before a change there */
    LIKENESS_OTHER,
};

/* A planned item that uses the file, or NULL. */
static const struct local_item *find_planned_user(const struct item_table *table, int64_t file,
                                                  struct index_use *use)
{
    *use = (struct index_use){0};
    while (index_next_use(table->store->index, file, use)) {
        const struct local_item *item = item_table_find(table, use->item.key);
        if (item && item->planned)
            return item;
    }
    return NULL;
}

static bool is_planned(const struct item_table *table, const struct index_file *stored)
{
    struct index_use use;
    return find_planned_user(table, stored->id, &use);
}

/* An item keeps its files when a token in its urls changes, so its plan knows the present url. */
static bool has_same_url(const struct wanted_file *wanted, const struct index_file *stored)
{
    const char *url = wanted->file->location.url;
    if (!stored->url[0] || strcmp(stored->url, url) == 0)
        return stored->url[0];
    struct index_use use;
    const struct local_item *user = find_planned_user(wanted->table, stored->id, &use);
    if (!user || user->planned->problem || use.position >= planned_item_count_files(user->planned))
        return false;
    struct planned_item_cursor cursor;
    planned_item_start(user->planned, wanted->origin, &cursor);
    bool same =
        !planned_item_seek(&cursor, use.position) && strcmp(cursor.file.location.url, url) == 0;
    planned_item_stop(&cursor);
    return same;
}

/* Items that share a file seldom have one version, as each stands for all of an item's files. */
static bool is_recent_enough(const struct local_item *item, const struct index_file *stored)
{
    return !item->version || !stored->version[0] || strcmp(item->version, stored->version) == 0 ||
           stored->id > item->since;
}

static enum likeness compare(const struct wanted_file *wanted, const struct index_file *stored)
{
    const struct planned_file *file = wanted->file;
    bool size_fits = file->size == PLANNED_ITEM_UNSIZED || file->size == stored->stamp.size;
    if (file->sha256[0] && stored->sha256[0])
        return size_fits && strcasecmp(file->sha256, stored->sha256) == 0 ? LIKENESS_SAME
                                                                          : LIKENESS_OTHER;
    if (!has_same_url(wanted, stored))
        return LIKENESS_OTHER;
    if (size_fits && !file->sha256[0] && is_recent_enough(wanted->item, stored))
        return LIKENESS_SAME;
    if (!stored->sha256[0])
        return LIKENESS_UNSURE;
    /* A planned item with a digest says what is at that url now. */
    return size_fits && is_planned(wanted->table, stored) ? LIKENESS_SAME : LIKENESS_OTHER;
}

static void share(const struct wanted_file *wanted, const struct index_file *stored)
{
    struct local_item *item = wanted->item;
    struct index *index = wanted->table->store->index;
    if (!item->saved)
        item_table_save(wanted->table, item);
    if (!stored->url[0] || (item->version && !stored->version[0])) {
        struct index_file renewed = *stored;
        renewed.url = wanted->file->location.url;
        renewed.is_withheld = false;
        renewed.version = item_table_get_version(item);
        file_store_renew(wanted->table->store, stored, &renewed);
    }
    index_put_use(index, item->key, wanted->file->position, stored->id);
}

static bool find_same(const struct wanted_file *wanted, const char *variant,
                      struct index_file *stored)
{
    struct file_store *store = wanted->table->store;
    return index_find_file(store->index, wanted->file->location.path, variant, stored) &&
           compare(wanted, stored) == LIKENESS_SAME && file_store_check(store, stored);
}

bool sharing_claim(const struct wanted_file *wanted, int64_t *size)
{
    struct file_store *store = wanted->table->store;
    struct index_file stored = {0};
    bool has =
        index_find_used_file(store->index, wanted->item->key, wanted->file->position, &stored) &&
        file_store_check(store, &stored);
    if (!has && (find_same(wanted, "", &stored) ||
                 find_same(wanted, wanted->file->location.url, &stored))) {
        share(wanted, &stored);
        has = true;
    }
    *size = stored.stamp.size;
    buffer_free(&stored.texts);
    file_store_step(store);
    return has;
}

void sharing_claim_all(struct item_table *table, struct local_item *item, const char *origin)
{
    struct planned_item_cursor cursor;
    planned_item_start(item->planned, origin, &cursor);
    struct wanted_file wanted = {table, origin, item, &cursor.file};
    int64_t count = planned_item_count_files(item->planned), misses = 0, size = 0;
    for (int64_t i = 0; i < count && misses < MAX_MISSES_IN_A_ROW; i++)
        misses = !planned_item_seek(&cursor, i) && sharing_claim(&wanted, &size) ? 0 : misses + 1;
    planned_item_stop(&cursor);
}

void sharing_renew_urls(struct item_table *table, const struct local_item *item, const char *origin,
                        bool keeps_version)
{
    struct planned_item_cursor cursor;
    struct index_file stored = {0};
    planned_item_start(item->planned, origin, &cursor);
    for (int64_t at = -1; index_next_used_file(table->store->index, item->key, &at, &stored);) {
        if (at >= planned_item_count_files(item->planned) || planned_item_seek(&cursor, at))
            continue;
        struct index_file renewed = stored;
        bool is_same = strcmp(location_find_query(stored.url), cursor.file.location.query) == 0;
        renewed.is_withheld = !is_same && !keeps_version && !cursor.file.sha256[0];
        if (!is_same && !renewed.is_withheld)
            renewed.url = cursor.file.location.url;
        if (!is_same || stored.is_withheld)
            file_store_renew(table->store, &stored, &renewed);
        table->store->steps++;
    }
    buffer_free(&stored.texts);
    planned_item_stop(&cursor);
}

/* Drops the unplanned files whose paths rule out this one: "a" and "a/b/c" for "a/b". */
static void clear_folders(struct item_table *table, const char *path)
{
    struct file_store *store = table->store;
    struct index_file stored = {0};
    for (const char *end = path; (end = strchr(end + 1, '/'));) {
        char *above = memory_format("%.*s", (int)(end - path), path);
        if (index_find_file(store->index, above, "", &stored) && !is_planned(table, &stored))
            file_store_drop(store, &stored);
        free(above);
    }
    while (index_find_file_below(store->index, path, &stored) && !is_planned(table, &stored) &&
           file_store_drop(store, &stored))
        file_store_step(store);
    buffer_free(&stored.texts);
}

/*
 * Whether the file is to be kept apart from those of other urls with its path. Among these, only
 * the first without a query keeps the path itself.
 */
static bool separate_variants(const struct wanted_file *wanted)
{
    struct file_store *store = wanted->table->store;
    const struct location *location = &wanted->file->location;
    struct index_file stored = {0};
    bool differ = index_find_file(store->index, location->path, "", &stored) && stored.url[0] &&
                  !links_match(stored.url, stored.path, location) &&
                  is_planned(wanted->table, &stored) && !has_same_url(wanted, &stored);
    bool keeps_path = differ && !location_find_query(stored.url)[0];
    if (differ && !keeps_path && file_store_check(store, &stored))
        file_store_set_apart(store, &stored);
    bool was_apart = index_find_file(store->index, location->path, location->url, &stored);
    buffer_free(&stored.texts);
    return keeps_path || was_apart ||
           (location->query[0] && (differ || index_is_kept_apart(store->index, location->path)));
}

static bool check_free(struct item_table *table, const char *path, const char *variant,
                       struct error *error)
{
    const struct disk *disk = &table->store->disk;
    char *place = location_format_place(path, variant);
    bool is_free = disk_is_free(disk, place);
    if (!is_free) {
        clear_folders(table, path);
        is_free = disk_is_free(disk, place) || disk_fail(error, "use its path");
    }
    free(place);
    return is_free;
}

static bool give_up(const struct wanted_file *wanted, const struct index_file *stored,
                    struct error *error)
{
    if (stored->url[0] && is_planned(wanted->table, stored))
        return error_set(error, ERROR_CONFLICT,
                         "another item of the plan has the same path and other bytes");
    return file_store_drop(wanted->table->store, stored) ||
           error_set(error, ERROR_SYSTEM, "the file that it replaces cannot be deleted");
}

bool sharing_make_way(const struct wanted_file *wanted, bool *is_apart, struct error *error)
{
    const struct location *location = &wanted->file->location;
    *is_apart = separate_variants(wanted);
    const char *variant = *is_apart ? location->url : "";
    struct index_file stored = {0};
    bool is_taken = index_find_file(wanted->table->store->index, location->path, variant, &stored);
    /* A file that may be the same stays with its users until the new one supersedes it. */
    bool stays = is_taken && compare(wanted, &stored) == LIKENESS_UNSURE;
    bool good = stays || ((!is_taken || give_up(wanted, &stored, error)) &&
                          check_free(wanted->table, location->path, variant, error));
    buffer_free(&stored.texts);
    return good;
}
