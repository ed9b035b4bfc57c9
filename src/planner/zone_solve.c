/* Poses zones to the solver, and turns its solutions into placements. */
#include "planner/zone_solve.h"

#include <stdio.h>

#include "base/clock.h"
#include "base/memory.h"
#include "planner/zone_history.h"

/*
 * The price of a node with room to spare only approaches 0. Below this it is shown as 0, which
 * changes the bound that the prices prove by a billionth at most, wherever the items are.
 */
static double negligible_price(const struct instance *instance, double bound)
{
    double gigabytes = 0;
    for (uint32_t item = 0; item < instance->item_count; item++)
        gigabytes += (double)instance->items[item].size / INSTANCE_GB * instance->node_count;
    for (uint32_t node = 0; node < instance->node_count; node++)
        gigabytes += (double)instance->nodes[node].capacity / INSTANCE_GB;
    return gigabytes > 0 ? 1e-9 * bound / gigabytes : 0;
}

/* An item of a content, both by index. */
struct placed_copy {
    uint32_t content, item;
};

/* Sorts the copies by node, then content, then item. A node's begin at `first[node]`. */
static struct placed_copy *sort_by_node(const struct instance *instance,
                                        const struct solution *solution, uint32_t *first)
{
    uint32_t total = solution->first_holder[instance->item_count];
    for (uint32_t copy = 0; copy < total; copy++)
        first[solution->holders[copy]]++;
    for (uint32_t node = 0; node < instance->node_count; node++)
        first[node + 1] += first[node];
    struct placed_copy *copies = memory_resize(NULL, total, sizeof *copies);
    for (uint32_t content = instance->content_count; content-- > 0;) {
        struct span items = instance->contents[content].items;
        const uint32_t *first_holder = &solution->first_holder[items.first];
        for (uint32_t item = items.count; item-- > 0;)
            for (uint32_t copy = first_holder[item]; copy < first_holder[item + 1]; copy++)
                copies[--first[solution->holders[copy]]] = (struct placed_copy){content, item};
    }
    return copies;
}

/* Whether the assignment has just these copies, of the very same versions of their contents. */
static bool has_copies(const struct assignment *assignment, const struct zone_instance *zone,
                       const struct placed_copy *copies, uint32_t count)
{
    if (assignment->item_count != count)
        return false;
    for (size_t g = 0; g < assignment->group_count; g++) {
        const struct assignment_group *group = &assignment->groups[g];
        for (uint32_t k = group->first; k < group->first + group->count; k++)
            if (zone->contents[copies[k].content] != group->content ||
                copies[k].item != assignment->items[k])
                return false;
    }
    return true;
}

/*
 * Gives the old assignment, if any, where nothing has changed. From here on that is known by its
 * address, so it is not compared, planned or stored again.
 */
static const struct assignment *make_assignment(const struct assignment *old,
                                                const struct zone_instance *zone,
                                                const struct placed_copy *copies, uint32_t count)
{
    if (old && has_copies(old, zone, copies, count))
        return refcount_retain(old);
    struct assignment *made = assignment_create();
    for (uint32_t k = 0; k < count; k++)
        assignment_add(made, zone->contents[copies[k].content], copies[k].item);
    if (!old || !assignment_equal(old, made))
        return made;
    refcount_release(made);
    return refcount_retain(old);
}

static void assign_items(struct placement *placement, const struct placement *previous,
                         const struct zone_instance *zone, const struct solution *solution)
{
    const struct instance *instance = zone->instance;
    uint32_t *first = memory_allocate((size_t)instance->node_count + 1, sizeof *first);
    struct placed_copy *copies = sort_by_node(instance, solution, first);
    double negligible = negligible_price(instance, solution->bound);
    for (uint32_t node = 0; node < instance->node_count; node++) {
        const char *id = zone->nodes[node]->id;
        const struct placement_node *old = placement_find(previous, id);
        placement->nodes[node] = (struct placement_node){
            .id = arena_copy_text(&placement->arena, id),
            .price = solution->prices[node] < negligible ? 0 : solution->prices[node],
            .assignment = make_assignment(old ? old->assignment : NULL, zone, copies + first[node],
                                          first[node + 1] - first[node]),
        };
    }
    free(copies);
    free(first);
}

static bool is_unplaced_pin(const struct instance *instance, const struct solution *solution,
                            uint32_t index)
{
    const struct instance_content *content = &instance->contents[index];
    return content->rules.pinned && solution_copies(solution, content->items.first) == 0;
}

static bool is_held_back(const struct instance *instance, const struct solution *solution,
                         uint32_t index)
{
    (void)instance;
    return solution->held_back && solution->held_back[index];
}

static struct id_set list_contents(struct arena *arena, const struct zone_instance *zone,
                                   const struct solution *solution,
                                   bool (*is_listed)(const struct instance *,
                                                     const struct solution *, uint32_t))
{
    const struct instance *instance = zone->instance;
    size_t count = 0;
    for (uint32_t i = 0; i < instance->content_count; i++)
        count += is_listed(instance, solution, i);
    struct id_set set = {.ids = arena_allocate(arena, count, sizeof *set.ids)};
    for (uint32_t i = 0; i < instance->content_count; i++)
        if (is_listed(instance, solution, i))
            set.ids[set.count++] = arena_copy_text(arena, zone->contents[i]->id);
    return set;
}

static struct placement *make_placement(const struct zone_job *job,
                                        const struct zone_instance *zone,
                                        const struct solution *solution)
{
    struct placement *placement = placement_create(job->zone, zone->instance->node_count);
    placement->utility = solution->utility;
    placement->bound = solution->bound;
    placement->seconds = solution->seconds;
    placement->cut_short = solution->cut_short;
    placement->warm_start = refcount_retain(solution->warm_start);
    /* Against the room that the input states, the prices would prove a higher bound. */
    bool is_checkable = solution->proof == SOLUTION_PROOF_PRICES && !zone->narrowed;
    placement->proof = is_checkable ? "prices" : "search";
    placement->guarantee = solution->guarantee;
    placement->no_guarantee = solution->no_guarantee;
    assign_items(placement, job->previous, zone, solution);
    placement->unplaced_pins = list_contents(&placement->arena, zone, solution, is_unplaced_pin);
    placement->held_back = list_contents(&placement->arena, zone, solution, is_held_back);
    placement->search_skipped = solution->search_skipped;
    placement->moved = placement_moved(job->previous, placement);
    placement->dropped = placement_dropped(job->previous, placement);
    return placement;
}

static struct zone_instance *pose_zone(const struct state *state, const struct zone_job *job,
                                       struct history *history)
{
    if (!job->is_live)
        return zone_instance_create(state, job->zone, NULL);
    struct lookup held = {0};
    zone_history_list_contents(state, job->zone, job->previous, &held);
    struct zone_instance *zone = zone_instance_follow(state, job->zone, &held, job->previous);
    lookup_free(&held);
    *history = zone_history_create(zone, job->previous, job->displacements);
    return zone;
}

double zone_solve(const struct state *state, struct zone_job *jobs, size_t count,
                  const struct solver_settings *settings)
{
    struct zone_instance **zones = memory_allocate(count, sizeof(struct zone_instance *));
    struct history *histories = memory_allocate(count, sizeof *histories);
    struct solver_job *solves = memory_allocate(count, sizeof *solves);
    for (size_t i = 0; i < count; i++) {
        zones[i] = pose_zone(state, &jobs[i], &histories[i]);
        solves[i].instance = zones[i]->instance;
        solves[i].history = jobs[i].is_live ? &histories[i] : NULL;
    }
    double start = clock_monotonic();
    if (count)
        solver_solve(solves, count, settings);
    double seconds = clock_monotonic() - start;

    for (size_t i = 0; i < count; i++) {
        struct zone_job *job = &jobs[i];
        job->status = solves[i].status;
        job->placement = NULL;
        snprintf(job->message, sizeof job->message, "%s", solves[i].message);
        if (job->status == SOLVER_SOLVED) {
            job->placement = make_placement(job, zones[i], solves[i].solution);
            job->placement->revision = state->revision;
            job->placement->algorithm = solver_algorithm_name(settings->algorithm);
        }
        solution_free(solves[i].solution);
        zone_history_release(&histories[i]);
        zone_instance_free(zones[i]);
    }
    free(solves);
    free(histories);
    free(zones);
    return seconds;
}
