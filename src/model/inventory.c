/* Reads an inventory into sorted lists, looks items up in them, and combines them as sets. */
#include "model/inventory.h"

#include <assert.h>
#include <string.h>

#include "base/fingerprint.h"
#include "base/memory.h"
#include "model/pair.h"
#include "json/value.h"
#include "json/write.h"

/* Two quotes and a comma or colon. */
#define JSON_AROUND_ID 3

/* One content in one block: the pointers to its items' ids, and then all the texts. */
struct inventory_storage {
    struct refcount refcount;
    size_t text_size;
    const char *ids[];
};

static void finish_inventory(void *object)
{
    struct inventory *inventory = object;
    for (size_t i = 0; i < inventory->count; i++)
        refcount_release(inventory->contents[i].storage);
    free(inventory->contents);
}

struct inventory *inventory_create(void)
{
    return refcount_create(sizeof(struct inventory), finish_inventory);
}

static struct inventory *create_with_room(size_t count)
{
    struct inventory *inventory = inventory_create();
    inventory->contents = memory_resize(NULL, count, sizeof *inventory->contents);
    inventory->reserved = count;
    return inventory;
}

uint64_t inventory_item_fingerprint(const char *content, const char *item)
{
    return fingerprint_spread(
        fingerprint_add_text(fingerprint_add_text(FINGERPRINT_EMPTY, content), item));
}

void inventory_share(struct inventory *inventory, const struct inventory_content *content)
{
    assert(!refcount_is_shared(inventory));
    inventory->contents = memory_reserve(inventory->contents, &inventory->reserved,
                                         inventory->count + 1, sizeof *inventory->contents);
    inventory->contents[inventory->count++] = *content;
    inventory->fingerprint += content->fingerprint;
    inventory->text_size += content->storage->text_size;
    refcount_retain(content->storage);
}

void inventory_add(struct inventory *inventory, const char *content, const struct id_set *items)
{
    if (!items->count)
        return;
    size_t letters = strlen(content), ids = items->count + 1;
    for (size_t i = 0; i < items->count; i++)
        letters += strlen(items->ids[i]);
    struct inventory_storage *storage = refcount_create(
        sizeof *storage + items->count * sizeof *storage->ids + letters + ids, NULL);
    storage->text_size = letters + ids * JSON_AROUND_ID;
    char *text = (char *)&storage->ids[items->count];
    struct inventory_content added = {text, {storage->ids, items->count}, 0, storage};
    text = stpcpy(text, content) + 1;
    for (size_t i = 0; i < items->count; i++) {
        storage->ids[i] = text;
        text = stpcpy(text, items->ids[i]) + 1;
        added.fingerprint += inventory_item_fingerprint(content, items->ids[i]);
    }
    inventory_share(inventory, &added);
    refcount_release(storage);
}

const struct inventory *inventory_from_pairs(const struct tree *pairs)
{
    struct inventory *inventory = inventory_create();
    struct id_set items = {memory_allocate(tree_count(pairs), sizeof *items.ids), 0};
    char last[ID_MAX_LENGTH + 1] = "";
    for (struct tree_cursor at = tree_first(pairs); at.key; tree_next(&at)) {
        char content[ID_MAX_LENGTH + 1];
        const char *item = pair_split(at.key, content);
        if (strcmp(content, last) != 0) {
            inventory_add(inventory, last, &items);
            items.count = 0;
            memcpy(last, content, sizeof last);
        }
        items.ids[items.count++] = item;
    }
    inventory_add(inventory, last, &items);
    free(items.ids);
    return inventory;
}

static bool read_content(struct inventory *inventory, const char *id, const json_t *json,
                         struct error *error)
{
    struct arena scratch = {0};
    struct id_set items = {0};
    bool good = id_check(id, error) && id_set_read(json, &scratch, &items, error);
    if (good)
        inventory_add(inventory, id, &items);
    arena_free(&scratch);
    return good || error_in_key(error, id);
}

const struct inventory *inventory_read(const json_t *json, struct error *error)
{
    if (!json_is_object(json)) {
        json_value_refuse(json, error, "an object such as {\"content\": [\"item\"]}");
        return NULL;
    }
    struct inventory *inventory = create_with_room(json_object_size(json));
    const char *id = NULL;
    json_t *member = NULL;
    json_object_foreach ((json_t *)json, id, member) {
        if (!read_content(inventory, id, member, error)) {
            refcount_release(inventory);
            return NULL;
        }
    }
    qsort(inventory->contents, inventory->count, sizeof *inventory->contents, id_compare);
    return inventory;
}

void inventory_write(const struct inventory *inventory, struct buffer *out)
{
    json_write_raw(out, "{");
    for (size_t i = 0; i < inventory->count; i++) {
        json_write_key(out, inventory->contents[i].id);
        id_set_write(&inventory->contents[i].items, out);
    }
    buffer_add_char(out, '}');
}

static const struct inventory_content *content_at(const struct inventory *inventory, size_t index)
{
    return inventory && index < inventory->count ? &inventory->contents[index] : NULL;
}

/* Steps to the next content that either has. */
static bool next_content(struct inventory_difference *at)
{
    const struct inventory_content *left = content_at(at->left, at->next_left);
    const struct inventory_content *right = content_at(at->right, at->next_right);
    int order = left && right && left->id != right->id ? strcmp(left->id, right->id) : 0;
    at->in_left = order <= 0 ? left : NULL;
    at->in_right = order >= 0 ? right : NULL;
    at->next_left += at->in_left != NULL;
    at->next_right += at->in_right != NULL;
    return left || right;
}

bool inventory_next_difference(struct inventory_difference *at)
{
    while (at->left != at->right && next_content(at))
        if (!at->in_left || !at->in_right ||
            (at->in_left->storage != at->in_right->storage &&
             !id_set_equal(&at->in_left->items, &at->in_right->items)))
            return true;
    return false;
}

bool inventory_equal(const struct inventory *left, const struct inventory *right)
{
    if (!left || !right)
        return left == right;
    struct inventory_difference at = {.left = left, .right = right};
    return left->fingerprint == right->fingerprint && !inventory_next_difference(&at);
}

const struct inventory_content *inventory_find(const struct inventory *inventory,
                                               const char *content)
{
    if (!inventory || !inventory->count)
        return NULL;
    return bsearch(&content, inventory->contents, inventory->count, sizeof *inventory->contents,
                   id_compare);
}

const struct inventory_content *inventory_seek(const struct inventory *inventory, size_t *next,
                                               const char *content)
{
    for (const struct inventory_content *held; (held = content_at(inventory, *next));) {
        int order = strcmp(content, held->id);
        if (order < 0)
            break;
        ++*next;
        if (order == 0)
            return held;
    }
    return NULL;
}

bool inventory_has_some(const struct inventory *inventory, const char *content)
{
    return inventory_find(inventory, content) != NULL;
}

bool inventory_has(const struct inventory *inventory, const char *content, const char *item)
{
    const struct inventory_content *held = inventory_find(inventory, content);
    return held && id_set_has(&held->items, item);
}

/* Which items a combination of two sets keeps. */
struct inventory_operation {
    bool left_only, both, right_only;
};

static void combine_items(struct inventory *result, const struct inventory_content *left,
                          const struct inventory_content *right, struct inventory_operation keeps)
{
    const struct id_set *a = &left->items, *b = &right->items;
    struct id_set kept = {memory_resize(NULL, a->count + b->count, sizeof *kept.ids), 0};
    for (size_t i = 0, j = 0; i < a->count || j < b->count;) {
        int order = i == a->count ? 1 : j == b->count ? -1 : strcmp(a->ids[i], b->ids[j]);
        if (order < 0 ? keeps.left_only : order > 0 ? keeps.right_only : keeps.both)
            kept.ids[kept.count++] = order > 0 ? b->ids[j] : a->ids[i];
        i += order <= 0;
        j += order >= 0;
    }
    inventory_add(result, left->id, &kept);
    free(kept.ids);
}

static const struct inventory *combine(const struct inventory *left, const struct inventory *right,
                                       struct inventory_operation keeps)
{
    if (!left || (keeps.left_only && !content_at(right, 0)))
        return refcount_retain(left);
    struct inventory *result = create_with_room((keeps.left_only ? left->count : 0) +
                                                (keeps.right_only ? right->count : 0));
    for (struct inventory_difference at = {.left = left, .right = right}; next_content(&at);) {
        if (at.in_left && at.in_right)
            combine_items(result, at.in_left, at.in_right, keeps);
        else if (at.in_left ? keeps.left_only : keeps.right_only)
            inventory_share(result, at.in_left ? at.in_left : at.in_right);
    }
    return result;
}

const struct inventory *inventory_unite(const struct inventory *left, const struct inventory *right)
{
    return combine(left, right, (struct inventory_operation){true, true, true});
}

const struct inventory *inventory_subtract(const struct inventory *left,
                                           const struct inventory *right)
{
    return combine(left, right, (struct inventory_operation){.left_only = true});
}

const struct inventory *inventory_intersect(const struct inventory *left,
                                            const struct inventory *right)
{
    return combine(left, right, (struct inventory_operation){.both = true});
}
