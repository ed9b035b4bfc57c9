/*
 * Reads and writes each kind of record, as JSON. Parts that change at different times have separate
 * records: a node and its inventory, a placement and each node's share of it. A plan's record has
 * only what cannot be derived from the others. Apart from a new optional member, a change to a form
 * needs a new STORE_FORMAT, and the reader must go on taking the old form: see ledger/records.h.
 */
#include "ledger/record_kinds.h"

#include <inttypes.h>

#include "base/memory.h"
#include "ledger/assignment_records.h"
#include "ledger/changes/log_records.h"
#include "ledger/damping_records.h"
#include "ledger/displacing.h"
#include "ledger/plan_builder.h"
#include "ledger/traffic/traffic_records.h"
#include "model/pair.h"
#include "model/schema.h"
#include "json/write.h"

static json_t *parse(const struct store_record *record)
{
    return json_loadb(record->value, record->size, 0, NULL);
}

static bool read_integer(const struct store_record *record, const char *name, int64_t *value)
{
    json_t *json = parse(record);
    const json_t *member = json_object_get(json, name);
    bool found = json_is_integer(member);
    *value = json_integer_value(member);
    json_decref(json);
    return found;
}

static bool forget(struct draft *draft, struct tree *tree, enum draft_scope scope, const char *key)
{
    tree_remove(tree, key);
    draft_touch(draft, scope, key);
    return true;
}

/* For a record that only says that its key is in a set. */
static const void *find_mark(const struct tree *set, const char *key)
{
    static const char mark[] = "{}";
    return tree_has(set, key) ? mark : NULL;
}

static void write_mark(const void *object, struct buffer *out)
{
    buffer_add_text(out, object);
}

static bool read_mark(const struct store_record *record, struct tree *set)
{
    if (record->value)
        tree_put(set, record->key, NULL);
    else
        tree_remove(set, record->key);
    return true;
}

/* Counters. */

static const void *find_counters(const struct ledger *ledger, const char *key)
{
    (void)key;
    return ledger;
}

static bool same_counters(const void *left, const void *right)
{
    const struct ledger *a = left, *b = right;
    return a->state->revision == b->state->revision && a->retired_version == b->retired_version &&
           a->max_fill == b->max_fill && a->amended_revision == b->amended_revision;
}

static void write_counters(const void *object, struct buffer *out)
{
    const struct ledger *ledger = object;
    buffer_add_format(out,
                      "{\"revision\":%" PRId64 ",\"retired_version\":%" PRId64
                      ",\"max_fill\":%" PRId64 ",\"amended\":%" PRId64 "}",
                      ledger->state->revision, ledger->retired_version, ledger->max_fill,
                      ledger->amended_revision);
}

static bool read_counters(const struct store_record *record, void *argument)
{
    struct draft *draft = argument;
    read_integer(record, "max_fill", &draft->ledger->max_fill); /* older stores have none */
    read_integer(record, "amended", &draft->ledger->amended_revision);
    return read_integer(record, "revision", &draft_own_state(draft)->revision) &&
           read_integer(record, "retired_version", &draft->ledger->retired_version);
}

/* Contents, and the marks of withdrawn ones. */

static const void *find_content(const struct ledger *ledger, const char *key)
{
    return state_content(ledger->state, key);
}

static void write_content(const void *object, struct buffer *out)
{
    content_save(object, out);
}

static bool read_content(const struct store_record *record, void *argument)
{
    struct draft *draft = argument;
    draft_note_content(draft, record->key);
    if (!record->value) {
        state_remove_content(draft_own_state(draft), record->key);
        return true;
    }
    struct error error;
    const struct content *content = content_parse(record->value, record->size, &error);
    bool valid = content && strcmp(content->id, record->key) == 0;
    if (valid)
        state_put_content(draft_own_state(draft), content);
    refcount_release(content);
    return valid;
}

static const void *find_withdrawn(const struct ledger *ledger, const char *key)
{
    return find_mark(&ledger->withdrawn, key);
}

static bool read_withdrawn(const struct store_record *record, void *argument)
{
    struct draft *draft = argument;
    draft_note_content(draft, record->key);
    return read_mark(record, &draft->ledger->withdrawn);
}

/* Nodes and their inventories. */

static const void *find_node(const struct ledger *ledger, const char *key)
{
    return state_node(ledger->state, key);
}

static struct node without_inventory(const struct node *node)
{
    struct node bare;
    refcount_copy_view(&bare, node, sizeof bare);
    bare.holds = NULL;
    return bare;
}

static bool same_node(const void *left, const void *right)
{
    struct node a = without_inventory(left), b = without_inventory(right);
    return node_equal(&a, &b);
}

static void write_node(const void *object, struct buffer *out)
{
    struct node bare = without_inventory(object);
    node_write(&bare, out);
}

/* Takes over a node that nothing else refers to. */
static void put_node(struct draft *draft, struct node *node, const struct inventory *holds)
{
    refcount_release(node->holds);
    node->holds = refcount_retain(holds);
    draft_note_node(draft, find_node(draft->ledger, node->id), node);
    state_put_node(draft_own_state(draft), node);
    refcount_release(node);
}

static const void *find_inventory(const struct ledger *ledger, const char *key)
{
    const struct node *node = find_node(ledger, key);
    return node ? node->holds : NULL;
}

static bool read_node(const struct store_record *record, void *argument)
{
    struct draft *draft = argument;
    if (!record->value) {
        draft_note_node(draft, find_node(draft->ledger, record->key), NULL);
        state_remove_node(draft_own_state(draft), record->key);
        return true;
    }
    struct error error;
    struct node *node = (struct node *)node_parse(record->value, record->size, &error);
    if (!node || node->holds || strcmp(node->id, record->key) != 0) {
        refcount_release(node);
        return false;
    }
    put_node(draft, node, find_inventory(draft->ledger, record->key));
    return true;
}

static bool same_inventory(const void *left, const void *right)
{
    return inventory_equal(left, right);
}

static void write_inventory(const void *object, struct buffer *out)
{
    inventory_write(object, out);
}

static bool read_inventory(const struct store_record *record, void *argument)
{
    struct draft *draft = argument;
    const struct node *node = find_node(draft->ledger, record->key);
    if (!node)
        return !record->value;
    struct error error;
    json_t *json = record->value ? parse(record) : NULL;
    const struct inventory *holds = json ? inventory_read(json, &error) : NULL;
    json_decref(json);
    if (record->value && !holds)
        return false;
    put_node(draft, schema_merge(&node_schema, node, node, 0), holds);
    refcount_release(holds);
    return true;
}

static const void *find_distrusted(const struct ledger *ledger, const char *key)
{
    return find_mark(&ledger->state->distrusted, key);
}

static bool read_distrusted(const struct store_record *record, void *argument)
{
    return read_mark(record, &draft_own_state(argument)->distrusted);
}

/* Progress and conditions. */

static const void *find_progress(const struct ledger *ledger, const char *key)
{
    return tree_get(&ledger->progress, key);
}

static void write_progress(const void *object, struct buffer *out)
{
    progress_save(object, out);
}

static bool read_progress(const struct store_record *record, void *argument)
{
    struct draft *draft = argument;
    json_t *json = record->value ? parse(record) : NULL;
    const struct progress *progress = json ? progress_load(json) : NULL;
    draft_put_progress(draft, record->key, progress);
    tree_put(&draft->outdated, record->key, NULL);
    refcount_release(progress);
    json_decref(json);
    return progress || !record->value;
}

static const void *find_condition(const struct ledger *ledger, const char *key)
{
    return tree_get(&ledger->state->conditions, key);
}

static void write_condition(const void *object, struct buffer *out)
{
    condition_save(object, out);
}

static bool read_condition(const struct store_record *record, void *argument)
{
    json_t *json = record->value ? parse(record) : NULL;
    const struct condition *condition = json ? condition_load(json) : NULL;
    state_put_condition(draft_own_state(argument), record->key, condition);
    draft_touch(argument, DRAFT_NODES, record->key);
    refcount_release(condition);
    json_decref(json);
    return condition || !record->value;
}

/* Stale zones. */

static const void *find_staleness(const struct ledger *ledger, const char *key)
{
    return tree_get(&ledger->stale, key);
}

static void write_staleness(const void *object, struct buffer *out)
{
    const struct staleness *stale = object;
    buffer_add_format(out, "{\"since\":%" PRId64 ",\"latest\":%" PRId64 "}", stale->since,
                      stale->latest);
}

static bool read_staleness(const struct store_record *record, void *argument)
{
    struct draft *draft = argument;
    if (!record->value)
        return forget(draft, &draft->ledger->stale, DRAFT_ZONES, record->key);
    int64_t since = 0, latest = 0;
    bool valid = read_integer(record, "since", &since);
    if (!read_integer(record, "latest", &latest))
        latest = draft->ledger->state->revision;
    draft_put_staleness(draft, record->key, since, latest);
    return valid;
}

/* Placements. */

static const void *find_placement(const struct ledger *ledger, const char *key)
{
    return tree_get(&ledger->placements, key);
}

static void write_placement(const void *object, struct buffer *out)
{
    placement_save_head(object, out);
}

static bool read_placement(const struct store_record *record, void *argument)
{
    struct draft *draft = argument;
    if (!record->value)
        return forget(draft, &draft->ledger->placements, DRAFT_ZONES, record->key);
    struct error error;
    struct placement *placement = placement_load_head(record->value, record->size, &error);
    if (!placement)
        return false;
    const struct placement *previous = find_placement(draft->ledger, record->key);
    for (size_t i = 0; previous && i < previous->node_count; i++)
        placement_assign(placement, previous->nodes[i].id, previous->nodes[i].assignment);
    tree_put(&draft->ledger->placements, record->key, placement);
    refcount_release(placement);
    draft_touch(draft, DRAFT_ZONES, record->key);
    return true;
}

/* Plans and receipts. */

static const void *find_plan(const struct ledger *ledger, const char *key)
{
    return tree_get(&ledger->plans, key);
}

static bool same_plan(const void *left, const void *right)
{
    const struct plan *a = left, *b = right;
    bool whole = a->items == a->assignment && b->items == b->assignment;
    return a->version == b->version && strcmp(a->zone, b->zone) == 0 &&
           (whole || a->assignment == b->assignment);
}

static void write_plan(const void *object, struct buffer *out)
{
    const struct plan *plan = object;
    buffer_add_format(out,
                      "{\"version\":%" PRId64 ",\"revision\":%" PRId64 ",\"zone\":", plan->version,
                      plan->revision);
    json_write_text(out, plan->zone);
    if (plan->items != plan->assignment) {
        json_write_key(out, "items");
        assignment_write(plan->items, out);
    }
    buffer_add_char(out, '}');
}

static bool read_plan(const struct store_record *record, void *argument)
{
    struct draft *draft = argument;
    if (!record->value) {
        plan_builder_remove(draft, record->key);
        return true;
    }
    json_t *json = parse(record);
    const json_t *items = json_object_get(json, "items");
    struct error error;
    struct plan_input input = {
        .node = find_node(draft->ledger, record->key),
        .zone = json_string_value(json_object_get(json, "zone")),
        .version = json_integer_value(json_object_get(json, "version")),
        .revision = json_integer_value(json_object_get(json, "revision")),
        .chosen = items ? inventory_read(items, &error) : NULL,
    };
    if (input.zone)
        input.assignment =
            assignment_records_find(draft->ledger, pair_join(input.zone, record->key).key);
    bool valid = input.node && input.assignment && input.version > 0 && (input.chosen || !items);
    if (valid)
        plan_builder_restore(draft, input);
    refcount_release(input.chosen);
    json_decref(json);
    return valid;
}

static const void *find_receipt(const struct ledger *ledger, const char *key)
{
    return tree_get(&ledger->receipts, key);
}

static void write_receipt(const void *object, struct buffer *out)
{
    buffer_add_format(out, "{\"version\":%" PRId64 "}", ((const struct receipt *)object)->version);
}

static bool read_receipt(const struct store_record *record, void *argument)
{
    struct draft *draft = argument;
    if (!record->value)
        return forget(draft, &draft->ledger->receipts, DRAFT_NODES, record->key);
    int64_t version = 0;
    bool valid = read_integer(record, "version", &version);
    draft_put_receipt(draft, record->key, version);
    return valid;
}

/* Leases. */

static const void *find_lease(const struct ledger *ledger, const char *key)
{
    return tree_get(&ledger->leases, key);
}

static void write_lease(const void *object, struct buffer *out)
{
    const struct lease *lease = object;
    buffer_add_format(out, "{\"owner\":%" PRId64 ",\"token\":%" PRId64 ",\"name\":", lease->owner,
                      lease->token);
    json_write_text(out, lease->name);
    buffer_add_char(out, '}');
}

static bool read_lease(const struct store_record *record, void *argument)
{
    struct draft *draft = argument;
    if (!record->value)
        return forget(draft, &draft->ledger->leases, DRAFT_LEASES, record->key);
    json_t *json = parse(record);
    json_int_t owner = 0, token = 0;
    const char *name = NULL;
    bool valid =
        json_unpack(json, "{sI sI ss}", "owner", &owner, "token", &token, "name", &name) == 0;
    if (valid)
        draft_put_lease(draft, record->key, owner, name, token);
    json_decref(json);
    return valid;
}

/* In the order of reading: each kind needs only those above it. */
const struct record_kind record_kinds[] = {
    {"counters", DRAFT_COUNTERS, find_counters, same_counters, write_counters,
     .read = read_counters},
    {"content", DRAFT_CONTENTS, find_content, NULL, write_content, .read = read_content},
    {"withdrawn", DRAFT_CONTENTS, find_withdrawn, NULL, write_mark, .read = read_withdrawn},
    {"displacement", DRAFT_DISPLACEMENTS, displacing_find_record, NULL, displacing_write_record,
     .read = displacing_read_record},
    {"node", DRAFT_NODES, find_node, same_node, write_node, .read = read_node},
    {"inventory", DRAFT_NODES, find_inventory, same_inventory, write_inventory,
     .read = read_inventory},
    {"distrusted", DRAFT_NODES, find_distrusted, NULL, write_mark, .read = read_distrusted},
    {"progress", DRAFT_NODES, find_progress, NULL, write_progress, .read = read_progress},
    {"condition", DRAFT_NODES, find_condition, NULL, write_condition, .read = read_condition},
    {"damping", DRAFT_NODES, damping_records_find, NULL, damping_records_write,
     .read = damping_records_read},
    {"stale", DRAFT_ZONES, find_staleness, NULL, write_staleness, .read = read_staleness},
    {"placement", DRAFT_ZONES, find_placement, NULL, write_placement, .read = read_placement},
    {"former", DRAFT_ZONES, find_placement, .read = assignment_records_read_former,
     .write_referring = assignment_records_write_former,
     .find_dangling = assignment_records_find_dangling},
    {"assignment", DRAFT_ASSIGNMENTS, assignment_records_find, NULL, assignment_records_write,
     .read = assignment_records_read},
    {"plan", DRAFT_NODES, find_plan, same_plan, write_plan, .read = read_plan},
    {"receipt", DRAFT_NODES, find_receipt, NULL, write_receipt, .read = read_receipt},
    {"lease", DRAFT_LEASES, find_lease, NULL, write_lease, .read = read_lease},
    {"traffic", DRAFT_TRAFFIC, traffic_records_find, traffic_records_same_snapshot,
     traffic_records_write_snapshot, .read = traffic_records_read_snapshot},
    {TRAFFIC_RECORDS_STEP, DRAFT_TRAFFIC, .read = traffic_records_read_step,
     .write_log = traffic_records_write_log},
    {"inverse", DRAFT_LOG_PARTS, log_records_find_part, NULL, log_records_write_part,
     .read = log_records_read_part},
    {"change", DRAFT_LOG_ENTRIES, log_records_find_entry, NULL, log_records_write_entry,
     .read = log_records_read_entry},
};
const size_t record_kind_count = ARRAY_LENGTH(record_kinds);
