/* Keeps the indexes by zone and by content in step as nodes and contents change. */
#include "model/state.h"

#include <assert.h>
#include <string.h>

#include "base/lookup.h"
#include "model/pair.h"
#include "model/url_index.h"
#include "json/write.h"

static struct tree_cursor pair_seek(const struct tree *index, const char *first)
{
    return tree_after(index, pair_join(first, "").key);
}

/* The second id under the cursor, or NULL once the pairs of `first` are over. */
static const char *pair_second(const struct tree_cursor *at, const char *first)
{
    size_t length = strlen(first);
    bool has_first =
        at->key && strncmp(at->key, first, length) == 0 && at->key[length] == PAIR_SEPARATOR;
    return has_first ? at->key + length + 1 : NULL;
}

static void finish_state(void *object)
{
    struct state *state = object;
    tree_clear(&state->nodes);
    tree_clear(&state->contents);
    tree_clear(&state->zones);
    tree_clear(&state->conditions);
    tree_clear(&state->dampings);
    tree_clear(&state->distrusted);
    tree_clear(&state->forecasts);
    tree_clear(&state->demanded);
    tree_clear(&state->named);
    tree_clear(&state->universal);
    tree_clear(&state->titled);
    tree_clear(&state->urls);
    tree_clear(&state->needed);
}

struct state *state_create(void)
{
    return refcount_create(sizeof(struct state), finish_state);
}

struct state *state_copy(const struct state *state)
{
    struct state *copy = state_create();
    copy->revision = state->revision;
    copy->nodes = tree_copy(&state->nodes);
    copy->distrusted = tree_copy(&state->distrusted);
    copy->forecasts = tree_copy(&state->forecasts);
    copy->contents = tree_copy(&state->contents);
    copy->zones = tree_copy(&state->zones);
    copy->item_count = state->item_count;
    copy->conditions = tree_copy(&state->conditions);
    copy->dampings = tree_copy(&state->dampings);
    copy->demanded = tree_copy(&state->demanded);
    copy->named = tree_copy(&state->named);
    copy->universal = tree_copy(&state->universal);
    copy->titled = tree_copy(&state->titled);
    copy->urls = tree_copy(&state->urls);
    copy->needed = tree_copy(&state->needed);
    return copy;
}

static void finish_zone(void *object)
{
    struct zone *zone = object;
    tree_clear(&zone->nodes);
}

/* Puts a node in a zone, or takes it out for NULL. */
static void set_member(struct state *state, const char *name, const char *id,
                       const struct node *node)
{
    const struct zone *old = state_zone(state, name);
    struct zone *zone = refcount_create(sizeof *zone, finish_zone);
    if (old)
        zone->nodes = tree_copy(&old->nodes);
    if (node)
        tree_put(&zone->nodes, id, node);
    else
        tree_remove(&zone->nodes, id);
    if (tree_count(&zone->nodes))
        tree_put(&state->zones, name, zone);
    else
        tree_remove(&state->zones, name);
    refcount_release(zone);
}

/* Tallies what `node` asks for, except what its other version asks for in the same zone. */
static void tally_demand(struct state *state, const struct node *node, const struct node *other,
                         int change)
{
    bool same_zone = other && strcmp(node->zone, other->zone) == 0;
    if (same_zone && node->demand == other->demand)
        return;
    const struct id_map *demand = node_demand(node);
    for (size_t i = 0; i < demand->count; i++) {
        const char *content = demand->entries[i].id;
        if (demand->entries[i].value > 0 &&
            !(same_zone && id_map_get(node_demand(other), content) > 0))
            tree_tally(&state->demanded, pair_join(content, node->zone).key, change);
    }
}

void state_put_node(struct state *state, const struct node *node)
{
    assert(!refcount_is_shared(state));
    const struct node *old = state_node(state, node->id);
    if (old)
        tally_demand(state, old, node, -1);
    if (old && strcmp(old->zone, node->zone) != 0)
        set_member(state, old->zone, old->id, NULL);
    tally_demand(state, node, old, 1);
    set_member(state, node->zone, node->id, node);
    tree_put(&state->nodes, node->id, node);
}

void state_remove_node(struct state *state, const char *id)
{
    assert(!refcount_is_shared(state));
    const struct node *old = state_node(state, id);
    if (!old)
        return;
    tally_demand(state, old, NULL, -1);
    set_member(state, old->zone, id, NULL);
    tree_remove(&state->conditions, id);
    tree_remove(&state->nodes, id);
}

void state_put_condition(struct state *state, const char *node, const struct condition *condition)
{
    assert(!refcount_is_shared(state));
    if (condition)
        tree_put(&state->conditions, node, condition);
    else
        tree_remove(&state->conditions, node);
}

const struct condition *state_condition(const struct state *state, const char *node)
{
    static const struct condition sound = {0};
    const struct condition *condition = tree_get(&state->conditions, node);
    return condition ? condition : &sound;
}

bool state_is_silent(const struct state *state, const char *node)
{
    return state_condition(state, node)->silent;
}

void state_put_damping(struct state *state, const char *node, struct damping damping)
{
    assert(!refcount_is_shared(state));
    if (damping.penalty <= 0) {
        tree_remove(&state->dampings, node);
        return;
    }
    struct damping_record *record = refcount_create(sizeof *record, NULL);
    record->damping = damping;
    tree_put(&state->dampings, node, record);
    refcount_release(record);
}

const struct damping *state_damping(const struct state *state, const char *node)
{
    static const struct damping steady = {0};
    const struct damping_record *record = tree_get(&state->dampings, node);
    return record ? &record->damping : &steady;
}

bool state_is_held_out(const struct state *state, const char *node)
{
    return damping_holds_out(state_damping(state, node));
}

int64_t state_usable_capacity(const struct state *state, const struct node *node)
{
    const struct condition *condition = state_condition(state, node->id);
    if (node->drain || (condition->silent && !condition_keeps_share(condition)))
        return 0;
    const struct full_disk *full = &condition->full;
    return full->active && full->room < node->capacity ? full->room : node->capacity;
}

static bool is_universal(const struct content *content)
{
    return content->pinned || content->items->earns_anywhere;
}

static void index_relations(struct state *state, const struct content *content)
{
    const struct id_set *needs = content_needs(content);
    if (content->title)
        tree_put(&state->titled, pair_join(content->title, content->id).key, content);
    for (size_t i = 0; i < needs->count; i++)
        tree_put(&state->needed, pair_join(needs->ids[i], content->id).key, content);
}

static void unindex_relations(struct state *state, const struct content *content)
{
    const struct id_set *needs = content_needs(content);
    if (content->title)
        tree_remove(&state->titled, pair_join(content->title, content->id).key);
    for (size_t i = 0; i < needs->count; i++)
        tree_remove(&state->needed, pair_join(needs->ids[i], content->id).key);
}

static void index_content(struct state *state, const struct content *content)
{
    state->item_count += content->items->count;
    index_relations(state, content);
    url_index_add(&state->urls, content);
    if (is_universal(content)) {
        tree_put(&state->universal, content->id, content);
        return;
    }
    const struct id_set *nodes = &content->items->named_nodes;
    for (size_t i = 0; i < nodes->count; i++)
        tree_put(&state->named, pair_join(nodes->ids[i], content->id).key, content);
}

static void unindex_content(struct state *state, const struct content *content)
{
    state->item_count -= content->items->count;
    unindex_relations(state, content);
    url_index_remove(&state->urls, content);
    if (is_universal(content)) {
        tree_remove(&state->universal, content->id);
        return;
    }
    const struct id_set *nodes = &content->items->named_nodes;
    for (size_t i = 0; i < nodes->count; i++)
        tree_remove(&state->named, pair_join(nodes->ids[i], content->id).key);
}

void state_put_content(struct state *state, const struct content *content)
{
    assert(!refcount_is_shared(state));
    const struct content *old = state_content(state, content->id);
    if (old)
        unindex_content(state, old);
    index_content(state, content);
    tree_put(&state->contents, content->id, content);
}

void state_remove_content(struct state *state, const char *id)
{
    assert(!refcount_is_shared(state));
    const struct content *old = state_content(state, id);
    if (!old)
        return;
    unindex_content(state, old);
    tree_remove(&state->contents, id);
}

const struct node *state_node(const struct state *state, const char *id)
{
    return tree_get(&state->nodes, id);
}

const struct content *state_content(const struct state *state, const char *id)
{
    return tree_get(&state->contents, id);
}

const struct zone *state_zone(const struct state *state, const char *name)
{
    return tree_get(&state->zones, name);
}

bool state_has_title(const struct state *state, const char *title)
{
    struct tree_cursor at = pair_seek(&state->titled, title);
    return pair_second(&at, title) != NULL;
}

const char *state_next_title(const struct state *state, const char *after)
{
    /* UTF-8 has no such byte, so it sorts after every id. */
    struct tree_cursor at = tree_after(&state->titled, after ? pair_join(after, "\xff").key : NULL);
    return at.key ? ((const struct content *)at.value)->title : NULL;
}

static void visit_pairs(const struct tree *index, const char *first, state_visitor *visit,
                        void *context)
{
    if (!tree_count(index))
        return;
    for (struct tree_cursor at = pair_seek(index, first); pair_second(&at, first); tree_next(&at))
        visit(at.value, context);
}

void state_visit_title(const struct state *state, const char *title, state_visitor *visit,
                       void *context)
{
    visit_pairs(&state->titled, title, visit, context);
}

struct dependent_search {
    struct lookup queue; /* the content itself first */
    struct tree found;
};

static void note_dependent(const struct content *content, void *context)
{
    struct dependent_search *search = context;
    if (lookup_add(&search->queue, content->id) > 0)
        tree_put(&search->found, content->id, content);
}

struct tree state_find_dependents(const struct state *state, const char *id)
{
    struct dependent_search search = {0};
    if (tree_count(&state->needed))
        lookup_add(&search.queue, id);
    for (uint32_t i = 0; i < search.queue.count; i++)
        visit_pairs(&state->needed, search.queue.keys[i], note_dependent, &search);
    lookup_free(&search.queue);
    return search.found;
}

bool state_is_pinned(const struct state *state, const char *id)
{
    const struct content *content = state_content(state, id);
    if (content && content->pinned)
        return true;
    struct tree dependents = state_find_dependents(state, id);
    bool is_pinned = false;
    for (struct tree_cursor at = tree_first(&dependents); at.key && !is_pinned; tree_next(&at))
        is_pinned = ((const struct content *)at.value)->pinned;
    tree_clear(&dependents);
    return is_pinned;
}

static void find_demanding(const struct state *state, const char *id, struct tree *zones)
{
    for (struct tree_cursor at = pair_seek(&state->demanded, id); pair_second(&at, id);
         tree_next(&at))
        tree_put(zones, pair_second(&at, id), NULL);
}

static void find_own_zones(const struct state *state, const struct content *content,
                           struct tree *zones)
{
    if (is_universal(content)) {
        for (struct tree_cursor at = tree_first(&state->zones); at.key; tree_next(&at))
            tree_put(zones, at.key, NULL);
        return;
    }
    find_demanding(state, content->id, zones);
    if (content->title)
        find_demanding(state, content->title, zones);
    const struct id_set *nodes = &content->items->named_nodes;
    for (size_t i = 0; i < nodes->count; i++) {
        const struct node *node = state_node(state, nodes->ids[i]);
        if (node)
            tree_put(zones, node->zone, NULL);
    }
}

void state_find_zones(const struct state *state, const struct content *content, struct tree *zones)
{
    find_own_zones(state, content, zones);
    struct tree dependents = state_find_dependents(state, content->id);
    for (struct tree_cursor at = tree_first(&dependents); at.key; tree_next(&at))
        find_own_zones(state, at.value, zones);
    tree_clear(&dependents);
}

void state_visit_stated(const struct state *state, const struct zone *zone, state_visitor *visit,
                        void *context)
{
    for (struct tree_cursor at = tree_first(&state->universal); at.key; tree_next(&at))
        visit(at.value, context);
    for (struct tree_cursor node = tree_first(&zone->nodes); node.key; tree_next(&node))
        visit_pairs(&state->named, node.key, visit, context);
}

static bool have_same_zones(const struct state *left, const struct state *right)
{
    for (struct tree_cursor at = tree_first(&left->zones); at.key; tree_next(&at)) {
        const struct zone *other = state_zone(right, at.key);
        if (!other || !tree_equal(&((const struct zone *)at.value)->nodes, &other->nodes))
            return false;
    }
    return tree_count(&left->zones) == tree_count(&right->zones);
}

static const char *compare_indexes(const struct state *left, const struct state *right)
{
    if (!have_same_zones(left, right))
        return "zones";
    if (left->item_count != right->item_count)
        return "item_count";
    if (!tree_equal(&left->demanded, &right->demanded))
        return "demanded";
    if (!tree_equal(&left->titled, &right->titled))
        return "titled";
    if (!tree_equal(&left->needed, &right->needed))
        return "needed";
    if (!tree_equal(&left->urls, &right->urls))
        return "urls";
    if (!tree_equal(&left->named, &right->named))
        return "named";
    return tree_equal(&left->universal, &right->universal) ? NULL : "universal";
}

const char *state_find_wrong_index(const struct state *state)
{
    struct state *fresh = state_create();
    for (struct tree_cursor at = tree_first(&state->nodes); at.key; tree_next(&at))
        state_put_node(fresh, at.value);
    for (struct tree_cursor at = tree_first(&state->contents); at.key; tree_next(&at))
        state_put_content(fresh, at.value);
    const char *wrong = compare_indexes(state, fresh);
    refcount_release(fresh);
    return wrong;
}

void state_write(const struct state *state, struct buffer *out)
{
    json_write_raw(out, "{\"nodes\":[");
    for (struct tree_cursor at = tree_first(&state->nodes); at.key; tree_next(&at))
        node_write(at.value, out);
    buffer_add_text(out, "],\"contents\":[");
    for (struct tree_cursor at = tree_first(&state->contents); at.key; tree_next(&at))
        content_write(at.value, out);
    buffer_add_text(out, "]}");
}
