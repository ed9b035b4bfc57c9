/* Parses one element at a time, and makes the table only once all of them have proved good. */
#include "model/route_reader.h"

#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "json/reader.h"

#define LONGEST_ELEMENT ((size_t)256 << 20)

struct route_named_node {
    struct refcount refcount;
    const struct route_peer *peer;
    double reach;
};

static void finish_named(void *object)
{
    refcount_release(((struct route_named_node *)object)->peer);
}

static bool read_id(const json_t *json, const char *key, char id[ID_MAX_LENGTH + 1],
                    struct error *error)
{
    return id_read(json_object_get(json, key), id, error) || error_in_key(error, key);
}

static bool take_definition(struct route_reader *reader, const json_t *json, struct error *error)
{
    const struct route_definition *definition = route_definition_read(json, error);
    if (!definition)
        return false;
    tree_put(&reader->definitions, definition->content->id, definition);
    refcount_release(definition);
    return true;
}

static bool take_node(struct route_reader *reader, const json_t *json, struct error *error)
{
    char id[ID_MAX_LENGTH + 1];
    double reach = 0;
    const json_t *url = json_object_get(json, "serve_url");
    if (!read_id(json, "id", id, error))
        return false;
    if (!json_value_number(json_object_get(json, "reach"), 0, 1, &reach, error))
        return error_in_key(error, "reach");
    struct route_named_node *named = refcount_create(sizeof *named, finish_named);
    named->peer = route_entry_create_peer(id, json_string_value(url),
                                          json_is_true(json_object_get(json, "trusted")), false);
    named->reach = reach;
    tree_put(&reader->nodes, id, named);
    refcount_release(named);
    return true;
}

static bool read_items(const json_t *json, const char *key, const struct route_entry *entry,
                       const struct route_items **items, struct error *error)
{
    return route_items_read(json_object_get(json, key), entry->definition->item_count, items,
                            error) ||
           error_in_key(error, key);
}

static bool add_holding(const struct route_reader *reader, const json_t *json,
                        struct route_entry *entry, struct error *error)
{
    char id[ID_MAX_LENGTH + 1];
    if (!read_id(json, "node", id, error))
        return false;
    const struct route_named_node *named = tree_get(&reader->nodes, id);
    if (!named)
        return error_set(error, ERROR_INVALID, "names \"%s\", which is not among the nodes", id);
    struct route_holding holding = {.peer = named->peer, .reach = named->reach};
    bool good = read_items(json, "holds", entry, &holding.held, error) &&
                read_items(json, "planned", entry, &holding.planned, error);
    if (good)
        route_entry_add(entry, holding);
    refcount_release(holding.held);
    refcount_release(holding.planned);
    return good;
}

static const struct route_definition *find_definition(const struct route_reader *reader,
                                                      const char *content)
{
    const struct route_definition *definition = tree_get(&reader->definitions, content);
    const struct route_table *held = reader->held->table;
    const struct route_entry *entry = held ? tree_get(&held->entries, content) : NULL;
    return definition || !entry ? definition : entry->definition;
}

static bool take_holders(struct route_reader *reader, const json_t *json, struct error *error)
{
    char content[ID_MAX_LENGTH + 1];
    if (!read_id(json, "content", content, error))
        return false;
    const json_t *nodes = json_object_get(json, "nodes");
    if (!json_array_size(nodes)) {
        tree_put(&reader->entries, content, NULL);
        return true;
    }
    const struct route_definition *definition = find_definition(reader, content);
    if (!definition)
        return error_set(error, ERROR_INVALID, "names \"%s\", whose files are not known", content);
    struct route_entry *entry = route_entry_create(definition, json_array_size(nodes));
    tree_put(&reader->entries, content, entry);
    refcount_release(entry);
    for (size_t i = 0; i < json_array_size(nodes); i++) {
        if (!add_holding(reader, json_array_get(nodes, i), entry, error)) {
            error_in_index(error, i);
            return error_in_key(error, "nodes");
        }
    }
    return true;
}

static const struct {
    const char *name;
    bool (*take)(struct route_reader *reader, const json_t *json, struct error *error);
} lists[] = {{"contents", take_definition}, {"nodes", take_node}, {"holders", take_holders}};

static bool take_element(const char *name, struct text element, void *context, struct error *error)
{
    for (size_t i = 0; i < ARRAY_LENGTH(lists); i++) {
        if (strcmp(name, lists[i].name) != 0)
            continue;
        json_t *json = json_reader_load(element.data, element.length, error);
        bool good = json && lists[i].take(context, json, error);
        json_decref(json);
        return good;
    }
    return true;
}

void route_reader_start(struct route_reader *reader, const struct route_edition *held)
{
    *reader = (struct route_reader){
        .held = held,
        .splitter = {.take = take_element, .context = reader, .limit = LONGEST_ELEMENT}};
}

void route_reader_feed(struct route_reader *reader, struct text bytes)
{
    if (!reader->has_failed)
        reader->has_failed = !json_splitter_feed(&reader->splitter, bytes, &reader->error);
}

static bool has_text(const json_t *outline, const char *key, const char *text)
{
    const char *given = json_string_value(json_object_get(outline, key));
    return given && strcmp(given, text) == 0;
}

static bool check_outline(const struct route_reader *reader, const json_t *outline,
                          const char *node, struct error *error)
{
    if (!json_is_array(json_object_get(outline, "holders")))
        return error_set(error, ERROR_INVALID, "it has no list of holders");
    if (!has_text(outline, "node", node))
        return error_set(error, ERROR_INVALID, "they are not those of the node \"%s\"", node);
    if (json_object_get(outline, "base") &&
        !(reader->held->table && has_text(outline, "base", reader->held->tag)))
        return error_set(error, ERROR_CONFLICT, "the delta is not from the table in hand");
    return true;
}

static void make_edition(const struct route_reader *reader, const json_t *outline,
                         struct route_edition *read)
{
    struct route_table *table =
        route_table_copy(json_object_get(outline, "base") ? reader->held->table : NULL);
    table->untrusted_serve_viewers =
        json_is_true(json_object_get(outline, "untrusted_serve_viewers"));
    for (struct tree_cursor at = tree_first(&reader->entries); at.key; tree_next(&at))
        route_table_put(table, at.key, at.value);
    read->table = table;
    /* The tag goes back in a header. */
    const char *tag = json_string_value(json_object_get(outline, "tag"));
    snprintf(read->tag, sizeof read->tag, "%s", tag ? tag : "");
    text_make_printable(read->tag);
}

bool route_reader_finish(struct route_reader *reader, const char *node, struct route_edition *read,
                         struct error *error)
{
    if (reader->has_failed) {
        *error = reader->error;
        return false;
    }
    json_t *outline = json_splitter_finish(&reader->splitter, error);
    bool good = outline && check_outline(reader, outline, node, error);
    if (good)
        make_edition(reader, outline, read);
    json_decref(outline);
    return good;
}

void route_reader_clear(struct route_reader *reader)
{
    json_splitter_free(&reader->splitter);
    tree_clear(&reader->definitions);
    tree_clear(&reader->nodes);
    tree_clear(&reader->entries);
}
