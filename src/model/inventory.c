/* Reads an inventory into sorted lists, and looks items up in them. */
#include "model/inventory.h"

#include <stdlib.h>
#include <string.h>

#include "model/pair.h"
#include "json/value.h"
#include "json/write.h"

static void finish_inventory(void *object)
{
    struct inventory *inventory = object;
    arena_free(&inventory->arena);
}

const struct inventory *inventory_read(const json_t *json, struct error *error)
{
    if (!json_is_object(json)) {
        json_value_refuse(json, error, "an object such as {\"content\": [\"item\"]}");
        return NULL;
    }
    struct inventory *inventory = refcount_create(sizeof *inventory, finish_inventory);
    struct arena *arena = &inventory->arena;
    inventory->contents =
        arena_allocate(arena, json_object_size(json), sizeof *inventory->contents);
    const char *id = NULL;
    json_t *member = NULL;
    json_object_foreach ((json_t *)json, id, member) {
        struct id_set items = {0};
        if (!id_check(id, error) || !id_set_read(member, arena, &items, error)) {
            error_in_key(error, id);
            refcount_release(inventory);
            return NULL;
        }
        if (items.count)
            inventory->contents[inventory->count++] =
                (struct inventory_content){arena_copy_text(arena, id), items};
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

bool inventory_equal(const struct inventory *left, const struct inventory *right)
{
    if (left == right || !left || !right)
        return left == right;
    bool equal = left->count == right->count;
    for (size_t i = 0; equal && i < left->count; i++)
        equal = strcmp(left->contents[i].id, right->contents[i].id) == 0 &&
                id_set_equal(&left->contents[i].items, &right->contents[i].items);
    return equal;
}

bool inventory_has_some(const struct inventory *inventory, const char *content)
{
    return inventory && bsearch(&content, inventory->contents, inventory->count,
                                sizeof *inventory->contents, id_compare);
}

bool inventory_has(const struct inventory *inventory, const char *content, const char *item)
{
    if (!inventory)
        return false;
    const struct inventory_content *held =
        bsearch(&content, inventory->contents, inventory->count, sizeof *held, id_compare);
    return held && id_set_has(&held->items, item);
}

const struct inventory *inventory_without(const struct inventory *inventory,
                                          const struct tree *pairs)
{
    if (!inventory || !tree_count(pairs))
        return refcount_retain(inventory);
    struct inventory *rest = refcount_create(sizeof *rest, finish_inventory);
    struct arena *arena = &rest->arena;
    rest->contents = arena_allocate(arena, inventory->count, sizeof *rest->contents);
    for (size_t i = 0; i < inventory->count; i++) {
        const struct inventory_content *held = &inventory->contents[i];
        struct id_set items = {arena_allocate(arena, held->items.count, sizeof *items.ids), 0};
        for (size_t j = 0; j < held->items.count; j++)
            if (!tree_has(pairs, pair_join(held->id, held->items.ids[j]).key))
                items.ids[items.count++] = arena_copy_text(arena, held->items.ids[j]);
        if (items.count)
            rest->contents[rest->count++] =
                (struct inventory_content){arena_copy_text(arena, held->id), items};
    }
    return rest;
}
