/* Copies, compares, saves and loads a node's progress. */
#include "model/progress.h"

#include <string.h>

#include "model/pair.h"
#include "json/write.h"

const struct progress progress_none = {0};

static void finish_progress(void *object)
{
    struct progress *progress = object;
    tree_clear(&progress->failures);
    tree_clear(&progress->old_copies);
}

struct progress *progress_copy(const struct progress *progress)
{
    struct progress *copy = refcount_create(sizeof *copy, finish_progress);
    copy->stored = progress->stored;
    copy->failures = tree_copy(&progress->failures);
    copy->old_copies = tree_copy(&progress->old_copies);
    copy->listed_fingerprint = progress->listed_fingerprint;
    return copy;
}

static bool same_failure(const void *left, const void *right)
{
    const struct failure *a = left, *b = right;
    return strcmp(a->reason, b->reason) == 0;
}

static bool same_old_copy(const void *left, const void *right)
{
    const struct old_copy *a = left, *b = right;
    return a->listed == b->listed && a->version == b->version && a->told == b->told &&
           a->is_restored == b->is_restored && memcmp(&a->bytes, &b->bytes, sizeof a->bytes) == 0;
}

static bool same_trees(const struct tree *left, const struct tree *right,
                       bool (*same)(const void *left, const void *right))
{
    if (tree_count(left) != tree_count(right))
        return false;
    for (struct tree_cursor at = tree_first(left); at.key; tree_next(&at)) {
        const void *other = tree_get(right, at.key);
        if (!other || !same(at.value, other))
            return false;
    }
    return true;
}

bool progress_equal(const struct progress *left, const struct progress *right)
{
    return left->stored == right->stored &&
           same_trees(&left->failures, &right->failures, same_failure) &&
           same_trees(&left->old_copies, &right->old_copies, same_old_copy);
}

static uint64_t fingerprint_if_listed(const struct progress *progress, const char *key)
{
    const struct old_copy *copy = tree_get(&progress->old_copies, key);
    char content[ID_MAX_LENGTH + 1];
    const char *item = pair_split(key, content);
    return copy && copy->listed ? inventory_item_fingerprint(content, item) : 0;
}

struct old_copy progress_view_old_copy(const struct progress *progress, const char *key)
{
    const struct old_copy *copy = tree_get(&progress->old_copies, key);
    struct old_copy view = {0};
    if (copy)
        refcount_copy_view(&view, copy, sizeof view);
    return view;
}

void progress_put_old_copy(struct progress *progress, const char *key, const struct old_copy *view)
{
    struct old_copy *copy = refcount_create(sizeof *copy, NULL);
    copy->listed = view->listed;
    copy->version = view->version;
    copy->bytes = view->bytes;
    copy->told = view->told;
    copy->is_restored = view->is_restored;
    progress->listed_fingerprint -= fingerprint_if_listed(progress, key);
    tree_put(&progress->old_copies, key, copy);
    progress->listed_fingerprint += fingerprint_if_listed(progress, key);
    refcount_release(copy);
}

void progress_remove_old_copy(struct progress *progress, const char *key)
{
    progress->listed_fingerprint -= fingerprint_if_listed(progress, key);
    tree_remove(&progress->old_copies, key);
}

const struct inventory *progress_list_old_copies(const struct progress *progress)
{
    struct tree pairs = {0};
    for (struct tree_cursor at = tree_first(&progress->old_copies); at.key; tree_next(&at))
        if (((const struct old_copy *)at.value)->listed)
            tree_put(&pairs, at.key, NULL);
    const struct inventory *listed = inventory_from_pairs(&pairs);
    tree_clear(&pairs);
    return listed;
}

void progress_save(const struct progress *progress, struct buffer *out)
{
    json_write_raw(out, "{\"stored\":");
    json_write_integer(out, progress->stored);
    json_write_key(out, "failed");
    failures_write(&progress->failures, out);
    json_write_raw(out, "\"old_copies\":[");
    for (struct tree_cursor at = tree_first(&progress->old_copies); at.key; tree_next(&at)) {
        const struct old_copy *copy = at.value;
        json_write_raw(out, "[");
        json_write_text(out, at.key);
        json_write_raw(out, copy->listed ? "true" : "false");
        json_write_integer(out, copy->version);
        item_identity_save(&copy->bytes, out);
        json_write_integer(out, copy->told);
        json_write_raw(out, copy->is_restored ? "true" : "false");
        buffer_add_char(out, ']');
    }
    buffer_add_text(out, "]}");
}

/* Format 1 has only the first three members, so the bytes are unknown. */
static bool load_old_copy(json_t *json, struct progress *progress)
{
    const char *key = NULL;
    int listed = 0;
    json_int_t version = 0;
    if (json_unpack(json, "[sbI]", &key, &listed, &version) != 0)
        return false;
    const json_t *bytes = json_array_get(json, 3);
    struct old_copy copy = {.listed = listed,
                            .version = version,
                            .told = json_integer_value(json_array_get(json, 4)),
                            .is_restored = json_is_true(json_array_get(json, 5))};
    if (bytes && !item_identity_load(bytes, &copy.bytes))
        return false;
    progress_put_old_copy(progress, key, &copy);
    return true;
}

static bool load_old_copies(const json_t *json, struct progress *progress)
{
    for (size_t i = 0; i < json_array_size(json); i++)
        if (!load_old_copy(json_array_get(json, i), progress))
            return false;
    return json_is_array(json);
}

const struct progress *progress_load(const json_t *json)
{
    struct progress *progress = progress_copy(&progress_none);
    const json_t *stored = json_object_get(json, "stored");
    progress->stored = json_integer_value(stored);
    struct error error;
    if (json_is_integer(stored) &&
        failures_read(json_object_get(json, "failed"), &progress->failures, &error) &&
        load_old_copies(json_object_get(json, "old_copies"), progress))
        return progress;
    refcount_release(progress);
    return NULL;
}
