/*
 *     {"node": "a", "was": {"drain": null}, "edits": {"demand": {"film": 2}},
 *      "left": {"drain": "0f3a...", "demand": "9c41..."}}
 *
 * `was` has old values whole, and `edits` those of model/field_edits.h. `left` has a fingerprint of
 * each value that the write left. Conflicts are found from those and not from the log, so they are
 * found after the later write's entry has expired, and a write that was itself undone is none.
 * An object that was added has no `was`, and one that was removed has no `left`.
 */
#include "model/reversal.h"

#include "base/memory.h"
#include "model/field_edits.h"
#include "model/input_fields.h"
#include "json/write.h"

#define LEAST_SHARED 4096 /* bytes of items; shorter lists take less memory as text */

static size_t add_change(struct object_change *place, enum object_kind kind, const char *id,
                         const void *before, const void *after)
{
    *place = (struct object_change){kind, id, before, after, 0};
    if (before && after)
        place->fields = schema_compare(update_schema(kind), before, after, input_fields_list(kind));
    return !before || !after || place->fields;
}

struct object_change *reversal_list_changes(const struct change *change, size_t *count)
{
    struct object_change *list =
        memory_allocate(change->node_count + change->content_count, sizeof *list);
    *count = 0;
    for (size_t i = 0; i < change->node_count; i++) {
        const struct node *before = change->nodes[i].before, *after = change->nodes[i].after;
        const char *id = (before ? before : after)->id;
        *count += add_change(list + *count, OBJECT_NODE, id, before, after);
    }
    for (size_t i = 0; i < change->content_count; i++) {
        const struct content *before = change->contents[i].before;
        const struct content *after = change->contents[i].after;
        const char *id = (before ? before : after)->id;
        *count += add_change(list + *count, OBJECT_CONTENT, id, before, after);
    }
    return list;
}

void reversal_write_start(enum object_kind kind, const char *id, struct buffer *out)
{
    json_write_raw(out, "{");
    json_write_key(out, update_schema(kind)->noun);
    json_write_text(out, id);
}

static bool write_edit(const struct object_change *change, size_t index, struct buffer *out)
{
    const struct id_map *map = input_fields_find_map(change->kind, index, change->before);
    if (map)
        return field_edits_write_map(map, input_fields_find_map(change->kind, index, change->after),
                                     out);
    return input_fields_is_items(change->kind, index) &&
           field_edits_write_items(input_fields_get_items(change->before),
                                   input_fields_get_items(change->after), out);
}

/* Returns the mask of the fields that have one. */
static uint32_t write_edits(const struct object_change *change, struct buffer *out)
{
    uint32_t edited = 0;
    struct buffer edit = {0};
    for (size_t i = 0; change->fields >> i; i++) {
        if (!(change->fields & 1U << i) || !write_edit(change, i, &edit))
            continue;
        if (!edited)
            json_write_raw(out, "\"edits\":{");
        json_write_key(out, input_fields_get(change->kind, i)->name);
        json_write_raw(out, edit.data);
        buffer_clear(&edit);
        edited |= 1U << i;
    }
    if (edited)
        buffer_add_char(out, '}');
    buffer_free(&edit);
    return edited;
}

static struct shared_items write_items(const struct item_list *list, struct buffer *out)
{
    struct buffer text = {0};
    item_list_write(list, true, &text);
    struct shared_items shared = {0};
    if (text.length >= LEAST_SHARED) {
        shared = (struct shared_items){list, text.length};
    } else {
        json_write_key(out, "items");
        json_write_raw(out, text.data);
    }
    buffer_free(&text);
    return shared;
}

static struct shared_items write_old(const struct object_change *change, uint32_t fields,
                                     struct buffer *out)
{
    struct shared_items shared = {0};
    json_write_raw(out, "\"was\":{");
    for (size_t i = 0; fields >> i; i++) {
        if (!(fields & 1U << i))
            continue;
        if (input_fields_is_items(change->kind, i)) {
            shared = write_items(input_fields_get_items(change->before), out);
        } else {
            json_write_key(out, input_fields_get(change->kind, i)->name);
            input_fields_write(change->kind, i, change->before, out);
        }
    }
    buffer_add_char(out, '}');
    return shared;
}

static void write_fingerprints(const struct object_change *change, uint32_t fields,
                               struct buffer *out)
{
    json_write_raw(out, "\"left\":{");
    for (size_t i = 0; fields >> i; i++) {
        if (!(fields & 1U << i))
            continue;
        json_write_key(out, input_fields_get(change->kind, i)->name);
        json_write_text(out, input_fields_fingerprint(change->kind, i, change->after).text);
    }
    buffer_add_char(out, '}');
}

struct shared_items reversal_write(const struct object_change *change, struct buffer *out)
{
    struct shared_items shared = {0};
    reversal_write_start(change->kind, change->id, out);
    if (!change->before) {
        write_fingerprints(change, input_fields_list_stated(change->kind, change->after), out);
    } else if (!change->after) {
        shared = write_old(change, input_fields_list_stated(change->kind, change->before), out);
    } else {
        shared = write_old(change, change->fields & ~write_edits(change, out), out);
        write_fingerprints(change, change->fields, out);
    }
    buffer_add_char(out, '}');
    return shared;
}
