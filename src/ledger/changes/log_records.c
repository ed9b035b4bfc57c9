/*
 * An entry is written again as placements cover it, so its inverse has separate records unless
 * it is short. Numbers that are 0 are left out.
 */
#include "ledger/changes/log_records.h"

#include <assert.h>
#include <string.h>

#include "base/memory.h"
#include "ledger/changes/inverse.h"
#include "json/write.h"

static const struct {
    const char *name;
    size_t offset;
} numbers[] = {
    {"revision", offsetof(struct change_facts, revision)},
    {"previous", offsetof(struct change_facts, previous)},
    {"undoes", offsetof(struct change_facts, undoes)},
    {"time", offsetof(struct change_facts, time)},
    {"forced_drop", offsetof(struct change_facts, forced_drop)},
    {"parts", offsetof(struct change_facts, part_count)},
    {"size", offsetof(struct change_facts, size)},
    {"fetched", offsetof(struct change_facts, effect.fetched)},
    {"dropped", offsetof(struct change_facts, effect.dropped)},
    {"counted_in", offsetof(struct change_facts, effect.counted_in)},
};

static int64_t *number_in(struct change_facts *facts, size_t index)
{
    return (void *)((char *)facts + numbers[index].offset);
}

const void *log_records_find_part(const struct ledger *ledger, const char *key)
{
    return tree_get(&ledger->log.parts, key);
}

void log_records_write_part(const void *object, struct buffer *out)
{
    inverse_save_part(object, out);
}

bool log_records_read_part(const struct store_record *record, void *argument)
{
    struct draft *draft = argument;
    const struct inverse_part *part =
        record->value ? inverse_load_part(record->value, record->size) : NULL;
    if (part)
        tree_put(&draft->ledger->log.parts, record->key, part);
    else
        tree_remove(&draft->ledger->log.parts, record->key);
    refcount_release(part);
    return part || !record->value;
}

const void *log_records_find_entry(const struct ledger *ledger, const char *key)
{
    return tree_get(&ledger->log.slots, key);
}

void log_records_write_entry(const void *object, struct buffer *out)
{
    const struct change_entry *entry = object;
    struct change_facts facts = entry->facts;
    json_write_raw(out, "{");
    for (size_t i = 0; i < ARRAY_LENGTH(numbers); i++) {
        if (*number_in(&facts, i)) {
            json_write_key(out, numbers[i].name);
            json_write_integer(out, *number_in(&facts, i));
        }
    }
    if (facts.is_routine)
        json_write_raw(out, "\"routine\":true");
    if (facts.effect.is_shared)
        json_write_raw(out, "\"shared\":true");
    json_write_if_given(out, "author", entry->author);
    json_write_if_given(out, "summary", entry->summary);
    assert(!entry->own_part || !entry->own_part->items);
    json_write_if_given(out, "inverse", entry->own_part ? entry->own_part->reversals : NULL);
    json_write_raw(out, "\"pending\":[");
    for (struct tree_cursor at = tree_first(&entry->pending); at.key; tree_next(&at))
        json_write_text(out, at.key);
    buffer_add_text(out, "]}");
}

/* NULL if the record has no such form. */
static const struct change_entry *load_entry(const json_t *json, const char *key)
{
    struct change_facts facts = {
        .slot = strtoll(key, NULL, 16),
        .is_routine = json_is_true(json_object_get(json, "routine")),
        .effect.is_shared = json_is_true(json_object_get(json, "shared")),
    };
    for (size_t i = 0; i < ARRAY_LENGTH(numbers); i++)
        *number_in(&facts, i) = json_integer_value(json_object_get(json, numbers[i].name));
    const char *summary = json_string_value(json_object_get(json, "summary"));
    if (!summary || facts.revision <= 0 || strcmp(change_log_key(facts.slot).text, key) != 0)
        return NULL;
    struct change_entry *entry =
        change_log_create_entry(facts, json_string_value(json_object_get(json, "author")), summary);
    const char *inverse = json_string_value(json_object_get(json, "inverse"));
    if (inverse)
        entry->own_part = inverse_load_part(inverse, strlen(inverse));
    const json_t *zones = json_object_get(json, "pending");
    for (size_t i = 0; i < json_array_size(zones); i++)
        if (json_is_string(json_array_get(zones, i)))
            tree_put(&entry->pending, json_string_value(json_array_get(zones, i)), NULL);
    return entry;
}

static bool has_parts(const struct change_log *log, const struct change_entry *entry)
{
    for (int64_t i = 0; i < entry->facts.part_count; i++)
        if (!tree_has(&log->parts, change_log_part_key(entry, i).text))
            return false;
    return true;
}

bool log_records_read_entry(const struct store_record *record, void *argument)
{
    struct change_log *log = &((struct draft *)argument)->ledger->log;
    if (!record->value) {
        change_log_remove(log, record->key);
        return true;
    }
    json_t *json = json_loadb(record->value, record->size, 0, NULL);
    const struct change_entry *entry = load_entry(json, record->key);
    bool is_sound = entry && has_parts(log, entry);
    if (is_sound)
        change_log_put(log, entry);
    refcount_release(entry);
    json_decref(json);
    return is_sound;
}
