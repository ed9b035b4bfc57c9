/* Parses an update one entry at a time, so that a large body is never one JSON tree. */
#include "model/update.h"

#include <string.h>

#include "base/lookup.h"
#include "base/memory.h"
#include "model/content.h"
#include "model/node.h"
#include "model/schema.h"
#include "json/reader.h"
#include "json/value.h"

const struct schema *update_schema(enum object_kind kind)
{
    return kind == OBJECT_NODE ? &node_schema : &content_schema;
}

static const char *list_name(enum object_kind kind)
{
    return kind == OBJECT_NODE ? "nodes" : "contents";
}

/* OBJECT_KINDS if no list has this name. */
static enum object_kind find_list(const char *name)
{
    enum object_kind kind = OBJECT_NODE;
    while (kind < OBJECT_KINDS && strcmp(name, list_name(kind)) != 0)
        kind++;
    return kind;
}

static const char **id_slot(enum object_kind kind, void *object)
{
    return kind == OBJECT_NODE ? &((struct node *)object)->id : &((struct content *)object)->id;
}

void update_add(struct update *update, enum object_kind kind, void *object, uint32_t given)
{
    struct update_part *part = &update->parts[kind];
    part->entries =
        memory_reserve(part->entries, &part->capacity, part->count + 1, sizeof *part->entries);
    part->entries[part->count++] = (struct update_entry){*id_slot(kind, object), object, given};
}

void update_add_whole(struct update *update, enum object_kind kind, const void *object)
{
    update_add(update, kind, (void *)object, UINT32_MAX);
}

struct list_reading {
    struct update *update;
    enum object_kind kind;
    struct lookup ids;
};

static bool read_entry(const json_t *json, void *context, struct error *error)
{
    struct list_reading *list = context;
    const struct schema *schema = update_schema(list->kind);
    uint32_t given = 0;
    void *object = schema_read_partial(schema, json, &given, error);
    if (!object)
        return false;
    update_add(list->update, list->kind, object, given);
    if (!(given & SCHEMA_GIVEN_ID))
        return schema_check_required(schema, given, error);
    const char *id = *id_slot(list->kind, object);
    uint32_t index = list->ids.count;
    uint32_t first = lookup_add(&list->ids, id);
    if (first == index)
        return true;
    error_set(error, ERROR_INVALID, "\"%s\" is also the id of /%s/%u; give each %s once", id,
              list_name(list->kind), first, schema->noun);
    return error_in_key(error, "id");
}

static bool read_removals(const json_t *json, struct update *update, struct error *error)
{
    if (!json_is_object(json) && !json_is_null(json))
        return json_value_refuse(json, error, "an object such as {\"nodes\": [\"id\"]}");
    const char *name = NULL;
    json_t *ids = NULL;
    json_object_foreach ((json_t *)json, name, ids) {
        enum object_kind kind = find_list(name);
        if (kind == OBJECT_KINDS) {
            error_set(error, ERROR_INVALID, "unknown field; remove has nodes and contents");
            return error_in_key(error, name);
        }
        if (!json_is_null(ids) &&
            !id_set_read(ids, &update->arena, &update->parts[kind].removals, error))
            return error_in_key(error, name);
    }
    return true;
}

static bool read_member(struct json_reader *reader, const char *key, void *context)
{
    struct list_reading list = {.update = context, .kind = find_list(key)};
    if (list.kind != OBJECT_KINDS) {
        bool good = json_reader_array(reader, read_entry, &list);
        lookup_free(&list.ids);
        return good;
    }
    if (strcmp(key, "remove") != 0)
        return error_set(reader->error, ERROR_INVALID,
                         "unknown field; the fields here are nodes, contents and remove");
    json_t *json = json_reader_value(reader);
    bool good = json && read_removals(json, context, reader->error);
    json_decref(json);
    return good;
}

static bool read_document(struct json_reader *reader, void *context)
{
    return json_reader_object(reader, read_member, context);
}

static bool check_removals(const struct update *update, enum object_kind kind, struct error *error)
{
    const struct update_part *part = &update->parts[kind];
    for (size_t i = 0; i < part->count; i++) {
        if (id_set_has(&part->removals, part->entries[i].id)) {
            error_set(error, ERROR_INVALID, "\"%s\" is both given and removed; do one or the other",
                      part->entries[i].id);
            error_in_key(error, "id");
            return update_locate_error(update, kind, i, error);
        }
    }
    return true;
}

struct update *update_parse(const char *bytes, size_t length, struct error *error)
{
    struct update *update = memory_allocate(1, sizeof *update);
    if (json_reader_run(bytes, length, read_document, update, error) &&
        check_removals(update, OBJECT_NODE, error) && check_removals(update, OBJECT_CONTENT, error))
        return update;
    update_free(update);
    return NULL;
}

struct update *update_parse_object(enum object_kind kind, const char *id, enum update_mode mode,
                                   const char *bytes, size_t length, struct error *error)
{
    json_t *json = json_reader_load(bytes, length, error);
    struct update *update = json ? update_read_object(kind, id, mode, json, error) : NULL;
    json_decref(json);
    return update;
}

struct update *update_read_object(enum object_kind kind, const char *id, enum update_mode mode,
                                  const json_t *json, struct error *error)
{
    if (!(kind == OBJECT_NODE ? id_check_node(id, error) : id_check(id, error)))
        return NULL;
    uint32_t given = 0;
    void *object = schema_read_partial(update_schema(kind), json, &given, error);
    if (!object)
        return NULL;
    const char **own_id = id_slot(kind, object);
    if (!*own_id)
        *own_id = memory_copy_text(id);
    if (strcmp(*own_id, id) != 0) {
        error_set(error, ERROR_INVALID, "must be \"%s\", as in the path, or be left out", id);
        error_in_key(error, "id");
        refcount_release(object);
        return NULL;
    }
    struct update *update = memory_allocate(1, sizeof *update);
    update->mode = mode;
    update->single = true;
    update_add(update, kind, object, given | SCHEMA_GIVEN_ID);
    return update;
}

struct update *update_create_removal(enum object_kind kind, const char *id)
{
    struct update *update = memory_allocate(1, sizeof *update);
    update->mode = UPDATE_PATCH;
    update->single = true;
    const char **ids = arena_allocate(&update->arena, 1, sizeof *ids);
    ids[0] = arena_copy_text(&update->arena, id);
    update->parts[kind].removals = (struct id_set){ids, 1};
    return update;
}

bool update_locate_error(const struct update *update, enum object_kind kind, size_t index,
                         struct error *error)
{
    if (update->single)
        return false;
    error_in_index(error, index);
    return error_in_key(error, list_name(kind));
}

void update_free(struct update *update)
{
    if (!update)
        return;
    for (struct update_part *part = update->parts; part < update->parts + OBJECT_KINDS; part++) {
        for (size_t i = 0; i < part->count; i++)
            refcount_release(part->entries[i].object);
        free(part->entries);
    }
    arena_free(&update->arena);
    free(update);
}
