/*
 * A write is judged by its effect, not by the fields that it names: a client may repeat what is
 * stored, and cannot clear a field by leaving it out of a PUT.
 */
#include "model/scope.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/units.h"
#include "model/schema.h"

/* Rates that add up to the limit may pass it by rounding. */
#define ROUNDING 1e-12
#define NO_ENTRY SIZE_MAX

/* What an agent sends. `zone` has a rule of its own. */
static const char *const room_fields[] = {"id",        "capacity", "zone", "kind",
                                          "serve_url", "holds",    "ttl",  "fill"};

static bool allows_zone(const struct scope *scope, const char *zone)
{
    return !scope->zones.count || globs_match(&scope->zones, zone);
}

bool scope_covers(const struct scope *scope, const struct node *node)
{
    return !scope || (globs_match(&scope->nodes, node->id) && allows_zone(scope, node->zone));
}

bool scope_check_node(const struct scope *scope, const struct state *state, const char *id,
                      struct error *error)
{
    if (!scope)
        return true;
    const struct node *node = state ? state_node(state, id) : NULL;
    if (!globs_match(&scope->nodes, id))
        return error_set(error, ERROR_FORBIDDEN, "this token does not cover the node \"%s\"", id);
    return !node || allows_zone(scope, node->zone) ||
           error_set(error, ERROR_FORBIDDEN, "node \"%s\" is outside this token's zones", id);
}

bool scope_check_update(const struct update *update, const struct state *state, struct error *error)
{
    const struct update_part *nodes = &update->parts[OBJECT_NODE];
    for (size_t i = 0; i < nodes->count; i++) {
        if (scope_check_node(update->scope, state, nodes->entries[i].id, error))
            continue;
        if (!update->single)
            error_in_key(error, "id");
        return update_locate_error(update, OBJECT_NODE, i, error);
    }
    /* Removals are a set, so their places in the list are not known. */
    for (size_t i = 0; i < nodes->removals.count; i++) {
        if (scope_check_node(update->scope, state, nodes->removals.ids[i], error))
            continue;
        if (update->single)
            return false;
        error_in_key(error, "nodes");
        return error_in_key(error, "remove");
    }
    return true;
}

bool scope_check_traffic(const struct scope *scope, const struct state *state,
                         const struct traffic_batch *batch, struct error *error)
{
    for (size_t i = 0; i < batch->count; i++) {
        if (scope_check_node(scope, state, batch->reports[i].node, error))
            continue;
        error_in_key(error, "node");
        error_in_index(error, i);
        return error_in_key(error, "reports");
    }
    return true;
}

static bool check_zone(const struct scope *scope, const struct node *stored,
                       const struct node *after, struct error *error)
{
    if (scope->only_room && stored && strcmp(stored->zone, after->zone) != 0) {
        error_set(error, ERROR_FORBIDDEN,
                  "a token with the role node cannot move node \"%s\" from zone \"%s\" to \"%s\"",
                  after->id, stored->zone, after->zone);
        return error_in_key(error, "zone");
    }
    if (allows_zone(scope, after->zone))
        return true;
    struct buffer zones = {0};
    for (size_t i = 0; i < scope->zones.count; i++)
        buffer_add_format(&zones, "%s\"%s\"", i ? ", " : "", scope->zones.texts[i]);
    error_set(error, ERROR_FORBIDDEN,
              "node \"%s\" would be in zone \"%s\", but this token's zones are %s", after->id,
              after->zone, zones.data);
    buffer_free(&zones);
    return error_in_key(error, "zone");
}

static bool is_room_field(const struct field *field)
{
    for (size_t i = 0; i < ARRAY_LENGTH(room_fields); i++)
        if (strcmp(field->name, room_fields[i]) == 0)
            return true;
    return false;
}

static bool check_room(const struct node *stored, const struct update_entry *entry,
                       const struct node *after, struct error *error)
{
    for (size_t i = 0; i < node_schema.field_count; i++) {
        const struct field *field = &node_schema.fields[i];
        bool is_given = schema_is_given(&node_schema, entry->given, field->offset);
        /* model/trust.h keeps the trust that a PUT leaves out. */
        bool is_kept = !is_given && field->offset == offsetof(struct node, trust);
        if (is_room_field(field) || is_kept ||
            schema_field_equal(field, stored ? stored : node_schema.defaults, after))
            continue;
        error_set(error, ERROR_FORBIDDEN,
                  "a token with the role node cannot change the %s of node \"%s\"; %s", field->name,
                  after->id, is_given ? "leave it out" : "PUT would clear it, so use PATCH");
        return error_in_key(error, field->name);
    }
    return true;
}

static bool check_push_url(const struct scope *scope, const struct node *stored,
                           const struct node *after, struct error *error)
{
    if (!scope->limits_pushes || !after->push_url || node_pushes_to(stored, after->push_url))
        return true;
    for (size_t i = 0; i < scope->push_urls.count; i++)
        if (node_pushes_to(after, scope->push_urls.texts[i]))
            return true;
    error_set(error, ERROR_FORBIDDEN, "this URL is not among the token's push_urls");
    return error_in_key(error, "push_url");
}

bool scope_check_entry(const struct scope *scope, const struct node *stored,
                       const struct update_entry *entry, const struct node *after,
                       struct error *error)
{
    return !scope || (check_zone(scope, stored, after, error) &&
                      (!scope->only_room || check_room(stored, entry, after, error)) &&
                      check_push_url(scope, stored, after, error));
}

struct scope_totals {
    const struct scope *scope;
    double nodes;
    long double demand, capacity;
};

static void add_node(const void *value, void *context)
{
    const struct node *node = value;
    struct scope_totals *totals = context;
    totals->nodes++;
    totals->demand += node->demand ? node->demand->sum : 0;
    totals->capacity += (long double)node->capacity;
}

static void add_zone(const void *value, void *context)
{
    struct scope_totals *totals = context;
    globs_visit(&totals->scope->nodes, &((const struct zone *)value)->nodes, add_node, totals);
}

static struct scope_totals add_up(const struct scope *scope, const struct state *state)
{
    struct scope_totals totals = {.scope = scope};
    if (scope->zones.count)
        globs_visit(&scope->zones, &state->zones, add_zone, &totals);
    else
        globs_visit(&scope->nodes, &state->nodes, add_node, &totals);
    return totals;
}

/* Any one rate, so that a total which is already too high cannot be moved to other contents. */
static bool raises_demand(const struct node *before, const struct node *after)
{
    if (before->demand == after->demand)
        return false;
    const struct id_map *rates = node_demand(after);
    for (size_t i = 0; i < rates->count; i++)
        if (rates->entries[i].value > id_map_get(node_demand(before), rates->entries[i].id))
            return true;
    return false;
}

static bool raises_capacity(const struct node *before, const struct node *after)
{
    return after->capacity > before->capacity;
}

/* The first entry for which the test holds. A node that changes zone counts as new. */
static size_t find_raised(const struct update_part *nodes, const struct state *before,
                          const struct state *after,
                          bool (*raises)(const struct node *before, const struct node *after))
{
    for (size_t i = 0; i < nodes->count; i++) {
        const struct node *was = state_node(before, nodes->entries[i].id);
        const struct node *is = state_node(after, nodes->entries[i].id);
        if (raises(was && strcmp(was->zone, is->zone) == 0 ? was : node_schema.defaults, is))
            return i;
    }
    return NO_ENTRY;
}

bool scope_check_totals(const struct update *update, const struct state *before,
                        const struct state *after, struct error *error)
{
    const struct scope *scope = update->scope;
    if (!scope)
        return true;
    const struct update_part *nodes = &update->parts[OBJECT_NODE];
    size_t asking =
        isinf(scope->max_demand) ? NO_ENTRY : find_raised(nodes, before, after, raises_demand);
    size_t growing =
        isinf(scope->max_capacity) ? NO_ENTRY : find_raised(nodes, before, after, raises_capacity);
    if (asking == NO_ENTRY && growing == NO_ENTRY)
        return true;
    struct scope_totals totals = add_up(scope, after);
    if (asking != NO_ENTRY && totals.demand > scope->max_demand * (1 + ROUNDING)) {
        error_set(error, ERROR_FORBIDDEN,
                  "this token's nodes would ask for %.12Lg requests an hour in all, but its "
                  "max_demand is %.12g",
                  totals.demand, scope->max_demand);
        error_in_key(error, "demand");
        return update_locate_error(update, OBJECT_NODE, asking, error);
    }
    if (growing != NO_ENTRY && totals.capacity > scope->max_capacity) {
        error_set(error, ERROR_FORBIDDEN,
                  "this token's nodes would have %.0Lf bytes in all, but its max_capacity is %s",
                  totals.capacity, units_format_size((int64_t)scope->max_capacity).text);
        error_in_key(error, "capacity");
        return update_locate_error(update, OBJECT_NODE, growing, error);
    }
    return true;
}

double scope_share_demand(const struct scope *scope, const struct state *state)
{
    if (!scope || isinf(scope->max_demand))
        return INFINITY;
    return scope->max_demand / fmax(1, add_up(scope, state).nodes);
}
