/* Writes placements as the public document, and saves and loads their stored form. */
#include "model/placement.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/units.h"
#include "json/reader.h"
#include "json/value.h"
#include "json/write.h"

#define WARNING_GAP 0.05

static void finish_placement(void *object)
{
    struct placement *placement = object;
    for (size_t i = 0; i < placement->node_count; i++)
        refcount_release(placement->nodes[i].assignment);
    refcount_release(placement->warm_start);
    arena_free(&placement->arena);
}

struct placement *placement_create(const char *zone, size_t node_count)
{
    struct placement *placement = refcount_create(sizeof *placement, finish_placement);
    placement->zone = arena_copy_text(&placement->arena, zone);
    placement->algorithm = "auto";
    placement->proof = "prices";
    placement->nodes = arena_allocate(&placement->arena, node_count, sizeof *placement->nodes);
    placement->node_count = node_count;
    return placement;
}

const struct placement_node *placement_find(const struct placement *placement, const char *node)
{
    if (!placement)
        return NULL;
    return bsearch(&node, placement->nodes, placement->node_count, sizeof *placement->nodes,
                   id_compare);
}

int64_t placement_moved(const struct placement *before, const struct placement *after)
{
    int64_t moved = 0;
    for (size_t i = 0; i < after->node_count; i++) {
        const struct placement_node *node = &after->nodes[i];
        const struct placement_node *old = placement_find(before, node->id);
        moved = units_add_bytes(moved,
                                assignment_moved(old ? old->assignment : NULL, node->assignment));
    }
    return moved;
}

int64_t placement_dropped(const struct placement *before, const struct placement *after)
{
    // NOLINTNEXTLINE(readability-suspicious-call-argument): the way back would move just those
    return before ? placement_moved(after, before) : 0;
}

int64_t placement_used(const struct placement *placement)
{
    int64_t used = 0;
    for (size_t i = 0; i < placement->node_count; i++)
        used = units_add_bytes(used, placement->nodes[i].assignment->used);
    return used;
}

double placement_gap(double utility, double bound)
{
    return bound > utility ? 1 - utility / bound : 0;
}

bool placement_is_short_of_time(const struct placement *placement)
{
    return placement->cut_short &&
           placement_gap(placement->utility, placement->bound) > WARNING_GAP;
}

struct placement_figures placement_describe(const struct placement *placement)
{
    struct placement_figures figures;
    char dropped[40] = "";
    if (placement->dropped)
        snprintf(dropped, sizeof dropped, "; %s dropped",
                 units_format_size(placement->dropped).text);
    snprintf(figures.text, sizeof figures.text, "utility %.6g, gap %.2f%%, %s moved, %.3f s%s",
             placement->utility, 100 * placement_gap(placement->utility, placement->bound),
             units_format_size(placement->moved).text, placement->seconds, dropped);
    return figures;
}

struct placement_warning placement_warn(const struct placement *placement)
{
    struct placement_warning warning;
    snprintf(warning.text, sizeof warning.text,
             "the solve ran out of time with a gap of %.1f%%; raise placement.time_limit",
             100 * placement_gap(placement->utility, placement->bound));
    return warning;
}

/* The members that a zone and the total of all zones have in common. */
static void write_summary(const struct placement *placement, struct buffer *out)
{
    json_write_key(out, "revision");
    json_write_integer(out, placement->revision);
    json_write_key(out, "algorithm");
    json_write_text(out, placement->algorithm);
    json_write_key(out, "utility");
    json_write_number(out, placement->utility);
    json_write_key(out, "bound");
    json_write_number(out, placement->bound);
    json_write_key(out, "gap");
    json_write_number(out, placement_gap(placement->utility, placement->bound));
    json_write_key(out, "proof");
    json_write_text(out, placement->proof);
    json_write_key(out, "guarantee");
    if (placement->guarantee > 0)
        json_write_number(out, placement->guarantee);
    else
        json_write_raw(out, "null");
    json_write_key(out, "no_guarantee");
    json_write_text(out, placement->no_guarantee);
    json_write_key(out, "seconds");
    json_write_number(out, placement->seconds);
    json_write_key(out, "moved");
    json_write_integer(out, placement->moved);
    json_write_key(out, "dropped");
    json_write_integer(out, placement->dropped);
    json_write_key(out, "unplaced_pins");
    id_set_write(&placement->unplaced_pins, out);
}

/* Leaves the zone's object open. */
static void begin_zone(const struct placement *placement, struct buffer *out)
{
    json_write_raw(out, "{\"zone\":");
    json_write_text(out, placement->zone);
    write_summary(placement, out);
}

static void write_total(const struct placement *const *zones, size_t count,
                        struct placement_totals totals, struct buffer *out)
{
    struct placement total = {.revision = totals.revision,
                              .algorithm = count ? zones[0]->algorithm : totals.algorithm,
                              .seconds = totals.seconds,
                              .dropped = totals.dropped,
                              .proof = "prices",
                              .no_guarantee = "no zone has a placement"};
    struct tree pins = {0};
    int64_t newest = 0;
    for (size_t z = 0; z < count; z++)
        newest = zones[z]->revision > newest ? zones[z]->revision : newest;
    for (size_t z = 0; z < count; z++) {
        const struct placement *zone = zones[z];
        total.utility += zone->utility;
        total.bound += zone->bound;
        total.seconds = fmax(total.seconds, zone->seconds);
        /* Only the zones of the latest replan count; the others keep the figure of an older one. */
        if (zone->revision == newest) {
            total.moved = units_add_bytes(total.moved, zone->moved);
            total.dropped = units_add_bytes(total.dropped, zone->dropped);
        }
        if (strcmp(zone->proof, "prices") != 0)
            total.proof = zone->proof;
        if (z == 0 || zone->guarantee < total.guarantee) {
            total.guarantee = zone->guarantee;
            total.no_guarantee = zone->no_guarantee;
        }
        for (size_t i = 0; i < zone->unplaced_pins.count; i++)
            tree_put(&pins, zone->unplaced_pins.ids[i], NULL);
    }
    struct id_set *all_pins = &total.unplaced_pins;
    all_pins->ids = memory_allocate(tree_count(&pins), sizeof *all_pins->ids);
    for (struct tree_cursor at = tree_first(&pins); at.key; tree_next(&at))
        all_pins->ids[all_pins->count++] = at.key;
    write_summary(&total, out);
    free(all_pins->ids);
    tree_clear(&pins);
}

static void write_node(const struct placement_node *node, const char *zone, struct buffer *out)
{
    json_write_raw(out, "\n{\"id\":");
    json_write_text(out, node->id);
    json_write_key(out, "zone");
    json_write_text(out, zone);
    json_write_key(out, "used");
    json_write_integer(out, node->assignment->used);
    json_write_key(out, "price");
    json_write_number(out, node->price);
    json_write_key(out, "items");
    assignment_write(node->assignment, out);
    buffer_add_char(out, '}');
}

/* The totals come first and each zone and node has a line, so that head and grep are of use. */
void placement_write(const struct placement *const *zones, size_t count,
                     struct placement_totals totals, struct buffer *out)
{
    json_write_raw(out, "{");
    write_total(zones, count, totals, out);
    json_write_raw(out, "\n\"zones\":[");
    for (size_t z = 0; z < count; z++) {
        json_write_raw(out, "\n");
        begin_zone(zones[z], out);
        buffer_add_char(out, '}');
    }
    buffer_add_text(out, "],\n\"nodes\":[");
    for (size_t z = 0; z < count; z++)
        for (size_t i = 0; i < zones[z]->node_count; i++)
            write_node(&zones[z]->nodes[i], zones[z]->zone, out);
    buffer_add_text(out, "]}");
}

static void save_optional(const struct placement *placement, struct buffer *out)
{
    if (placement->cut_short)
        json_write_raw(out, "\"cut_short\":true");
    if (placement->last_turn > 0) {
        json_write_key(out, "last_turn");
        json_write_number(out, placement->last_turn);
    }
    if (placement->search_skipped)
        json_write_raw(out, "\"search_skipped\":true");
    if (placement->held_back.count) {
        json_write_key(out, "held_back");
        id_set_write(&placement->held_back, out);
    }
}

void placement_save_head(const struct placement *placement, struct buffer *out)
{
    begin_zone(placement, out);
    save_optional(placement, out);
    json_write_raw(out, "\"prices\":{");
    for (size_t i = 0; i < placement->node_count; i++) {
        json_write_key(out, placement->nodes[i].id);
        json_write_number(out, placement->nodes[i].price);
    }
    buffer_add_text(out, "}}");
}

static bool load_lists(const json_t *pins, const json_t *prices, struct placement *placement,
                       struct error *error)
{
    struct id_map map = {0};
    if (!id_set_read(pins, &placement->arena, &placement->unplaced_pins, error))
        return error_in_key(error, "unplaced_pins");
    if (!id_map_read(prices, ID_MAP_BY_NODE, HUGE_VAL, &placement->arena, &map, error))
        return error_in_key(error, "prices");
    placement->node_count = map.count;
    for (size_t i = 0; i < map.count; i++)
        placement->nodes[i] =
            (struct placement_node){map.entries[i].id, map.entries[i].value, assignment_create()};
    return true;
}

static void load_guarantee(const json_t *head, struct placement *placement)
{
    const char *reason = json_string_value(json_object_get(head, "no_guarantee"));
    placement->guarantee = json_number_value(json_object_get(head, "guarantee"));
    if (placement->guarantee <= 0)
        placement->no_guarantee =
            arena_copy_text(&placement->arena, reason ? reason : "none was recorded");
}

static bool load_optional(const json_t *head, struct placement *placement, struct error *error)
{
    const json_t *held_back = json_object_get(head, "held_back");
    placement->cut_short = json_is_true(json_object_get(head, "cut_short"));
    placement->last_turn = json_number_value(json_object_get(head, "last_turn"));
    placement->dropped = json_integer_value(json_object_get(head, "dropped"));
    placement->search_skipped = json_is_true(json_object_get(head, "search_skipped"));
    return !held_back || id_set_read(held_back, &placement->arena, &placement->held_back, error) ||
           error_in_key(error, "held_back");
}

static struct placement *read_head(json_t *json, struct error *error)
{
    struct placement head = {0};
    json_int_t revision = 0;
    json_int_t moved = 0;
    json_t *pins = NULL;
    json_t *prices = NULL;
    json_error_t fault;
    if (json_unpack_ex(json, &fault, 0, "{ss sI ss sF sF ss sF sI so so}", "zone", &head.zone,
                       "revision", &revision, "algorithm", &head.algorithm, "utility",
                       &head.utility, "bound", &head.bound, "proof", &head.proof, "seconds",
                       &head.seconds, "moved", &moved, "unplaced_pins", &pins, "prices", &prices)) {
        error_set(error, ERROR_INVALID, "not a saved placement: %s", fault.text);
        return NULL;
    }
    struct placement *placement = placement_create(head.zone, json_object_size(prices));
    placement->revision = revision;
    placement->algorithm = arena_copy_text(&placement->arena, head.algorithm);
    placement->proof = arena_copy_text(&placement->arena, head.proof);
    placement->utility = head.utility;
    placement->bound = head.bound;
    placement->seconds = head.seconds;
    placement->moved = moved;
    load_guarantee(json, placement);
    if (load_lists(pins, prices, placement, error) && load_optional(json, placement, error))
        return placement;
    refcount_release(placement);
    return NULL;
}

struct placement *placement_load_head(const char *text, size_t length, struct error *error)
{
    json_t *json = json_reader_load(text, length, error);
    struct placement *placement = json ? read_head(json, error) : NULL;
    json_decref(json);
    return placement;
}

bool placement_assign(struct placement *placement, const char *node,
                      const struct assignment *assignment)
{
    const struct placement_node *found = placement_find(placement, node);
    if (!found)
        return false;
    const struct assignment *old = found->assignment;
    placement->nodes[found - placement->nodes].assignment = refcount_retain(assignment);
    refcount_release(old);
    return true;
}
