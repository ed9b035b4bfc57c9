/*
 * The edit of a map is a merge patch (RFC 7396). That of a list of items names those to take out,
 * and gives those to put back with their places:
 *
 *     {"out": ["new", "changed"], "in": [[3, {"id": "changed", ...}], [7, {"id": "gone", ...}]]}
 */
#include "model/field_edits.h"

#include <string.h>

#include "base/memory.h"
#include "json/write.h"

/* Maps. */

/* `value` is NULL for an entry to take out. */
static void write_entry(const char *id, const double *value, struct buffer *out)
{
    if (!out)
        return;
    json_write_key(out, id);
    if (value)
        json_write_number(out, *value);
    else
        json_write_raw(out, "null");
}

/* Returns how many entries are the same in both, and writes the others unless `out` is NULL. */
static size_t compare_maps(const struct id_map *before, const struct id_map *after,
                           struct buffer *out)
{
    size_t same = 0;
    for (size_t i = 0, k = 0; i < before->count || k < after->count;) {
        int order = i == before->count  ? 1
                    : k == after->count ? -1
                                        : strcmp(before->entries[i].id, after->entries[k].id);
        if (order > 0)
            write_entry(after->entries[k].id, NULL, out);
        else if (order < 0 || before->entries[i].value != after->entries[k].value)
            write_entry(before->entries[i].id, &before->entries[i].value, out);
        else
            same++;
        i += order <= 0;
        k += order >= 0;
    }
    return same;
}

bool field_edits_write_map(const struct id_map *before, const struct id_map *after,
                           struct buffer *out)
{
    if (2 * compare_maps(before, after, NULL) <= before->count)
        return false;
    json_write_raw(out, "{");
    if (before->others != after->others)
        write_entry(ID_OTHERS, &before->others, out);
    compare_maps(before, after, out);
    buffer_add_char(out, '}');
    return true;
}

static json_t *take_json(struct buffer *text)
{
    json_t *json = json_loadb(text->data, text->length, 0, NULL);
    buffer_free(text);
    return json;
}

json_t *field_edits_apply_map(const struct id_map *map, const json_t *edit)
{
    struct buffer text = {0};
    id_map_write(map, &text);
    json_t *edited = take_json(&text), *value = NULL;
    const char *id = NULL;
    json_object_foreach ((json_t *)edit, id, value) {
        if (json_is_null(value))
            json_object_del(edited, id);
        else
            json_object_set(edited, id, value);
    }
    return edited;
}

/* Items. */

/* For each item of the two lists, whether the other has its equal. */
struct item_matches {
    bool *in_before, *in_after;
};

/* Returns their number, or 0 if they are in another order. */
static size_t match_items(const struct item_list *before, const struct item_list *after,
                          const struct item_matches *matches)
{
    size_t count = 0;
    for (uint32_t i = 0, next = 0; i < before->count; i++) {
        uint32_t twin = item_list_find(after, before->items[i].id);
        if (twin == ITEM_ABSENT || !item_equal(&before->items[i], &after->items[twin]))
            continue;
        if (twin < next)
            return 0;
        matches->in_before[i] = matches->in_after[twin] = true;
        next = twin + 1;
        count++;
    }
    return count;
}

static void write_unmatched(const struct item_list *before, const struct item_list *after,
                            const struct item_matches *matches, struct buffer *out)
{
    json_write_raw(out, "{\"out\":[");
    for (uint32_t i = 0; i < after->count; i++)
        if (!matches->in_after[i])
            json_write_text(out, after->items[i].id);
    buffer_add_text(out, "],\"in\":[");
    for (uint32_t i = 0; i < before->count; i++) {
        if (matches->in_before[i])
            continue;
        json_write_raw(out, "[");
        json_write_integer(out, i);
        item_write(&before->items[i], true, out);
        buffer_add_char(out, ']');
    }
    buffer_add_text(out, "]}");
}

bool field_edits_write_items(const struct item_list *before, const struct item_list *after,
                             struct buffer *out)
{
    struct item_matches matches = {memory_allocate(before->count, sizeof(bool)),
                                   memory_allocate(after->count, sizeof(bool))};
    bool is_small = 2 * match_items(before, after, &matches) > before->count;
    if (is_small)
        write_unmatched(before, after, &matches, out);
    free(matches.in_before);
    free(matches.in_after);
    return is_small;
}

static void mark_item(const struct item_list *items, const json_t *id, bool *marks)
{
    uint32_t index =
        json_is_string(id) ? item_list_find(items, json_string_value(id)) : ITEM_ABSENT;
    if (index != ITEM_ABSENT)
        marks[index] = true;
}

/* The items that the edit does not name, in their stored form. */
static json_t *list_untouched(const struct item_list *items, const json_t *edit)
{
    bool *named = memory_allocate(items->count, sizeof *named);
    const json_t *out = json_object_get(edit, "out"), *in = json_object_get(edit, "in");
    for (size_t i = 0; i < json_array_size(out); i++)
        mark_item(items, json_array_get(out, i), named);
    for (size_t i = 0; i < json_array_size(in); i++)
        mark_item(items, json_object_get(json_array_get(json_array_get(in, i), 1), "id"), named);
    struct buffer text = {0};
    json_write_raw(&text, "[");
    for (uint32_t i = 0; i < items->count; i++)
        if (!named[i])
            item_write(&items->items[i], true, &text);
    buffer_add_char(&text, ']');
    free(named);
    return take_json(&text);
}

json_t *field_edits_apply_items(const struct item_list *items, const json_t *edit)
{
    json_t *untouched = list_untouched(items, edit), *edited = json_array();
    const json_t *in = json_object_get(edit, "in");
    size_t next = 0;
    for (size_t i = 0; i < json_array_size(in); i++) {
        const json_t *pair = json_array_get(in, i);
        size_t place = (size_t)json_integer_value(json_array_get(pair, 0));
        while (json_array_size(edited) < place && next < json_array_size(untouched))
            json_array_append(edited, json_array_get(untouched, next++));
        json_array_append(edited, json_array_get(pair, 1));
    }
    while (next < json_array_size(untouched))
        json_array_append(edited, json_array_get(untouched, next++));
    json_decref(untouched);
    return edited;
}
