/* Builds the state that a daemon would have, and calls the daemon's own forecast and solver. */
#include "replay/planning.h"

#include "base/memory.h"
#include "ledger/zone_forecast.h"
#include "planner/zone_solve.h"

struct item_demand {
    uint32_t node, item;
    double bytes;
};

struct replayed_zone {
    const char *name;
    struct span nodes;
    const struct placement *placement; /* one reference, or NULL */
};

struct replay_planning {
    const struct replay_library *library;
    const struct replay_network *network;
    struct replay_disks *disks;
    struct replay_effort *effort;
    struct state *state;
    struct replayed_zone *zones;
    size_t zone_count;
    struct item_demand *demands; /* since the last renewal */
    size_t count, reserved;
};

struct replay_planning *replay_planning_create(const struct replay_trace *trace,
                                               const struct replay_network *network,
                                               struct replay_disks *disks,
                                               struct replay_effort *effort)
{
    struct replay_planning *planning = memory_allocate(1, sizeof *planning);
    *planning = (struct replay_planning){
        .library = &trace->library,
        .network = network,
        .disks = disks,
        .effort = effort,
        .state = state_copy(network->state),
        .zones = memory_allocate(tree_count(&network->state->zones), sizeof *planning->zones)};
    planning->demands = memory_reserve(NULL, &planning->reserved, 1, sizeof *planning->demands);
    for (uint32_t first = 0; first < network->count; first += network->nodes[first].zone.count)
        planning->zones[planning->zone_count++] = (struct replayed_zone){
            .name = network->nodes[first].node->zone, .nodes = network->nodes[first].zone};
    return planning;
}

void replay_planning_free(struct replay_planning *planning)
{
    for (size_t i = 0; i < planning->zone_count; i++)
        refcount_release(planning->zones[i].placement);
    refcount_release(planning->state);
    free(planning->zones);
    free(planning->demands);
    free(planning);
}

static int compare_demands(const void *left, const void *right)
{
    const struct item_demand *one = left, *other = right;
    if (one->node != other->node)
        return one->node < other->node ? -1 : 1;
    return (one->item > other->item) - (one->item < other->item);
}

static void merge_demands(struct replay_planning *planning)
{
    struct item_demand *demands = planning->demands;
    qsort(demands, planning->count, sizeof *demands, compare_demands);
    size_t kept = 0;
    for (size_t i = 0; i < planning->count; i++)
        if (kept && compare_demands(&demands[kept - 1], &demands[i]) == 0)
            demands[kept - 1].bytes += demands[i].bytes;
        else
            demands[kept++] = demands[i];
    planning->count = kept;
}

void replay_planning_count(struct replay_planning *planning, const struct replay_read *read)
{
    struct span owners = planning->library->files[read->file].owners;
    for (uint32_t k = owners.first; k < owners.first + owners.count; k++) {
        if (planning->count == planning->reserved) {
            merge_demands(planning);
            planning->demands = memory_reserve(planning->demands, &planning->reserved,
                                               2 * planning->count, sizeof *planning->demands);
        }
        planning->demands[planning->count++] = (struct item_demand){
            read->node, planning->library->numbers[k], read->bytes / owners.count};
    }
}

static struct traffic_count make_count(const struct replay_planning *planning,
                                       const struct item_demand *demand)
{
    const struct replay_library *library = planning->library;
    const struct replay_item *item = &library->items[demand->item];
    struct traffic_count count = {.content = library->contents.keys[item->content],
                                  .bytes = demand->bytes};
    if (!library->catalogue) {
        count.request_bytes = (double)library->files[library->numbers[item->files.first]].size;
        return count;
    }
    const struct content *content = state_content(library->catalogue, count.content);
    count.item = content->items->count > 1 ? content->items->items[item->index].id : NULL;
    count.request_bytes = content_request_bytes(content);
    return count;
}

/* Most names of a large log are asked for once. What the forecast drops needs no content. */
static void add_contents(struct replay_planning *planning, const struct zone_forecast *forecast,
                         size_t first, size_t end)
{
    const struct replay_library *library = planning->library;
    for (size_t i = first; !library->catalogue && i < end; i++) {
        uint32_t number = library->items[planning->demands[i].item].content;
        const char *id = library->contents.keys[number];
        if (state_content(planning->state, id) || !zone_forecast_has_content(forecast, id))
            continue;
        const struct content *content = replay_library_make_content(library, number);
        state_put_content(planning->state, content);
        refcount_release(content);
    }
}

void replay_planning_renew(struct replay_planning *planning, double start, double end)
{
    merge_demands(planning);
    struct traffic_count *counts = memory_allocate(planning->count, sizeof *counts);
    struct traffic_sample *samples = memory_allocate(planning->network->count, sizeof *samples);
    size_t next = 0;
    for (const struct replayed_zone *zone = planning->zones;
         zone < planning->zones + planning->zone_count; zone++) {
        size_t first = next;
        for (uint32_t node = zone->nodes.first; node < zone->nodes.first + zone->nodes.count;
             node++) {
            samples[node] = (struct traffic_sample){.node = planning->network->nodes[node].node->id,
                                                    .start = start,
                                                    .end = end,
                                                    .counts = &counts[next]};
            for (; next < planning->count && planning->demands[next].node == node; next++) {
                counts[next] = make_count(planning, &planning->demands[next]);
                samples[node].count++;
            }
        }
        const struct zone_forecast *last = tree_get(&planning->state->forecasts, zone->name);
        if (!last && next == first)
            continue;
        const struct zone_forecast *forecast =
            zone_forecast_renew(last, &samples[zone->nodes.first], zone->nodes.count, end);
        tree_put(&planning->state->forecasts, zone->name, forecast);
        add_contents(planning, forecast, first, next);
        refcount_release(forecast);
    }
    planning->count = 0;
    free(samples);
    free(counts);
}

static void take_inventories(struct replay_planning *planning)
{
    for (uint32_t number = 0; number < planning->network->count; number++) {
        const struct inventory *holds = replay_disks_take_inventory(planning->disks, number);
        if (!holds)
            continue;
        const struct node *model = planning->network->nodes[number].node;
        struct node *node = schema_merge(&node_schema, model, model, 0);
        node->holds = holds;
        state_put_node(planning->state, node);
        refcount_release(node);
    }
}

/* Takes over the placements of the jobs, which are in the order of the zones. */
static bool publish(struct replay_planning *planning, const struct zone_job *jobs, size_t count,
                    double time, struct error *error)
{
    bool is_solved = true, is_short = false;
    struct replayed_zone *zone = planning->zones;
    for (const struct zone_job *job = jobs; job < jobs + count; job++) {
        while (zone->name != job->zone)
            zone++;
        if (job->status != SOLVER_SOLVED) {
            is_solved = error_set(error, ERROR_SYSTEM, "zone \"%s\": %s", job->zone, job->message);
            continue;
        }
        refcount_release(zone->placement);
        zone->placement = job->placement;
        is_short |= placement_is_short_of_time(zone->placement);
        replay_disks_follow(planning->disks, zone->placement, time);
    }
    planning->effort->short_of_time += is_short;
    return is_solved;
}

bool replay_planning_solve(struct replay_planning *planning, const struct solver_settings *settings,
                           double time, struct error *error)
{
    take_inventories(planning);
    struct zone_job *jobs = memory_allocate(planning->zone_count, sizeof *jobs);
    size_t count = 0;
    for (size_t i = 0; i < planning->zone_count; i++) {
        const struct replayed_zone *zone = &planning->zones[i];
        if (!zone->placement || tree_has(&planning->state->forecasts, zone->name))
            jobs[count++] =
                (struct zone_job){.zone = zone->name, .previous = zone->placement, .is_live = true};
    }
    planning->state->revision++;
    planning->effort->solving += zone_solve(planning->state, jobs, count, settings);
    bool is_solved = publish(planning, jobs, count, time, error);
    free(jobs);
    return is_solved;
}
