/* Stores planned files, by prefetching or as requests pass, and evicts the others for room. */
#include "replay/disks.h"

#include <assert.h>
#include <math.h>

#include "base/memory.h"
#include "model/pair.h"

#define MINUTE 60.0
#define DAY (MINUTE * FILL_MODE_MINUTES_PER_DAY)

/* Eviction moves the planned copies that it meets aside, so that it meets them once for each plan.
 */
enum {
    RECENT,
    PASSED_OVER,
};

struct planned_disk {
    const struct assignment *plan; /* one reference, or NULL */
    struct tree whole;             /* the pairs of a content and an item that it has all of */
    bool is_reported;
};

struct replay_disks {
    const struct replay_trace *trace;
    const struct replay_network *network;
    struct replay_score *score;
    struct replay_copies held;
    struct replay_copies planned; /* a copy's count is the planned items that have its file */
    struct planned_disk *nodes;
    double next_opening; /* of any node's window */
};

static double find_opening(const struct fill_mode *fill, double after)
{
    if (fill->timing != FILL_IN_WINDOW)
        return INFINITY;
    return (floor((after - fill->start * MINUTE) / DAY) + 1) * DAY + fill->start * MINUTE;
}

static bool prefetches(const struct fill_mode *fill, double time)
{
    return fill_mode_prefetches(fill, (int)((time - floor(time / DAY) * DAY) / MINUTE));
}

static void schedule_opening(struct replay_disks *disks, double after)
{
    disks->next_opening = INFINITY;
    for (uint32_t node = 0; node < disks->network->count; node++)
        disks->next_opening =
            fmin(disks->next_opening, find_opening(&disks->network->nodes[node].node->fill, after));
}

struct replay_disks *replay_disks_create(const struct replay_trace *trace,
                                         const struct replay_network *network,
                                         struct replay_score *score)
{
    struct replay_disks *disks = memory_allocate(1, sizeof *disks);
    *disks = (struct replay_disks){.trace = trace,
                                   .network = network,
                                   .score = score,
                                   .held = replay_copies_create(&trace->library, network->count),
                                   .planned = replay_copies_create(&trace->library, network->count),
                                   .nodes = memory_allocate(network->count, sizeof *disks->nodes)};
    schedule_opening(disks, trace->start);
    return disks;
}

void replay_disks_free(struct replay_disks *disks)
{
    for (uint32_t node = 0; node < disks->network->count; node++) {
        refcount_release(disks->nodes[node].plan);
        tree_clear(&disks->nodes[node].whole);
    }
    replay_copies_clear(&disks->held);
    replay_copies_clear(&disks->planned);
    free(disks->nodes);
    free(disks);
}

/* From the end, which is what viewers reach last. */
static bool has_whole_item(const struct replay_disks *disks, uint32_t node, uint32_t item)
{
    const struct replay_library *library = &disks->trace->library;
    struct span files = library->items[item].files;
    while (files.count &&
           replay_copies_find(&disks->held, node, library->numbers[files.first + files.count - 1]))
        files.count--;
    return !files.count;
}

/* For a file that has just come, or is about to go. */
static void update_inventory(struct replay_disks *disks, uint32_t node, uint32_t file, bool comes)
{
    const struct replay_library *library = &disks->trace->library;
    struct span owners = library->files[file].owners;
    for (uint32_t k = owners.first; k < owners.first + owners.count; k++) {
        uint32_t item = library->numbers[k];
        if (!has_whole_item(disks, node, item))
            continue;
        struct pair pair = pair_join(library->contents.keys[library->items[item].content],
                                     replay_library_get_item_id(library, item));
        if (comes)
            tree_put(&disks->nodes[node].whole, pair.key, NULL);
        else
            tree_remove(&disks->nodes[node].whole, pair.key);
        disks->nodes[node].is_reported = false;
    }
}

/* False if the plan does not fit, as when files are larger than the catalogue's guess. */
static bool make_room(struct replay_disks *disks, uint32_t node, int64_t size)
{
    while (replay_copies_count_bytes(&disks->held, node) + size >
           disks->network->nodes[node].capacity) {
        struct replay_copy *copy = disks->held.queues[node][RECENT].oldest;
        if (!copy)
            return false;
        if (replay_copies_find(&disks->planned, node, copy->file)) {
            replay_copies_make_newest(&disks->held, copy, PASSED_OVER);
            continue;
        }
        update_inventory(disks, node, copy->file, false);
        replay_copies_remove(&disks->held, copy);
    }
    return true;
}

/* `passed` bytes of the file came by for a viewer, and cost nothing more. */
static void store(struct replay_disks *disks, uint32_t node, uint32_t file, double passed,
                  double time)
{
    int64_t size = disks->trace->library.files[file].size;
    if (!make_room(disks, node, size))
        return;
    struct replay_source source =
        replay_network_find_nearest(disks->network, node, &disks->held, file);
    replay_score_add_fill(disks->score, time, (double)size - passed, source.reach);
    replay_copies_add(&disks->held, node, file, RECENT);
    update_inventory(disks, node, file, true);
}

struct plan_walk {
    struct replay_disks *disks;
    uint32_t node;
    double time;
    bool only_pins;
};

typedef void plan_visitor(const struct plan_walk *walk, uint32_t file);

static void visit_plan(const struct plan_walk *walk, const struct assignment *plan,
                       plan_visitor *visit)
{
    const struct replay_library *library = &walk->disks->trace->library;
    for (size_t g = 0; plan && g < plan->group_count; g++) {
        const struct assignment_group *group = &plan->groups[g];
        if (walk->only_pins && !state_is_pinned(walk->disks->network->state, group->content->id))
            continue;
        uint32_t content = lookup_find(&library->contents, group->content->id);
        assert(content != LOOKUP_ABSENT);
        for (uint32_t i = group->first; i < group->first + group->count; i++) {
            struct span files =
                library->items[library->first_items[content] + plan->items[i]].files;
            for (uint32_t k = files.first; k < files.first + files.count; k++)
                visit(walk, library->numbers[k]);
        }
    }
}

static void plan_file(const struct plan_walk *walk, uint32_t file)
{
    struct replay_copies *planned = &walk->disks->planned;
    struct replay_copy *copy = replay_copies_find(planned, walk->node, file);
    (copy ? copy : replay_copies_add(planned, walk->node, file, 0))->count++;
}

static void unplan_file(const struct plan_walk *walk, uint32_t file)
{
    struct replay_copy *copy = replay_copies_find(&walk->disks->planned, walk->node, file);
    if (!--copy->count)
        replay_copies_remove(&walk->disks->planned, copy);
}

static void prefetch_file(const struct plan_walk *walk, uint32_t file)
{
    if (!replay_copies_find(&walk->disks->held, walk->node, file))
        store(walk->disks, walk->node, file, 0, walk->time);
}

static void prefetch(struct replay_disks *disks, uint32_t node, double time)
{
    struct plan_walk walk = {disks, node, time,
                             !prefetches(&disks->network->nodes[node].node->fill, time)};
    if (!walk.only_pins || disks->trace->library.catalogue)
        visit_plan(&walk, disks->nodes[node].plan, prefetch_file);
}

/* Puts the copies that were passed over back before the others. */
static void rejoin_queues(struct replay_copies *held, uint32_t node)
{
    const struct replay_queue *queues = held->queues[node];
    while (queues[RECENT].oldest)
        replay_copies_make_newest(held, queues[RECENT].oldest, PASSED_OVER);
    while (queues[PASSED_OVER].oldest)
        replay_copies_make_newest(held, queues[PASSED_OVER].oldest, RECENT);
}

void replay_disks_follow(struct replay_disks *disks, const struct placement *placement, double time)
{
    for (size_t i = 0; i < placement->node_count; i++) {
        const struct assignment *plan = placement->nodes[i].assignment;
        struct plan_walk walk = {.disks = disks,
                                 .node = lookup_find(&disks->trace->nodes, placement->nodes[i].id)};
        struct planned_disk *disk = &disks->nodes[walk.node];
        if (plan == disk->plan)
            continue;
        visit_plan(&walk, plan, plan_file);
        visit_plan(&walk, disk->plan, unplan_file);
        refcount_release(disk->plan);
        disk->plan = refcount_retain(plan);
        rejoin_queues(&disks->held, walk.node);
        prefetch(disks, walk.node, time);
    }
}

void replay_disks_pass_time(struct replay_disks *disks, double time)
{
    /* No plan changes meanwhile, so one day's openings fetch all that later ones would. */
    double last = fmin(time, disks->next_opening + DAY);
    if (disks->next_opening > time)
        return;
    while (disks->next_opening <= last) {
        double opening = disks->next_opening;
        for (uint32_t node = 0; node < disks->network->count; node++)
            if (find_opening(&disks->network->nodes[node].node->fill, opening - 1) == opening)
                prefetch(disks, node, opening);
        schedule_opening(disks, opening);
    }
    schedule_opening(disks, time);
}

void replay_disks_serve(struct replay_disks *disks, const struct replay_read *read)
{
    struct replay_source source = {replay_copies_find(&disks->held, read->node, read->file), 1};
    if (!source.copy)
        source = replay_network_find_nearest(disks->network, read->node, &disks->held, read->file);
    if (source.copy)
        replay_copies_make_newest(&disks->held, source.copy, RECENT);
    replay_score_add_read(disks->score, read, source);
    if (source.reach == 1)
        return;
    /* The request passes through a nearer node that is planned to have the file. */
    struct replay_source keeper =
        replay_network_find_nearest(disks->network, read->node, &disks->planned, read->file);
    if (keeper.reach > source.reach)
        store(disks, keeper.copy->node, read->file, read->bytes, read->time);
}

const struct inventory *replay_disks_take_inventory(struct replay_disks *disks, uint32_t node)
{
    struct planned_disk *disk = &disks->nodes[node];
    if (disk->is_reported)
        return NULL;
    disk->is_reported = true;
    return inventory_from_pairs(&disk->whole);
}
