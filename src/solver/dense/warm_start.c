/* Copies levels from one instance to another, matching nodes and contents by their keys. */
#include "solver/dense/warm_start.h"

#include <math.h>

#include "base/memory.h"
#include "base/refcount.h"

struct keyed_index {
    uint64_t key;
    uint32_t index;
};

struct warm_start {
    struct refcount refcount;
    struct keyed_index *nodes, *contents; /* sorted */
    uint32_t node_count, content_count;
    struct span *askers; /* by content, in `asking_nodes` */
    uint32_t *asking_nodes;
    struct duals duals;
    float *shifts;
    double scale, usual_gap;
};

struct restoration {
    const struct warm_start *saved;
    struct dense_relaxation *relaxation;
    const struct solution *placement;
    uint32_t *old_nodes; /* by node, or NONE */
    /* By old node: the set, plus one, that it has a level for. */
    uint32_t *level_marks;
    float *levels;
    uint32_t *holder_marks; /* by node: the content plus one */
};

static int compare_keys(const void *left, const void *right)
{
    const struct keyed_index *a = left, *b = right;
    return (a->key > b->key) - (a->key < b->key);
}

static struct keyed_index *sort_keys(const uint64_t *keys, uint32_t count)
{
    struct keyed_index *sorted = memory_allocate(count, sizeof *sorted);
    for (uint32_t k = 0; k < count; k++)
        sorted[k] = (struct keyed_index){keys[k], k};
    qsort(sorted, count, sizeof *sorted, compare_keys);
    return sorted;
}

static uint32_t find_key(const struct keyed_index *sorted, uint32_t count, uint64_t key)
{
    const struct keyed_index *found =
        bsearch(&(struct keyed_index){key, 0}, sorted, count, sizeof *sorted, compare_keys);
    return found ? found->index : NONE;
}

static void finish(void *object)
{
    struct warm_start *saved = object;
    free(saved->nodes);
    free(saved->contents);
    free(saved->askers);
    free(saved->asking_nodes);
    free(saved->duals.by_content);
    free(saved->duals.sets);
    free(saved->duals.levels);
    free(saved->shifts);
}

struct warm_start *warm_start_save(const struct dense_relaxation *relaxation,
                                   const struct history *history, double usual_gap)
{
    const struct instance *instance = relaxation->network->instance;
    const struct duals *duals = &relaxation->duals;
    struct warm_start *saved = refcount_create(sizeof *saved, finish);
    saved->node_count = instance->node_count;
    saved->content_count = instance->content_count;
    saved->nodes = sort_keys(history->node_keys, instance->node_count);
    saved->contents = sort_keys(history->content_keys, instance->content_count);
    saved->askers = memory_allocate(instance->content_count, sizeof *saved->askers);
    for (uint32_t g = 0; g < instance->content_count; g++)
        saved->askers[g] = instance->contents[g].askers;
    saved->asking_nodes = memory_resize(NULL, instance->demand_count, sizeof(uint32_t));
    for (uint32_t k = 0; k < instance->demand_count; k++)
        saved->asking_nodes[k] = instance->demands[k].node;
    saved->duals = (struct duals){
        memory_copy(duals->by_content, instance->content_count, sizeof *duals->by_content),
        memory_copy(duals->sets, duals->set_count, sizeof *duals->sets),
        memory_copy(duals->levels, duals->level_count, sizeof *duals->levels), duals->set_count,
        duals->level_count};
    saved->shifts = memory_copy(relaxation->shifts, duals->set_count, sizeof *saved->shifts);
    saved->scale = relaxation->network->scale;
    saved->usual_gap = usual_gap;
    return saved;
}

double warm_start_get_gap(const struct warm_start *saved)
{
    return saved->usual_gap;
}

static float find_served_reach(const struct restoration *work, uint32_t content,
                               struct network_client client)
{
    uint32_t k = 0;
    while (k < client.count && work->holder_marks[client.links[k].node] != content + 1)
        k++;
    return client.links[k].reach;
}

static void restore_set(const struct restoration *work, uint32_t content, uint32_t set,
                        struct span old_askers, uint32_t old_set)
{
    const struct warm_start *saved = work->saved;
    const struct network *network = work->relaxation->network;
    struct span askers = network->instance->contents[content].askers;
    const float *old_levels = saved->duals.levels + saved->duals.sets[old_set].first_level;
    float *levels = work->relaxation->duals.levels + network->shape.sets[set].first_level;
    for (uint32_t k = 0; k < old_askers.count; k++) {
        work->level_marks[saved->asking_nodes[old_askers.first + k]] = set + 1;
        work->levels[saved->asking_nodes[old_askers.first + k]] = old_levels[k];
    }
    for (uint32_t k = 0; k < askers.count; k++) {
        uint32_t old = work->old_nodes[network->instance->demands[askers.first + k].node];
        struct network_client client = network_get_client(network, askers, set, k);
        /* The node's links may have changed, and no level may be below its floor. */
        levels[k] = old != NONE && work->level_marks[old] == set + 1
                        ? fmaxf(work->levels[old], client.links[client.count].reach)
                        : find_served_reach(work, content, client);
    }
    if (network->shape.sets[set].item != NONE && saved->duals.sets[old_set].item != NONE) {
        struct network_client own = network_get_client(network, askers, set, askers.count);
        levels[askers.count] = fmaxf(old_levels[old_askers.count], own.links[own.count].reach);
    }
    double shift = saved->shifts[old_set] * saved->scale * network->per_scale;
    work->relaxation->shifts[set] = fabs(shift) < NETWORK_HIGHEST_RATE ? (float)shift : 0;
}

static void restore_content(const struct restoration *work, uint32_t content, uint32_t old)
{
    const struct network *network = work->relaxation->network;
    struct span sets = network->shape.by_content[content];
    struct span old_sets = work->saved->duals.by_content[old];
    const uint32_t *first =
        &work->placement->first_holder[network->instance->contents[content].items.first];
    for (uint32_t k = first[0]; k < first[1]; k++)
        work->holder_marks[work->placement->holders[k]] = content + 1;
    for (uint32_t k = 0; k < sets.count && k < old_sets.count; k++)
        restore_set(work, content, sets.first + k, work->saved->askers[old], old_sets.first + k);
}

/* A node that holds nothing and has no price is new, or back. It starts at the mean price. */
static void restore_prices(struct dense_relaxation *relaxation, const struct solution *start)
{
    const struct instance *instance = relaxation->network->instance;
    int64_t *excess = network_find_excess(relaxation->network, start);
    double sum = 0, holders = 0;
    for (uint32_t node = 0; node < instance->node_count; node++) {
        double price =
            smaller(start->prices[node] * relaxation->network->per_scale, NETWORK_HIGHEST_RATE);
        relaxation->prices[node] = instance->nodes[node].capacity > 0 ? price : 0;
        sum += price;
        holders += excess[node] > -instance->nodes[node].capacity;
    }
    for (uint32_t node = 0; node < instance->node_count; node++)
        if (excess[node] < 0 && excess[node] == -instance->nodes[node].capacity &&
            start->prices[node] == 0)
            relaxation->prices[node] = sum / larger(1, holders);
    free(excess);
}

void warm_start_restore(struct dense_relaxation *relaxation, const struct history *history)
{
    const struct instance *instance = relaxation->network->instance;
    const struct warm_start *saved = history->warm_start;
    struct restoration work = {saved,
                               relaxation,
                               history->start,
                               memory_allocate(instance->node_count, sizeof(uint32_t)),
                               memory_allocate(saved->node_count, sizeof(uint32_t)),
                               memory_allocate(saved->node_count, sizeof(float)),
                               memory_allocate(instance->node_count, sizeof(uint32_t))};
    for (uint32_t node = 0; node < instance->node_count; node++)
        work.old_nodes[node] = find_key(saved->nodes, saved->node_count, history->node_keys[node]);
    restore_prices(relaxation, history->start);
    for (uint32_t g = 0; g < instance->content_count; g++) {
        uint32_t old = find_key(saved->contents, saved->content_count, history->content_keys[g]);
        if (old != NONE)
            restore_content(&work, g, old);
    }
    free(work.old_nodes);
    free(work.level_marks);
    free(work.levels);
    free(work.holder_marks);
}
