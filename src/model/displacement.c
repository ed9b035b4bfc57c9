/* Builds, searches, saves and loads a displacement. A copy costs four bytes. */
#include "model/displacement.h"

#include <assert.h>
#include <string.h>

#include "base/memory.h"
#include "json/write.h"

/* Its arena's first chunk, and its entries in the ledger's trees. */
#define FIXED_SIZE (sizeof(struct displacement) + 512)

static void finish_displacement(void *object)
{
    struct displacement *displacement = object;
    arena_free(&displacement->arena);
    free(displacement->items);
    free(displacement->shares);
}

static const char *keep_text(struct displacement *displacement, const char *text)
{
    displacement->size += strlen(text) + 1;
    return arena_copy_text(&displacement->arena, text);
}

struct displacement *displacement_create(const char *content, int64_t revision, int64_t time)
{
    struct displacement *made = refcount_create(sizeof *made, finish_displacement);
    made->size = FIXED_SIZE;
    made->content = keep_text(made, content);
    made->revision = revision;
    made->time = time;
    return made;
}

static bool may_add_item(const struct displacement *displacement, const char *id)
{
    size_t count = displacement->item_count;
    return !count || strcmp(displacement->items[count - 1].id, id) < 0;
}

static bool may_add_share(const struct displacement *displacement, const char *node)
{
    size_t count = displacement->share_count;
    return !count || strcmp(displacement->shares[count - 1].node, node) < 0;
}

void displacement_add_item(struct displacement *displacement, const struct displaced_item *item)
{
    assert(!refcount_is_shared(displacement) && may_add_item(displacement, item->id));
    displacement->items = memory_reserve(displacement->items, &displacement->reserved_items,
                                         displacement->item_count + 1, sizeof *item);
    displacement->items[displacement->item_count++] =
        (struct displaced_item){keep_text(displacement, item->id), item->identity};
    displacement->size += sizeof *item;
}

void displacement_add_share(struct displacement *displacement, const struct displaced_share *share)
{
    assert(!refcount_is_shared(displacement) && may_add_share(displacement, share->node));
    uint32_t *items = arena_allocate(&displacement->arena, share->count, sizeof *items);
    memcpy(items, share->items, share->count * sizeof *items);
    displacement->shares = memory_reserve(displacement->shares, &displacement->reserved_shares,
                                          displacement->share_count + 1, sizeof *share);
    displacement->shares[displacement->share_count++] =
        (struct displaced_share){keep_text(displacement, share->node), items, share->count};
    displacement->size += sizeof *share + share->count * sizeof *items;
}

struct displacement *displacement_copy(const struct displacement *displacement, bool with_shares)
{
    struct displacement *copy =
        displacement_create(displacement->content, displacement->revision, displacement->time);
    copy->returned = with_shares ? displacement->returned : 0;
    for (size_t i = 0; i < displacement->item_count; i++)
        displacement_add_item(copy, &displacement->items[i]);
    for (size_t i = 0; with_shares && i < displacement->share_count; i++)
        displacement_add_share(copy, &displacement->shares[i]);
    return copy;
}

const struct displaced_item *displacement_find_item(const struct displacement *displacement,
                                                    const char *id)
{
    if (!displacement->item_count)
        return NULL;
    return bsearch(&id, displacement->items, displacement->item_count, sizeof *displacement->items,
                   id_compare);
}

const struct displaced_share *displacement_find_share(const struct displacement *displacement,
                                                      const char *node)
{
    if (!displacement->share_count)
        return NULL;
    return bsearch(&node, displacement->shares, displacement->share_count,
                   sizeof *displacement->shares, id_compare);
}

uint32_t displacement_match_item(const struct displaced_item *item, const struct content *content)
{
    uint32_t index = content ? item_list_find(content->items, item->id) : ITEM_ABSENT;
    bool is_same = index != ITEM_ABSENT &&
                   item_identity_matches(&item->identity, &content->items->items[index]);
    return is_same ? index : ITEM_ABSENT;
}

void displacement_save(const struct displacement *displacement, struct buffer *out)
{
    json_write_raw(out, "{\"content\":");
    json_write_text(out, displacement->content);
    json_write_key(out, "revision");
    json_write_integer(out, displacement->revision);
    json_write_key(out, "time");
    json_write_integer(out, displacement->time);
    json_write_key(out, "returned");
    json_write_integer(out, displacement->returned);
    json_write_raw(out, "\"items\":{");
    for (size_t i = 0; i < displacement->item_count; i++) {
        json_write_key(out, displacement->items[i].id);
        item_identity_save(&displacement->items[i].identity, out);
    }
    buffer_add_text(out, "},\"shares\":{");
    for (size_t i = 0; i < displacement->share_count; i++) {
        const struct displaced_share *share = &displacement->shares[i];
        json_write_key(out, share->node);
        json_write_raw(out, "[");
        for (uint32_t k = 0; k < share->count; k++)
            json_write_integer(out, share->items[k]);
        buffer_add_char(out, ']');
    }
    buffer_add_text(out, "}}");
}

static bool load_items(json_t *json, struct displacement *displacement)
{
    const char *id = NULL;
    json_t *member = NULL;
    json_object_foreach (json, id, member) {
        struct displaced_item item = {.id = id};
        if (!may_add_item(displacement, item.id) || !item_identity_load(member, &item.identity))
            return false;
        displacement_add_item(displacement, &item);
    }
    return json_is_object(json);
}

static bool load_share(const char *node, const json_t *json, struct displacement *displacement)
{
    size_t count = json_array_size(json);
    uint32_t *items = memory_allocate(count, sizeof *items);
    bool valid = count && count <= displacement->item_count && may_add_share(displacement, node);
    for (size_t k = 0; valid && k < count; k++) {
        const json_t *index = json_array_get(json, k);
        valid = json_is_integer(index) &&
                (uint64_t)json_integer_value(index) < displacement->item_count;
        items[k] = (uint32_t)json_integer_value(index);
    }
    if (valid)
        displacement_add_share(displacement,
                               &(struct displaced_share){node, items, (uint32_t)count});
    free(items);
    return valid;
}

static bool load_shares(json_t *json, struct displacement *displacement)
{
    const char *node = NULL;
    json_t *member = NULL;
    json_object_foreach (json, node, member) {
        if (!load_share(node, member, displacement))
            return false;
    }
    return json_is_object(json);
}

const struct displacement *displacement_load(const json_t *json)
{
    const char *content = NULL;
    json_int_t revision = 0, time = 0, returned = 0;
    json_t *items = NULL, *shares = NULL;
    if (json_unpack((json_t *)json, "{ss sI sI sI so so}", "content", &content, "revision",
                    &revision, "time", &time, "returned", &returned, "items", &items, "shares",
                    &shares) != 0)
        return NULL;
    struct displacement *displacement = displacement_create(content, revision, time);
    displacement->returned = returned;
    if (load_items(items, displacement) && load_shares(shares, displacement))
        return displacement;
    refcount_release(displacement);
    return NULL;
}
