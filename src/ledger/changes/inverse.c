/*
 * A part's record is its array of reversals, or {"reversals": [...], "items": [...]}. Reversals
 * stay text until an undo needs them, since few ever are undone.
 */
#include "ledger/changes/inverse.h"

#include <string.h>

#include "base/memory.h"

#define PART_SIZE 8192 /* bytes of reversals that end a part */

static void finish_part(void *object)
{
    refcount_release(((struct inverse_part *)object)->items);
}

static const struct inverse_part *create_part(const char *reversals, size_t length,
                                              const struct item_list *items)
{
    struct inverse_part *part = refcount_create(sizeof *part + length + 1, finish_part);
    part->items = refcount_retain(items);
    part->length = length;
    memcpy(part->reversals, reversals, length);
    return part;
}

static void end_part(struct inverse *inverse, struct buffer *reversals, struct shared_items items)
{
    buffer_add_char(reversals, ']');
    inverse->parts =
        memory_reserve(inverse->parts, &inverse->reserved, inverse->count + 1, sizeof(void *));
    inverse->parts[inverse->count++] = create_part(reversals->data, reversals->length, items.list);
    inverse->size += (int64_t)(reversals->length + items.size);
    buffer_clear(reversals);
}

struct inverse inverse_create(const struct object_change *changes, size_t count)
{
    struct inverse inverse = {0};
    struct buffer reversals = {0};
    for (size_t i = 0; i < count; i++) {
        if (!reversals.length)
            buffer_add_char(&reversals, '[');
        struct shared_items items = reversal_write(&changes[i], &reversals);
        if (items.list || reversals.length >= PART_SIZE || i + 1 == count)
            end_part(&inverse, &reversals, items);
    }
    buffer_free(&reversals);
    return inverse;
}

void inverse_clear(struct inverse *inverse)
{
    for (size_t i = 0; i < inverse->count; i++)
        refcount_release(inverse->parts[i]);
    free(inverse->parts);
    *inverse = (struct inverse){0};
}

void inverse_save_part(const struct inverse_part *part, struct buffer *out)
{
    if (part->items)
        buffer_add_text(out, "{\"reversals\":");
    buffer_add(out, part->reversals, part->length);
    if (part->items) {
        buffer_add_text(out, ",\"items\":");
        item_list_write(part->items, true, out);
        buffer_add_char(out, '}');
    }
}

const struct inverse_part *inverse_load_part(const char *text, size_t length)
{
    if (length && text[0] == '[')
        return create_part(text, length, NULL);
    json_t *json = json_loadb(text, length, 0, NULL);
    struct error error;
    const json_t *list = json_object_get(json, "items");
    const struct item_list *items = list ? item_list_read(list, true, &error) : NULL;
    char *reversals = json_dumps(json_object_get(json, "reversals"), JSON_COMPACT);
    const struct inverse_part *part =
        items && reversals ? create_part(reversals, strlen(reversals), items) : NULL;
    free(reversals);
    refcount_release(items);
    json_decref(json);
    return part;
}

bool inverse_add_part(struct reversing *work, const struct inverse_part *part, struct error *error)
{
    json_t *reversals = json_loadb(part->reversals, part->length, 0, NULL);
    size_t count = json_array_size(reversals);
    bool is_sound = count || error_set(error, ERROR_INVALID, "it cannot be parsed");
    for (size_t i = 0; is_sound && i < count; i++)
        is_sound = reversing_add(work, json_array_get(reversals, i),
                                 i + 1 == count ? part->items : NULL, error);
    json_decref(reversals);
    return is_sound;
}

bool inverse_concerns(const struct inverse_part *part, const struct reversal_conflict *conflict)
{
    struct buffer start = {0};
    reversal_write_start(conflict->kind, conflict->id, &start);
    bool has_object = strstr(part->reversals, start.data) != NULL;
    buffer_free(&start);
    json_t *reversals = has_object ? json_loadb(part->reversals, part->length, 0, NULL) : NULL;
    bool concerns = false;
    for (size_t i = 0; !concerns && i < json_array_size(reversals); i++)
        concerns = reversing_concerns(json_array_get(reversals, i), conflict);
    json_decref(reversals);
    return concerns;
}
