/* Shares a sweep's contents between threads, in batches. */
#include "solver/dense/sweep.h"

#include <string.h>

#include "base/memory.h"
#include "solver/dense/content_search.h"

/* With less work than this for each thread, waking it costs more than it saves. */
#define LEAST_BATCH_WORK 20000
/* Threads cannot see each other's moves within a batch, so it is a small part of a sweep. */
#define BATCHES 12
enum {
    MOST_THREADS = 4 /* more would too often make moves that clash */
};

struct sweep_batch {
    struct sweep *sweep;
    const struct budget *budget;
    unsigned threads;
    uint32_t first[MOST_THREADS + 1]; /* in `order`, by thread */
};

struct sweep *sweep_create(struct core *core, struct thread_pool *thread_pool, uint64_t seed)
{
    const struct instance *instance = core->network->instance;
    struct solution *placement = core_export(core);
    struct sweep *sweep = memory_allocate(1, sizeof *sweep);
    *sweep = (struct sweep){.core = core,
                            .nodes = memory_allocate(instance->node_count, sizeof *sweep->nodes),
                            .excess = network_find_excess(core->network, placement),
                            .thread_pool = thread_pool,
                            .order = memory_allocate(instance->content_count, sizeof(uint32_t)),
                            .random = {seed}};
    solution_free(placement);
    sweep->terms = (struct search_terms){.nodes = sweep->nodes, .keeps_pins = true};
    for (uint32_t g = 0; g < instance->content_count; g++) {
        if (core->contents[g].row_count)
            sweep->order[sweep->content_count++] = g;
        sweep->work += core->contents[g].work;
    }
    sweep->search_count = (unsigned)smaller(smaller(thread_pool_size(thread_pool), MOST_THREADS),
                                            1 + sweep->work / BATCHES / LEAST_BATCH_WORK);
    sweep->searches = memory_allocate(sweep->search_count, sizeof(struct item_search *));
    for (unsigned k = 0; k < sweep->search_count; k++)
        sweep->searches[k] = item_search_create(core, &sweep->terms, random_next(&sweep->random));
    sweep->refused = sweep->searches[0]->refused;
    return sweep;
}

void sweep_free(struct sweep *sweep)
{
    for (unsigned k = 0; k < sweep->search_count; k++)
        item_search_free(sweep->searches[k]);
    free(sweep->searches);
    free(sweep->nodes);
    free(sweep->excess);
    free(sweep->order);
    free(sweep);
}

/*
 * If every thread corrected all of a large excess, they would overshoot. So beyond one item's
 * worth, each sees only its share.
 */
static int64_t visible_excess(const struct sweep_batch *batch, uint32_t node)
{
    int64_t excess = batch->sweep->excess[node];
    int64_t item = (int64_t)(batch->sweep->core->network->mean_item_gigabytes * INSTANCE_GB);
    int64_t near = excess > item ? item : excess < -item ? -item : excess;
    return near + (excess - near) / batch->threads;
}

/* Leaves in the search's `excess` what it has changed. */
static void visit_some(void *context, unsigned task)
{
    const struct sweep_batch *batch = context;
    const struct sweep *sweep = batch->sweep;
    struct item_search *search = sweep->searches[task];
    uint32_t nodes = sweep->core->network->instance->node_count;
    for (uint32_t node = 0; node < nodes; node++)
        search->excess[node] = visible_excess(batch, node);
    search->meter = (struct budget_meter){.budget = batch->budget};
    for (uint32_t k = batch->first[task]; k < batch->first[task + 1] && !search->meter.spent; k++) {
        content_search_run(search, sweep->order[k]);
        budget_meter_spent(&search->meter, (size_t)sweep->core->contents[sweep->order[k]].work / 8);
    }
    for (uint32_t node = 0; node < nodes; node++)
        search->excess[node] -= visible_excess(batch, node);
}

/* Gives each thread about `work`, from the content at `first` on. */
static void divide_batch(struct sweep_batch *batch, uint32_t first, double work)
{
    const struct sweep *sweep = batch->sweep;
    for (unsigned task = 0; task < batch->threads; task++) {
        double given = 0;
        batch->first[task] = first;
        for (; first < sweep->content_count; first++) {
            double next = sweep->core->contents[sweep->order[first]].work;
            if (given > 0 && given + next / 2 > work)
                break;
            given += next;
        }
        work = task ? work : larger(work, given);
    }
    batch->first[batch->threads] = first;
}

static void shuffle(struct sweep *sweep)
{
    for (uint32_t left = sweep->content_count; left > 1; left--) {
        uint32_t at = random_below(&sweep->random, left), chosen = sweep->order[at];
        sweep->order[at] = sweep->order[left - 1];
        sweep->order[left - 1] = chosen;
    }
}

bool sweep_run(struct sweep *sweep, const struct budget *budget)
{
    uint32_t nodes = sweep->core->network->instance->node_count;
    struct sweep_batch batch = {
        sweep, budget, sweep->terms.mode == SEARCH_ANNEAL ? sweep->search_count : 1, {0}};
    double work = batch.threads > 1 ? sweep->work / BATCHES / batch.threads : 2 * sweep->work;
    shuffle(sweep);
    memset(sweep->refused, 0, nodes * sizeof *sweep->refused);
    while (batch.first[batch.threads] < sweep->content_count && !budget_spent(budget)) {
        divide_batch(&batch, batch.first[batch.threads], work);
        thread_pool_run(sweep->thread_pool, batch.threads, visit_some, &batch);
        for (unsigned task = 0; task < batch.threads; task++)
            for (uint32_t node = 0; node < nodes; node++)
                sweep->excess[node] += sweep->searches[task]->excess[node];
    }
    return !budget_spent(budget);
}
