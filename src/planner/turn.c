/*
 * Resumes one zone's solve. Each turn that ends is stored with its limit, even one that found
 * nothing, so the placement alone says what is left to do after a restart or a takeover.
 */
#include "planner/turn.h"

#include <assert.h>
#include <math.h>
#include <string.h>

/* Any turn may move bytes, so a tiny time limit must not give a long series of short ones. */
#define SHORTEST_TURN 0.5 /* seconds */
/* Figures that differ by less than this share are equal. */
#define ROUNDING 1e-9

double turn_find_limit(const struct placement *placement, const struct solver_settings *settings,
                       double longest)
{
    /* The other algorithms would start again from nothing. */
    bool resumes = settings->algorithm == SOLVER_AUTO &&
                   strcmp(placement->algorithm, solver_algorithm_name(SOLVER_AUTO)) == 0;
    if (!resumes || !placement->cut_short || placement->last_turn >= longest)
        return 0;
    double last = placement->last_turn > 0 ? placement->last_turn : settings->time_limit;
    return fmin(fmax(2 * last, SHORTEST_TURN), longest);
}

static void finish_turn(void *object)
{
    round_clear(&((struct turn *)object)->round);
}

struct turn *turn_create(const struct ledger *snapshot, const char *zone,
                         const struct solver_settings *settings, double limit)
{
    assert(tree_has(&snapshot->placements, zone) && !tree_has(&snapshot->stale, zone));
    struct turn *turn = refcount_create(sizeof *turn, finish_turn);
    struct tree zones = {0};
    tree_put(&zones, zone, NULL);
    round_begin(&turn->round, snapshot, &zones);
    tree_clear(&zones);
    turn->settings = *settings;
    turn->settings.time_limit = limit;
    turn->settings.resumes = true;
    turn->settings.cancel = &turn->cancelled;
    turn->result = TURN_DROPPED;
    return turn;
}

static bool has_better_holders(const struct placement *found, const struct placement *previous)
{
    if (found->unplaced_pins.count != previous->unplaced_pins.count)
        return found->unplaced_pins.count < previous->unplaced_pins.count;
    return found->utility > previous->utility * (1 + ROUNDING);
}

/* With the figures that describe them, so that `moved` is still that of the last change. */
static void keep_holders(struct placement *found, const struct placement *previous)
{
    for (size_t i = 0; i < previous->node_count; i++)
        placement_assign(found, previous->nodes[i].id, previous->nodes[i].assignment);
    found->revision = previous->revision;
    found->utility = previous->utility;
    found->moved = previous->moved;
    found->dropped = previous->dropped;
    found->seconds = previous->seconds;
    struct id_set *pins = &found->unplaced_pins;
    pins->count = previous->unplaced_pins.count;
    pins->ids = arena_allocate(&found->arena, pins->count, sizeof *pins->ids);
    for (size_t i = 0; i < pins->count; i++)
        pins->ids[i] = arena_copy_text(&found->arena, previous->unplaced_pins.ids[i]);
}

static void keep_bound(struct placement *found, const struct placement *previous)
{
    found->bound = previous->bound;
    found->proof = arena_copy_text(&found->arena, previous->proof);
    for (size_t i = 0; i < found->node_count; i++) {
        const struct placement_node *old = placement_find(previous, found->nodes[i].id);
        found->nodes[i].price = old ? old->price : 0;
    }
}

enum turn_result turn_keep_best(struct placement *found, const struct placement *previous)
{
    bool improved = has_better_holders(found, previous);
    bool tightened = found->bound < previous->bound * (1 - ROUNDING);
    if (!improved)
        keep_holders(found, previous);
    if (!tightened)
        keep_bound(found, previous);
    found->bound = fmax(found->bound, found->utility);
    if (previous->guarantee > found->guarantee) {
        found->guarantee = previous->guarantee;
        found->no_guarantee = NULL;
    }
    return improved ? TURN_IMPROVED : tightened ? TURN_TIGHTENED : TURN_UNCHANGED;
}

void turn_solve(struct turn *turn)
{
    round_solve(&turn->round, &turn->settings);
    const struct zone_job *job = &turn->round.jobs[0];
    struct placement *found = job->placement;
    if (!found || atomic_load(&turn->cancelled))
        return;
    turn->result = turn_keep_best(found, job->previous);
    found->last_turn = turn->settings.time_limit;
    found->cut_short &= placement_gap(found->utility, found->bound) > turn->settings.gap;
}

bool turn_must_wait(const struct state *state, const struct placement *placement)
{
    for (size_t i = 0; i < placement->node_count; i++) {
        const char *id = placement->nodes[i].id;
        if (condition_keeps_share(state_condition(state, id)) ||
            (state_is_held_out(state, id) && !placement_is_short_of_time(placement)))
            return true;
    }
    return false;
}

void turn_publish(struct turn *turn, struct draft *draft)
{
    assert(turn->result != TURN_DROPPED);
    const struct zone_job *job = &turn->round.jobs[0];
    bool is_current = !tree_has(&draft->ledger->stale, job->zone) &&
                      tree_get(&draft->ledger->placements, job->zone) == job->previous &&
                      !turn_must_wait(draft->ledger->state, job->previous);
    if (is_current)
        round_publish(&turn->round, draft);
    if (!is_current || tree_count(&turn->round.fenced))
        turn->result = TURN_DROPPED;
}
