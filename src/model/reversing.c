/* Compares each reversal with the object as it is now, and adds its old values to an update. */
#include "model/reversing.h"

#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "model/field_edits.h"
#include "model/input_fields.h"

struct parsed_reversal {
    enum object_kind kind;
    const char *id; /* NULL if it names none */
    const json_t *was, *edits, *left;
    const struct item_list *items;
    const void *current; /* the object as it is now, or NULL */
};

static struct parsed_reversal parse_reversal(const json_t *json)
{
    enum object_kind kind = json_object_get(json, node_schema.noun) ? OBJECT_NODE : OBJECT_CONTENT;
    return (struct parsed_reversal){
        .kind = kind,
        .id = json_string_value(json_object_get(json, update_schema(kind)->noun)),
        .was = json_object_get(json, "was"),
        .edits = json_object_get(json, "edits"),
        .left = json_object_get(json, "left"),
    };
}

bool reversing_concerns(const json_t *json, const struct reversal_conflict *conflict)
{
    struct parsed_reversal reversal = parse_reversal(json);
    if (reversal.kind != conflict->kind || !reversal.id || strcmp(reversal.id, conflict->id) != 0)
        return false;
    return !reversal.was || !reversal.left ||
           (conflict->field && json_object_get(reversal.left, conflict->field));
}

/* Returns false, for `return note_conflict(...)`. */
static bool note_conflict(struct reversing *work, const struct parsed_reversal *reversal,
                          const char *field)
{
    if (!work->conflict_count++) {
        work->first_conflict = (struct reversal_conflict){.kind = reversal->kind, .field = field};
        snprintf(work->first_conflict.id, sizeof work->first_conflict.id, "%s", reversal->id);
    }
    return false;
}

static bool is_as_left(const struct parsed_reversal *reversal, size_t index)
{
    const char *name = input_fields_get(reversal->kind, index)->name;
    const char *left = json_string_value(json_object_get(reversal->left, name));
    const void *defaults = update_schema(reversal->kind)->defaults;
    if (left)
        return strcmp(left,
                      input_fields_fingerprint(reversal->kind, index, reversal->current).text) == 0;
    return !reversal->was &&
           !schema_compare(update_schema(reversal->kind), reversal->current, defaults, 1U << index);
}

/* Each of these fields must be as the write left it, or back at its value in `old` already. */
static bool check_fields(struct reversing *work, const struct parsed_reversal *reversal,
                         const void *old, uint32_t fields)
{
    enum object_kind kind = reversal->kind;
    for (size_t i = 0; !work->overrides && fields >> i; i++) {
        if (!(fields & 1U << i) || is_as_left(reversal, i))
            continue;
        if (!old || strcmp(input_fields_fingerprint(kind, i, old).text,
                           input_fields_fingerprint(kind, i, reversal->current).text))
            return note_conflict(work, reversal, input_fields_get(kind, i)->name);
    }
    return true;
}

static void apply_edits(const struct parsed_reversal *reversal, json_t *members)
{
    enum object_kind kind = reversal->kind;
    for (size_t i = 0; i < update_schema(kind)->field_count; i++) {
        const char *name = input_fields_get(kind, i)->name;
        const json_t *edit = json_object_get(reversal->edits, name);
        const struct id_map *map = edit ? input_fields_find_map(kind, i, reversal->current) : NULL;
        if (map)
            json_object_set_new(members, name, field_edits_apply_map(map, edit));
        else if (edit && input_fields_is_items(kind, i))
            json_object_set_new(
                members, name,
                field_edits_apply_items(input_fields_get_items(reversal->current), edit));
    }
}

/* A new object with the old values, whose mask it sets. NULL on error. */
static void *load_old(const struct parsed_reversal *reversal, uint32_t *given, struct error *error)
{
    const struct schema *schema = update_schema(reversal->kind);
    json_t *members = json_copy((json_t *)reversal->was);
    json_object_set_new(members, "id", json_string(reversal->id));
    if (reversal->current)
        apply_edits(reversal, members);
    void *old = schema_load_partial(schema, members, given, error);
    json_decref(members);
    for (size_t i = 0; old && reversal->items && i < schema->field_count; i++) {
        if (input_fields_is_items(reversal->kind, i) && !input_fields_get_items(old)) {
            ((struct content *)old)->items = refcount_retain(reversal->items);
            *given |= 1U << i;
        }
    }
    return old;
}

static bool put_back(struct reversing *work, const struct parsed_reversal *reversal,
                     struct error *error)
{
    uint32_t given = 0;
    void *old = load_old(reversal, &given, error);
    if (!old)
        return false;
    if (!reversal->left) {
        if (!schema_check_required(update_schema(reversal->kind), given, error)) {
            refcount_release(old);
            return false;
        }
        given |= input_fields_list(reversal->kind);
    }
    if (!reversal->current ||
        check_fields(work, reversal, old, given & input_fields_list(reversal->kind)))
        update_add(work->update, reversal->kind, old, given);
    else
        refcount_release(old);
    return true;
}

static struct update *open_update(struct reversing *work)
{
    if (!work->update)
        work->update = memory_allocate(1, sizeof *work->update);
    return work->update;
}

bool reversing_add(struct reversing *work, const json_t *json, const struct item_list *items,
                   struct error *error)
{
    struct parsed_reversal reversal = parse_reversal(json);
    if (!reversal.id || !(reversal.was || reversal.left))
        return error_set(error, ERROR_INVALID, "it names no object, or no change");
    const struct state *state = work->state;
    reversal.items = items;
    reversal.current =
        tree_get(reversal.kind == OBJECT_NODE ? &state->nodes : &state->contents, reversal.id);
    open_update(work);
    if (!reversal.was) {
        /* Removing it would lose every later change to it, and not only those of its first fields.
         */
        if (reversal.current &&
            check_fields(work, &reversal, NULL, input_fields_list(reversal.kind)))
            tree_put(&work->removals[reversal.kind], reversal.id, NULL);
        return true;
    }
    if (reversal.current || !reversal.left)
        return put_back(work, &reversal, error);
    if (!work->overrides)
        note_conflict(work, &reversal, NULL);
    return true;
}

struct update *reversing_finish(struct reversing *work)
{
    struct update *update = open_update(work);
    for (enum object_kind kind = OBJECT_NODE; kind < OBJECT_KINDS; kind++) {
        struct tree *ids = &work->removals[kind];
        struct id_set *set = &update->parts[kind].removals;
        set->ids = arena_allocate(&update->arena, tree_count(ids), sizeof *set->ids);
        for (struct tree_cursor at = tree_first(ids); at.key; tree_next(&at))
            set->ids[set->count++] = arena_copy_text(&update->arena, at.key);
        tree_clear(ids);
    }
    work->update = NULL;
    return update;
}
