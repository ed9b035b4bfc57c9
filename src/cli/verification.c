/* Rebuilds each zone's solution from a placement file, and checks its rules and figures. */
#include "cli/verification.h"

#include <assert.h>
#include <inttypes.h>
#include <math.h>

#include "base/memory.h"
#include "model/placement.h"
#include "planner/zone_instance.h"
#include "solver/check/check.h"
#include "solver/paper/paper.h"

#define TOLERANCE 1e-6

struct listed_copy {
    uint32_t item, node;
};

struct zone_verification {
    const struct placement_file *file;
    struct zone_instance *zone;
    struct lookup content_indices;
    struct listed_copy *copies;
    size_t copy_count, reserved_copies;
    struct error *error;
};

/* Only once check_nodes() has passed. */
static const struct placement_file_node *listed_node(const struct placement_file *file,
                                                     const char *node)
{
    uint32_t number = lookup_find(&file->node_ids, node);
    assert(number != LOOKUP_ABSENT);
    return &file->nodes[number];
}

static bool check_nodes(const struct state *state, const struct placement_file *file,
                        struct error *error)
{
    for (uint32_t i = 0; i < file->node_ids.count; i++)
        if (!state_node(state, file->node_ids.keys[i]))
            return error_set(error, ERROR_INVALID, "node \"%s\" is not in the problem",
                             file->node_ids.keys[i]);
    for (struct tree_cursor at = tree_first(&state->nodes); at.key; tree_next(&at))
        if (lookup_find(&file->node_ids, at.key) == LOOKUP_ABSENT)
            return error_set(error, ERROR_INVALID, "node \"%s\" is missing from the placement",
                             at.key);
    return true;
}

/* Adds the items' sizes to `used`, which stops at INT64_MAX. */
static bool collect_content(struct zone_verification *work, uint32_t node,
                            const struct inventory_content *held, int64_t *used)
{
    const char *holder = work->zone->nodes[node]->id;
    uint32_t content = lookup_find(&work->content_indices, held->id);
    if (content == LOOKUP_ABSENT)
        return error_set(work->error, ERROR_INVALID,
                         "node \"%s\" holds content \"%s\", which is not in the problem", holder,
                         held->id);
    const struct item_list *items = work->zone->contents[content]->items;
    work->copies = memory_reserve(work->copies, &work->reserved_copies,
                                  work->copy_count + held->items.count, sizeof *work->copies);
    for (size_t i = 0; i < held->items.count; i++) {
        uint32_t item = item_list_find(items, held->items.ids[i]);
        if (item == ITEM_ABSENT)
            return error_set(work->error, ERROR_INVALID,
                             "node \"%s\" holds item \"%s\", which is not in content \"%s\"",
                             holder, held->items.ids[i], held->id);
        work->copies[work->copy_count++] =
            (struct listed_copy){work->zone->instance->contents[content].items.first + item, node};
        if (__builtin_add_overflow(*used, items->items[item].size, used))
            *used = INT64_MAX;
    }
    return true;
}

static bool collect_copies(struct zone_verification *work, int64_t *used)
{
    for (uint32_t node = 0; node < work->zone->instance->node_count; node++) {
        const struct inventory *held = listed_node(work->file, work->zone->nodes[node]->id)->items;
        for (size_t i = 0; i < held->count; i++)
            if (!collect_content(work, node, &held->contents[i], &used[node]))
                return false;
    }
    return true;
}

/* A counting sort of the copies by item. */
static struct solution *make_solution(const struct zone_verification *work)
{
    const struct instance *instance = work->zone->instance;
    struct solution *solution = solution_create(instance, work->copy_count);
    for (size_t i = 0; i < work->copy_count; i++)
        solution->first_holder[work->copies[i].item]++;
    for (uint32_t item = 0; item < instance->item_count; item++)
        solution->first_holder[item + 1] += solution->first_holder[item];
    for (size_t i = work->copy_count; i-- > 0;)
        solution->holders[--solution->first_holder[work->copies[i].item]] = work->copies[i].node;
    for (uint32_t node = 0; node < instance->node_count; node++)
        solution->prices[node] = listed_node(work->file, work->zone->nodes[node]->id)->price;
    return solution;
}

static const char *item_id(const struct zone_instance *zone, struct check_result result)
{
    uint32_t first = zone->instance->contents[result.content].items.first;
    return zone->contents[result.content]->items->items[result.item - first].id;
}

static bool check_rules(const struct zone_instance *zone, struct check_result result,
                        const int64_t *used, struct error *error)
{
    if (result.fault == CHECK_VALID)
        return true;
    const struct node *const *nodes = zone->nodes;
    const struct content *const *contents = zone->contents;
    switch (result.fault) {
    case CHECK_OVER_CAPACITY:
        return error_set(error, ERROR_INVALID,
                         "node \"%s\" holds %" PRId64 " bytes, over its capacity of %" PRId64 "%s",
                         nodes[result.node]->id, used[result.node],
                         zone->instance->nodes[result.node].capacity,
                         nodes[result.node]->drain ? " while it is drained" : "");
    case CHECK_NOT_ALLOWED:
        return error_set(error, ERROR_INVALID,
                         "content \"%s\" is on node \"%s\", against its only_on",
                         contents[result.content]->id, nodes[result.node]->id);
    case CHECK_TOO_MANY_COPIES:
        return error_set(error, ERROR_INVALID,
                         "item \"%s\" of content \"%s\" has more than max_copies in zone \"%s\"",
                         item_id(zone, result), contents[result.content]->id, nodes[0]->zone);
    case CHECK_TOO_MANY_ON_NODE:
        return error_set(error, ERROR_INVALID,
                         "content \"%s\" has more than max_per_node items on node \"%s\"",
                         contents[result.content]->id, nodes[result.node]->id);
    case CHECK_PLACED_IN_PART:
        return error_set(error, ERROR_INVALID,
                         "content \"%s\" is placed in part: item \"%s\" has no copy in zone \"%s\"",
                         contents[result.content]->id, item_id(zone, result), nodes[0]->zone);
    case CHECK_NEED_UNMET:
        return error_set(error, ERROR_INVALID,
                         "content \"%s\" is placed in zone \"%s\" without \"%s\", which it needs",
                         contents[result.content]->id, nodes[0]->zone, contents[result.needed]->id);
    case CHECK_REPEATED_COPY:
    case CHECK_VALID:
        break;
    }
    return error_set(error, ERROR_INVALID, "node \"%s\" has item \"%s\" of content \"%s\" twice",
                     nodes[result.node]->id, item_id(zone, result), contents[result.content]->id);
}

static bool check_used(const struct zone_verification *work, const int64_t *used)
{
    for (uint32_t node = 0; node < work->zone->instance->node_count; node++) {
        const char *id = work->zone->nodes[node]->id;
        int64_t reported = listed_node(work->file, id)->used;
        if (reported != used[node])
            return error_set(work->error, ERROR_INVALID,
                             "node \"%s\" reports %" PRId64 " bytes used, but holds %" PRId64, id,
                             reported, used[node]);
    }
    return true;
}

static bool check_pins(const struct zone_verification *work, const struct solution *solution)
{
    const struct zone_instance *zone = work->zone;
    for (uint32_t i = 0; i < zone->instance->content_count; i++) {
        const struct content *content = zone->contents[i];
        if (zone->instance->contents[i].rules.pinned &&
            !solution_copies(solution, zone->instance->contents[i].items.first) &&
            !id_set_has(&work->file->unplaced_pins, content->id))
            return error_set(work->error, ERROR_INVALID,
                             "pinned content \"%s\" is neither in zone \"%s\" nor in unplaced_pins",
                             content->id, zone->nodes[0]->zone);
    }
    return true;
}

static bool check_zone(struct zone_verification *work, struct verification *verification)
{
    const struct instance *instance = work->zone->instance;
    int64_t *used = memory_allocate(instance->node_count, sizeof *used);
    bool good = collect_copies(work, used);
    if (good) {
        struct solution *solution = make_solution(work);
        struct check_result result = check_all_rules(instance, solution);
        good = check_rules(work->zone, result, used, work->error) && check_used(work, used) &&
               check_pins(work, solution);
        verification->utility += result.utility;
        verification->price_bound += good ? check_price_bound(instance, solution->prices) : 0;
        if (!verification->obstacle)
            verification->obstacle = paper_obstacle(instance);
        solution_free(solution);
    }
    free(used);
    return good;
}

static bool verify_zone(const struct state *state, const char *name,
                        const struct placement_file *file, struct verification *verification,
                        struct error *error)
{
    /* A placement may hold contents that earn nothing; the rules apply to them too. */
    struct lookup held = {0};
    const struct tree *nodes = &state_zone(state, name)->nodes;
    for (struct tree_cursor at = tree_first(nodes); at.key; tree_next(&at)) {
        const struct inventory *items = listed_node(file, at.key)->items;
        for (size_t i = 0; i < items->count; i++)
            lookup_add(&held, items->contents[i].id);
    }
    struct zone_verification work = {
        .file = file, .zone = zone_instance_create(state, name, &held), .error = error};
    lookup_free(&held);
    for (uint32_t i = 0; i < work.zone->instance->content_count; i++)
        lookup_add(&work.content_indices, work.zone->contents[i]->id);
    bool good = check_zone(&work, verification);
    free(work.copies);
    lookup_free(&work.content_indices);
    zone_instance_free(work.zone);
    return good;
}

static bool check_figures(const struct placement_file *file,
                          const struct verification *verification, struct error *error)
{
    if (fabs(file->utility - verification->utility) >
        TOLERANCE * fmax(file->utility, verification->utility))
        return error_set(error, ERROR_INVALID, "the utility is %.10g, not the reported %.10g",
                         verification->utility, file->utility);
    if (file->bound < verification->utility * (1 - TOLERANCE))
        return error_set(error, ERROR_INVALID, "the bound %.10g is below the utility %.10g",
                         file->bound, verification->utility);
    if (file->proved_by_prices && !(file->bound >= verification->price_bound * (1 - TOLERANCE)))
        return error_set(error, ERROR_INVALID,
                         "the prices prove a bound of %.10g, not the reported %.10g",
                         verification->price_bound, file->bound);
    double gap = placement_gap(file->utility, file->bound);
    if (!isnan(file->gap) && fabs(file->gap - gap) > TOLERANCE)
        return error_set(error, ERROR_INVALID, "the gap is %.10g, not the reported %.10g", gap,
                         file->gap);
    return true;
}

/* A guarantee needs the prices to prove it, or else the theorem to apply. */
static bool check_guarantee(const struct placement_file *file, struct verification *verification,
                            struct error *error)
{
    verification->prices_prove_guarantee =
        verification->utility >= file->guarantee * verification->price_bound * (1 - TOLERANCE);
    if (file->guarantee == 0 || verification->prices_prove_guarantee)
        return true;
    if (file->guarantee > PAPER_GUARANTEE * (1 + TOLERANCE))
        return error_set(error, ERROR_INVALID,
                         "the guarantee %.10g is more than the prices or the theorem give",
                         file->guarantee);
    return !verification->obstacle ||
           error_set(error, ERROR_INVALID,
                     "the prices do not prove the guarantee, and the theorem does not apply: %s",
                     verification->obstacle);
}

bool verification_run(const struct state *state, const struct placement_file *file,
                      struct verification *verification, struct error *error)
{
    *verification = (struct verification){0};
    if (!check_nodes(state, file, error))
        return false;
    for (struct tree_cursor at = tree_first(&state->zones); at.key; tree_next(&at))
        if (!verify_zone(state, at.key, file, verification, error))
            return false;
    return check_figures(file, verification, error) && check_guarantee(file, verification, error);
}
