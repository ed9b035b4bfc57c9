/* Merges an update into a copy of the state, and works out which zones must be solved again. */
#include "model/change.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "model/measurement.h"
#include "model/mistakes.h"
#include "model/schema.h"
#include "model/scope.h"
#include "model/trust.h"

/* An update on its way into `next`, a private copy of the state. */
struct applying {
    const struct update *update;
    struct state *next;
    struct change *change;
    struct error *error;
};

static const void *find_object(const struct state *state, enum object_kind kind, const char *id)
{
    return tree_get(kind == OBJECT_NODE ? &state->nodes : &state->contents, id);
}

/* A node's flaps outlast its removal, so that it cannot escape a hold by registering again. */
static void carry_damping(struct applying *work, const struct node *before,
                          const struct node *after)
{
    struct state *state = work->next;
    if (after && !before && state_is_held_out(state, after->id)) {
        const struct condition *condition =
            condition_create(true, (struct kept_share){0}, (struct full_disk){0});
        state_put_condition(state, after->id, condition);
        refcount_release(condition);
    }
    if (before && !after &&
        (work->update->sender == UPDATE_FROM_ADMIN ||
         tree_count(&state->dampings) > tree_count(&state->nodes) + DAMPING_MOST_REMOVED))
        state_put_damping(state, before->id, (struct damping){0});
}

static void record_node(struct applying *work, const struct node *before, const struct node *after)
{
    struct change *change = work->change;
    change->nodes[change->node_count++] =
        (struct node_change){refcount_retain(before), refcount_retain(after)};
    if (after)
        state_put_node(work->next, after);
    else if (before)
        state_remove_node(work->next, before->id);
    if (after)
        tree_remove(&work->next->distrusted, after->id);
    else if (before && trust_outlasts_removal(work->update->sender, before))
        tree_put(&work->next->distrusted, before->id, NULL);
    carry_damping(work, before, after);
    /* Where demand is measured, `fill` says what a fetch costs. */
    if (before && after && node_same_problem(before, after) &&
        (before->fill.timing == after->fill.timing ||
         !tree_has(&work->next->forecasts, after->zone)))
        return;
    if (before)
        tree_put(&change->dirty_zones, before->zone, NULL);
    if (after)
        tree_put(&change->dirty_zones, after->zone, NULL);
}

/* Nodes are applied first, so a zone whose demand for the content has gone is dirty already. */
static void record_content(struct applying *work, const struct content *before,
                           const struct content *after)
{
    struct change *change = work->change;
    change->contents[change->content_count++] =
        (struct content_change){refcount_retain(before), refcount_retain(after)};
    if (after)
        state_put_content(work->next, after);
    else if (before)
        state_remove_content(work->next, before->id);
    if (before)
        state_find_zones(work->next, before, &change->dirty_zones);
    if (after)
        state_find_zones(work->next, after, &change->dirty_zones);
}

static void record(struct applying *work, enum object_kind kind, const void *before,
                   const void *after)
{
    if (kind == OBJECT_NODE)
        record_node(work, before, after);
    else
        record_content(work, before, after);
}

static bool refuse_missing(enum object_kind kind, const char *id, struct error *error)
{
    return error_set(error, ERROR_NOT_FOUND, "there is no %s \"%s\"", update_schema(kind)->noun,
                     id);
}

/* What is missing may be the object rather than its field, as with demand for an unknown site. */
static bool name_new_object(const struct schema *schema, const char *id, struct error *error)
{
    size_t length = strlen(error->detail);
    (void)snprintf(error->detail + length, sizeof error->detail - length,
                   ", and there is no %s \"%s\" yet", schema->noun, id);
    return false;
}

static bool check_seq(const struct node *stored, const struct node *given, struct error *error)
{
    if (!stored || given->seq == NODE_NO_SEQ || given->seq >= stored->seq)
        return true;
    error_set(error, ERROR_CONFLICT,
              "%" PRId64 " is out of date: node \"%s\" is already at %" PRId64, given->seq,
              stored->id, stored->seq);
    return error_in_key(error, "seq");
}

/*
 * Any entry for a node ends its silence. A full disk is forgotten when the capacity is set, but not
 * when a whole update only repeats it: a controller may send the same problem every minute.
 * A node that is held out stays silent. One that has kept its share changes no problem by
 * returning, so that is left to planner/liveness.c, which hears of the entry.
 */
static void relieve_node(struct applying *work, const struct node *before, const struct node *after,
                         uint32_t given)
{
    const struct condition *old = state_condition(work->next, after->id);
    bool resized = before->capacity != after->capacity ||
                   (work->update->single &&
                    schema_is_given(&node_schema, given, offsetof(struct node, capacity)));
    bool silent = condition_keeps_share(old) || state_is_held_out(work->next, after->id);
    bool narrowed = old->silent != silent || (resized && old->full.active);
    if (!narrowed && before->capacity == after->capacity)
        return;
    const struct condition *condition =
        condition_create(silent, old->kept, resized ? (struct full_disk){0} : old->full);
    state_put_condition(work->next, after->id, condition);
    refcount_release(condition);
    tree_put(&work->change->relieved, after->id, NULL);
    tree_put(&work->change->dirty_zones, after->zone, NULL);
}

static void hear_node(struct applying *work, const struct node *before, const struct node *after,
                      const struct update_entry *entry)
{
    tree_put(&work->change->heard, entry->id, NULL);
    if (!before)
        return;
    if (((const struct node *)entry->object)->holds)
        tree_put(&work->change->inventoried, entry->id, NULL);
    relieve_node(work, before, after, entry->given);
}

/* Takes over the sentence, which may be NULL. */
static void add_warning(struct change *change, char *sentence)
{
    if (sentence && !change->warnings++)
        change->first_warning = sentence;
    else
        free(sentence);
}

/* Takes over `merged`, and gives it back with what its sender cannot change put right. */
static const void *settle_object(struct applying *work, enum object_kind kind, const void *before,
                                 const void *merged)
{
    if (kind == OBJECT_CONTENT && !before)
        return merged;
    char *warning = NULL;
    const void *after = NULL;
    if (kind == OBJECT_NODE)
        after = trust_settle(work->update->sender, work->next, merged, &warning);
    else
        after = measurement_keep(before, merged);
    add_warning(work->change, warning);
    refcount_release(merged);
    return after;
}

static bool apply_entry(struct applying *work, enum object_kind kind,
                        const struct update_entry *entry)
{
    const struct schema *schema = update_schema(kind);
    const void *before = find_object(work->next, kind, entry->id);
    if (!before && work->update->mode == UPDATE_PATCH)
        return refuse_missing(kind, entry->id, work->error);
    bool whole = !before || work->update->mode == UPDATE_REPLACE;
    if (whole && !schema_check_required(schema, entry->given, work->error))
        return !before && name_new_object(schema, entry->id, work->error);
    if (kind == OBJECT_NODE &&
        !(check_seq(before, entry->object, work->error) &&
          trust_check_entry(work->update->sender, before, entry, work->error)))
        return false;
    const void *merged =
        before ? schema_merge(schema, before, entry->object, whole ? UINT32_MAX : entry->given)
               : refcount_retain(entry->object);
    if (kind == OBJECT_NODE &&
        !scope_check_entry(work->update->scope, before, entry, merged, work->error)) {
        refcount_release(merged);
        return false;
    }
    const void *after = settle_object(work, kind, before, merged);
    if (kind == OBJECT_NODE)
        hear_node(work, before, after, entry);
    if (!before || !schema_equal(schema, before, after))
        record(work, kind, before, after);
    refcount_release(after);
    return true;
}

static bool apply_part(struct applying *work, enum object_kind kind)
{
    const struct update_part *part = &work->update->parts[kind];
    for (size_t i = 0; i < part->count; i++)
        if (!apply_entry(work, kind, &part->entries[i]))
            return update_locate_error(work->update, kind, i, work->error);
    for (size_t i = 0; i < part->removals.count; i++) {
        const char *id = part->removals.ids[i];
        const void *before = find_object(work->next, kind, id);
        if (before)
            record(work, kind, before, NULL);
        else if (work->update->mode == UPDATE_PATCH)
            return refuse_missing(kind, id, work->error);
    }
    return true;
}

/* The field of an object whose references are being counted. */
struct referrer {
    const struct state *state;
    struct change *change;
    const char *noun, *id;
};

static void check_reference(const struct referrer *from, const char *field, enum object_kind kind,
                            const char *id)
{
    if (find_object(from->state, kind, id) || from->change->warnings++)
        return;
    from->change->first_warning =
        memory_format("%s of %s \"%s\" names %s \"%s\", which does not exist", field, from->noun,
                      from->id, update_schema(kind)->noun, id);
}

static void check_node_references(const struct referrer *from, const struct node *node)
{
    const struct id_map *demand = node_demand(node);
    const struct id_map *neighbors = node_neighbors(node);
    for (size_t i = 0; i < demand->count; i++)
        if (!state_has_title(from->state, demand->entries[i].id))
            check_reference(from, "demand", OBJECT_CONTENT, demand->entries[i].id);
    for (size_t i = 0; i < neighbors->count; i++)
        check_reference(from, "neighbors", OBJECT_NODE, neighbors->entries[i].id);
    for (size_t i = 0; node->holds && i < node->holds->count; i++)
        check_reference(from, "holds", OBJECT_CONTENT, node->holds->contents[i].id);
}

static void check_content_references(const struct referrer *from, const struct content *content)
{
    for (size_t i = 0; content->items && i < content->items->named_nodes.count; i++)
        check_reference(from, "utility", OBJECT_NODE, content->items->named_nodes.ids[i]);
    for (size_t i = 0; content->only_on && i < content->only_on->set.count; i++)
        check_reference(from, "only_on", OBJECT_NODE, content->only_on->set.ids[i]);
    for (size_t i = 0; i < content_needs(content)->count; i++)
        check_reference(from, "needs", OBJECT_CONTENT, content_needs(content)->ids[i]);
}

static void count_warnings(const struct applying *work, enum object_kind kind)
{
    const struct update_part *part = &work->update->parts[kind];
    for (size_t i = 0; i < part->count; i++) {
        const struct update_entry *entry = &part->entries[i];
        struct referrer from = {work->next, work->change, update_schema(kind)->noun, entry->id};
        if (kind == OBJECT_NODE)
            check_node_references(&from, entry->object);
        else
            check_content_references(&from, entry->object);
    }
}

static void count_mistakes(const struct state *old, struct change *change)
{
    for (size_t i = 0; i < change->content_count; i++) {
        const struct content_change *content = &change->contents[i];
        if (content->before && content->after)
            add_warning(change, mistakes_find_replacement(content->before, content->after));
    }
    for (struct tree_cursor at = tree_first(&change->dirty_zones); at.key; tree_next(&at))
        if (!state_zone(old, at.key))
            add_warning(change, mistakes_find_twin_zone(change->state, at.key));
}

static size_t most_changes(const struct update *update, enum object_kind kind)
{
    return update->parts[kind].count + update->parts[kind].removals.count;
}

bool change_apply(const struct state *state, const struct update *update, struct change *change,
                  struct error *error)
{
    struct applying work = {update, state_copy(state), change, error};
    *change = (struct change){
        .state = work.next,
        .nodes = memory_allocate(most_changes(update, OBJECT_NODE), sizeof *change->nodes),
        .contents = memory_allocate(most_changes(update, OBJECT_CONTENT), sizeof *change->contents),
    };
    if (!scope_check_update(update, state, error) || !apply_part(&work, OBJECT_NODE) ||
        !apply_part(&work, OBJECT_CONTENT) ||
        !scope_check_totals(update, state, work.next, error)) {
        change_free(change);
        return false;
    }
    count_mistakes(state, change);
    count_warnings(&work, OBJECT_NODE);
    count_warnings(&work, OBJECT_CONTENT);
    work.next->revision++;
    if (change_is_empty(change)) {
        change->state = refcount_retain(state);
        refcount_release(work.next);
    }
    return true;
}

void change_free(struct change *change)
{
    for (size_t i = 0; i < change->node_count; i++) {
        refcount_release(change->nodes[i].before);
        refcount_release(change->nodes[i].after);
    }
    for (size_t i = 0; i < change->content_count; i++) {
        refcount_release(change->contents[i].before);
        refcount_release(change->contents[i].after);
    }
    free(change->nodes);
    free(change->contents);
    free(change->first_warning);
    tree_clear(&change->dirty_zones);
    tree_clear(&change->heard);
    tree_clear(&change->inventoried);
    tree_clear(&change->relieved);
    refcount_release(change->state);
    *change = (struct change){0};
}
