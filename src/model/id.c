/* Validates ids, and reads, writes and searches sorted sets and maps of them. */
#include "model/id.h"

#include <inttypes.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <wctype.h>

#include "base/text.h"
#include "json/value.h"
#include "json/write.h"

bool id_check(const char *id, struct error *error)
{
    size_t length = strlen(id);
    if (length == 0 || length > ID_MAX_LENGTH)
        return error_set(error, ERROR_INVALID, "an id must have 1 to %d bytes, not %zu",
                         ID_MAX_LENGTH, length);
    for (size_t at = 0; at < length;) {
        size_t step = text_character_length(id + at, length - at);
        if (!step)
            return error_set(error, ERROR_INVALID, "an id must be UTF-8 text");
        if (text_is_control(id + at))
            return error_set(error, ERROR_INVALID, "an id must not contain control characters");
        at += step;
    }
    return true;
}

bool id_check_node(const char *id, struct error *error)
{
    if (strcmp(id, ID_OTHERS) == 0)
        return error_set(error, ERROR_INVALID,
                         "a node cannot be called \"*\", which stands for all other nodes");
    return id_check(id, error);
}

bool id_read(const json_t *json, char id[ID_MAX_LENGTH + 1], struct error *error)
{
    int64_t number = 0;
    if (json_is_string(json)) {
        if (!id_check(json_string_value(json), error))
            return false;
        memcpy(id, json_string_value(json), strlen(json_string_value(json)) + 1);
        return true;
    }
    if (!json_value_is_whole(json, &number))
        return json_value_refuse(json, error, "an id: text or a whole number");
    snprintf(id, ID_MAX_LENGTH + 1, "%" PRId64, number);
    return true;
}

static wint_t decode_character(const char *text, size_t length)
{
    wint_t code = (unsigned char)*text & (length > 1 ? 0xffU >> (length + 1) : 0xffU);
    for (size_t i = 1; i < length; i++)
        code = code << 6 | ((unsigned char)text[i] & 0x3fU);
    return code;
}

char *id_fold(const char *id)
{
    struct buffer key = {0};
    locale_t unicode = (locale_t)0; /* where it is missing, only ASCII is folded */
    for (const char *end = id + strlen(id); id < end;) {
        size_t length = text_character_length(id, (size_t)(end - id));
        wint_t code = decode_character(id, length);
        id += length ? length : 1;
        if (code >= 0x80 && !unicode)
            unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
        bool is_space = code == 0xa0 || code == 0x202f ||
                        (unicode ? iswspace_l(code, unicode) : iswspace(code));
        code = unicode ? towlower_l(code, unicode) : towlower(code);
        if (!is_space && code < 0x80)
            buffer_add_char(&key, (char)code);
        else if (!is_space)
            buffer_add_format(&key, " %x ", code);
    }
    if (unicode)
        freelocale(unicode);
    return buffer_take(&key);
}

int id_compare(const void *left, const void *right)
{
    return strcmp(*(const char *const *)left, *(const char *const *)right);
}

/* Names the second place of an id that a list has twice. */
static bool refuse_repeat(const json_t *list, const char *repeated, struct error *error)
{
    size_t index = 0;
    for (int seen = 0; seen < 2 && index < json_array_size(list); index++) {
        char id[ID_MAX_LENGTH + 1];
        seen += id_read(json_array_get(list, index), id, error) && strcmp(id, repeated) == 0;
    }
    error_set(error, ERROR_INVALID, "\"%s\" is listed twice", repeated);
    return error_in_index(error, index - 1);
}

bool id_set_read(const json_t *json, struct arena *arena, struct id_set *set, struct error *error)
{
    if (!json_is_array(json))
        return json_value_refuse(json, error, "a list of ids");
    set->count = json_array_size(json);
    set->ids = arena_allocate(arena, set->count, sizeof *set->ids);
    for (size_t i = 0; i < set->count; i++) {
        char id[ID_MAX_LENGTH + 1];
        if (!id_read(json_array_get(json, i), id, error))
            return error_in_index(error, i);
        set->ids[i] = arena_copy_text(arena, id);
    }
    qsort(set->ids, set->count, sizeof *set->ids, id_compare);
    for (size_t i = 1; i < set->count; i++)
        if (strcmp(set->ids[i - 1], set->ids[i]) == 0)
            return refuse_repeat(json, set->ids[i], error);
    return true;
}

void id_set_write(const struct id_set *set, struct buffer *out)
{
    json_write_raw(out, "[");
    for (size_t i = 0; i < set->count; i++)
        json_write_text(out, set->ids[i]);
    buffer_add_char(out, ']');
}

bool id_set_equal(const struct id_set *left, const struct id_set *right)
{
    bool equal = left->count == right->count;
    for (size_t i = 0; equal && i < left->count; i++)
        equal = strcmp(left->ids[i], right->ids[i]) == 0;
    return equal;
}

bool id_set_has(const struct id_set *set, const char *id)
{
    return set->count && bsearch(&id, set->ids, set->count, sizeof *set->ids, id_compare);
}

bool id_map_read(const json_t *json, enum id_map_keys keys, double most, struct arena *arena,
                 struct id_map *map, struct error *error)
{
    if (!json_is_object(json))
        return json_value_refuse(json, error, "an object of numbers by %s id",
                                 keys == ID_MAP_BY_NODE ? "node" : "content");
    *map = (struct id_map){.entries =
                               arena_allocate(arena, json_object_size(json), sizeof *map->entries)};
    const char *id = NULL;
    json_t *member = NULL;
    json_object_foreach ((json_t *)json, id, member) {
        double value = 0;
        if (!id_check(id, error) || !json_value_number(member, 0, most, &value, error))
            return error_in_key(error, id);
        if (keys == ID_MAP_BY_NODE && strcmp(id, ID_OTHERS) == 0)
            map->others = value;
        else
            map->entries[map->count++] = (struct id_value){arena_copy_text(arena, id), value};
    }
    qsort(map->entries, map->count, sizeof *map->entries, id_compare);
    return true;
}

void id_map_write(const struct id_map *map, struct buffer *out)
{
    json_write_raw(out, "{");
    if (map->others != 0) {
        json_write_key(out, ID_OTHERS);
        json_write_number(out, map->others);
    }
    for (size_t i = 0; i < map->count; i++) {
        json_write_key(out, map->entries[i].id);
        json_write_number(out, map->entries[i].value);
    }
    buffer_add_char(out, '}');
}

bool id_map_equal(const struct id_map *left, const struct id_map *right)
{
    if (left == right)
        return true;
    bool equal = left->count == right->count && left->others == right->others;
    for (size_t i = 0; equal && i < left->count; i++)
        equal = left->entries[i].value == right->entries[i].value &&
                strcmp(left->entries[i].id, right->entries[i].id) == 0;
    return equal;
}

double id_map_get(const struct id_map *map, const char *id)
{
    const struct id_value *entry =
        map->count ? bsearch(&id, map->entries, map->count, sizeof *entry, id_compare) : NULL;
    return entry ? entry->value : map->others;
}
