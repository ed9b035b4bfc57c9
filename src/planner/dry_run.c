/* Solves an update on a throw-away draft, and writes what would move. */
#include "planner/dry_run.h"

#include <string.h>

#include "base/memory.h"
#include "base/units.h"
#include "ledger/plan_builder.h"
#include "ledger/reporting.h"
#include "ledger/updating.h"
#include "json/write.h"

/* Bytes are doubles, since a sum over nodes may pass 2^63. */
struct amount {
    double bytes;
    size_t count;
};

struct moves {
    struct amount added, removed;
    struct buffer *out;
};

bool dry_run_solve(struct dry_run *dry_run, const struct ledger *base, const struct update *update,
                   const struct solver_settings *settings, struct error *error)
{
    *dry_run = (struct dry_run){0};
    if (!change_apply(base->state, update, &dry_run->change, error))
        return false;
    struct draft *draft = &dry_run->draft;
    draft_begin(draft, base);
    updating_apply(draft, &dry_run->change);
    /* planner/liveness.c would do this as soon as the write was committed. */
    for (struct tree_cursor at = tree_first(&dry_run->change.heard); at.key; tree_next(&at))
        reporting_set_silent(draft, at.key, false);
    plan_builder_finish(draft);
    round_begin(&dry_run->round, draft->ledger, &draft->ledger->stale);
    round_solve(&dry_run->round, settings);
    return true;
}

void dry_run_clear(struct dry_run *dry_run)
{
    round_clear(&dry_run->round);
    draft_clear(&dry_run->draft);
    change_free(&dry_run->change);
}

/* The items of `from` that `other` lacks, or has in another version. Either may be NULL. */
static struct assignment *subtract(const struct placement_node *from,
                                   const struct placement_node *other)
{
    struct assignment *rest = assignment_create();
    const struct assignment *known = other ? other->assignment : NULL;
    for (size_t g = 0; from && from->assignment != known && g < from->assignment->group_count;
         g++) {
        const struct assignment_group *group = &from->assignment->groups[g];
        for (size_t i = 0; i < group->count; i++) {
            const struct item *item = assignment_item(from->assignment, group, i);
            const struct item *twin = assignment_find(known, group->content->id, item->id);
            if (!twin || !item_same_bytes(twin, item))
                assignment_add(rest, group->content, from->assignment->items[group->first + i]);
        }
    }
    return rest;
}

/* Leaves the object open. */
static void begin_amount(const char *name, struct amount amount, struct buffer *out)
{
    json_write_key(out, name);
    buffer_add_format(out, "{\"bytes\":%.0f,\"count\":%zu", amount.bytes, amount.count);
}

static void write_items(const char *name, const struct assignment *items, struct amount *total,
                        struct buffer *out)
{
    begin_amount(name, (struct amount){(double)items->used, items->item_count}, out);
    json_write_key(out, "items");
    assignment_write(items, out);
    buffer_add_char(out, '}');
    total->bytes += (double)items->used;
    total->count += items->item_count;
}

static void write_node_moves(struct moves *moves, const char *zone, const char *id,
                             const struct placement_node *before,
                             const struct placement_node *after)
{
    struct assignment *added = subtract(after, before);
    struct assignment *removed = subtract(before, after);
    if (added->item_count || removed->item_count) {
        json_write_raw(moves->out, "\n{\"id\":");
        json_write_text(moves->out, id);
        json_write_key(moves->out, "zone");
        json_write_text(moves->out, zone);
        write_items("added", added, &moves->added, moves->out);
        write_items("removed", removed, &moves->removed, moves->out);
        buffer_add_char(moves->out, '}');
    }
    refcount_release(added);
    refcount_release(removed);
}

static void write_zone_moves(struct moves *moves, const struct placement *before,
                             const struct placement *after)
{
    for (size_t i = 0; i < after->node_count; i++) {
        const struct placement_node *node = &after->nodes[i];
        write_node_moves(moves, after->zone, node->id, placement_find(before, node->id), node);
    }
    for (size_t i = 0; before && i < before->node_count; i++)
        if (!placement_find(after, before->nodes[i].id))
            write_node_moves(moves, after->zone, before->nodes[i].id, &before->nodes[i], NULL);
}

static void write_moves(const struct dry_run *dry_run, struct buffer *out)
{
    struct moves moves = {.out = out};
    json_write_raw(out, "\n\"moves\":{\"nodes\":[");
    for (size_t i = 0; i < dry_run->round.count; i++) {
        const struct zone_job *job = &dry_run->round.jobs[i];
        if (job->placement)
            write_zone_moves(&moves, tree_get(&dry_run->draft.base->placements, job->zone),
                             job->placement);
    }
    buffer_add_char(out, ']');
    begin_amount("added", moves.added, out);
    buffer_add_char(out, '}');
    begin_amount("removed", moves.removed, out);
    buffer_add_text(out, "}}");
}

static void write_unsolved(const struct round *round, struct buffer *out)
{
    json_write_raw(out, "\"unsolved\":[");
    for (size_t i = 0; i < round->count; i++) {
        if (round->jobs[i].placement)
            continue;
        json_write_raw(out, "{\"zone\":");
        json_write_text(out, round->jobs[i].zone);
        json_write_key(out, "error");
        json_write_text(out, round->jobs[i].message);
        buffer_add_char(out, '}');
    }
    buffer_add_char(out, ']');
}

static void write_outcome(const struct dry_run *dry_run, struct buffer *out)
{
    const struct change *change = &dry_run->change;
    double before = 0;
    for (struct tree_cursor at = tree_first(&dry_run->draft.base->placements); at.key;
         tree_next(&at))
        before += ((const struct placement *)at.value)->utility;
    json_write_raw(out, "\n\"dry_run\":true,\"changes_input\":");
    json_write_raw(out, change_is_empty(change) ? "false" : "true");
    json_write_key(out, "needs_force");
    json_write_raw(out, dry_run->needs_force ? "true" : "false");
    json_write_key(out, "utility_before");
    json_write_number(out, before);
    json_write_key(out, "warnings");
    json_write_integer(out, (int64_t)change->warnings);
    json_write_key(out, "first_warning");
    json_write_text(out, change->first_warning);
    write_unsolved(&dry_run->round, out);
}

static struct tree gather_placements(const struct dry_run *dry_run)
{
    struct tree placements = tree_copy(&dry_run->draft.base->placements);
    for (size_t i = 0; i < dry_run->round.count; i++) {
        const struct placement *solved = dry_run->round.jobs[i].placement;
        if (solved && solved->node_count)
            tree_put(&placements, solved->zone, solved);
        else if (solved)
            tree_remove(&placements, solved->zone);
    }
    return placements;
}

static int64_t sum_emptied_zones(const struct round *round)
{
    int64_t sum = 0;
    for (size_t i = 0; i < round->count; i++) {
        const struct placement *solved = round->jobs[i].placement;
        if (solved && !solved->node_count)
            sum = units_add_bytes(sum, solved->dropped);
    }
    return sum;
}

/* Borrows all but the count of references, which other threads change, and the arena. */
static void view_placement(struct placement *view, const struct placement *placement)
{
    size_t start = offsetof(struct placement, zone);
    memcpy((char *)view + start, (const char *)placement + start, sizeof *view - start);
}

static void write_placement(const struct dry_run *dry_run, const char *algorithm,
                            struct buffer *out)
{
    const struct ledger *base = dry_run->draft.base;
    struct tree placements = gather_placements(dry_run);
    struct placement *views = memory_allocate(tree_count(&placements), sizeof *views);
    const struct placement **zones = memory_allocate(tree_count(&placements), sizeof(void *));
    size_t count = 0;
    for (struct tree_cursor at = tree_first(&placements); at.key; tree_next(&at), count++) {
        struct placement *view = &views[count];
        view_placement(view, at.value);
        view->revision = base->state->revision;
        /* What a zone's last solve moved is no effect of this update. */
        if (at.value == tree_get(&base->placements, at.key)) {
            view->moved = view->dropped = 0;
            view->seconds = 0;
        }
        zones[count] = view;
    }
    struct placement_totals totals = {.revision = base->state->revision,
                                      .algorithm = algorithm,
                                      .dropped = sum_emptied_zones(&dry_run->round)};
    placement_write(zones, count, totals, out);
    free(zones);
    free(views);
    tree_clear(&placements);
}

void dry_run_write(const struct dry_run *dry_run, const char *algorithm, struct buffer *out)
{
    write_placement(dry_run, algorithm, out);
    out->data[--out->length] = '\0'; /* opens the object again */
    write_outcome(dry_run, out);
    write_moves(dry_run, out);
    buffer_add_text(out, "}\n");
}
