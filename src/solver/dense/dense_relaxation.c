/* Alternates steps on every item class's levels with a Newton step on every node's price. */
#include "solver/dense/dense_relaxation.h"

#include <math.h>
#include <stdatomic.h>

#include "base/invariant.h"
#include "base/memory.h"

/* A price takes this share of its last step again, while the steps agree. */
#define MOMENTUM 0.7
/* How the gain changes when two steps agree, and when they do not. */
#define GAIN_RISE 1.2
#define GAIN_FALL 0.7
#define LOWEST_GAIN 0.02
/* Limits on a step, as shares of the price. */
#define LARGEST_FALL 0.45
#define LARGEST_RISE 0.6
/* The share of a node's bytes that is taken to be near a band. */
#define UNSEEN_SLOPE 0.1
/* The softness of the minimum over the nodes that collect nothing, in bands. */
#define FAR_SOFTNESS 0.5
#define LOWEST_UNIT 1e-9

struct price_motion {
    double last; /* step */
    double gain; /* multiplies Newton's step: it falls while the price swings to and fro */
};

struct node_load {
    double gigabytes, slope;
};

struct pass_job {
    struct dense_relaxation *relaxation;
    const struct budget *budget;
    atomic_bool is_late;
};

static double node_gigabytes(const struct dense_relaxation *relaxation, uint32_t node)
{
    return (double)relaxation->network->instance->nodes[node].capacity / INSTANCE_GB;
}

/* A level starts where the client alone would just pay for a copy on its best node. */
static void guess_levels(struct dense_relaxation *relaxation, uint32_t content, uint32_t set)
{
    const struct network *network = relaxation->network;
    const struct instance_content *given = &network->instance->contents[content];
    float *levels = relaxation->duals.levels + relaxation->duals.sets[set].first_level;
    for (uint32_t c = 0; c < network_count_clients(network, content, set); c++) {
        struct network_client client = network_get_client(network, given->askers, set, c);
        double level = client.links[client.count].reach;
        if (client.count > 1 && client.rate > 1 && given->rules.max_copies >= given->askers.count)
            level = larger(level,
                           smaller(client.links[1].reach, client.links[0].reach - 1 / client.rate));
        levels[c] = (float)level;
    }
}

struct dense_relaxation *dense_relaxation_create(const struct network *network,
                                                 const struct kernel *kernel,
                                                 struct thread_pool *thread_pool)
{
    const struct instance *instance = network->instance;
    size_t nodes = instance->node_count;
    struct dense_relaxation *relaxation = memory_allocate(1, sizeof *relaxation);
    *relaxation = (struct dense_relaxation){
        .network = network,
        .thread_pool = thread_pool,
        .prices = memory_allocate(nodes, sizeof(double)),
        .unit = 1,
        .rents = memory_allocate(nodes + 1, sizeof(struct rent)),
        .far_shares = memory_allocate(nodes, sizeof(double)),
        .contents = memory_allocate(instance->content_count, sizeof(struct relaxed_content)),
        .duals = network->shape,
        .shifts = memory_allocate(network->shape.set_count, sizeof(float)),
        .kernel = block_kernel_choose(kernel),
        .passes = memory_allocate(thread_pool_size(thread_pool), sizeof(struct block_pass)),
        .motions = memory_allocate(nodes, sizeof(struct price_motion))};
    relaxation->duals.levels = memory_resize(NULL, network->shape.level_count, sizeof(float));
    for (uint32_t node = 0; node < nodes; node++) {
        relaxation->prices[node] = instance->nodes[node].capacity > 0;
        relaxation->motions[node].gain = 1;
    }
    for (unsigned k = 0; k < thread_pool_size(thread_pool); k++) {
        relaxation->passes[k] = (struct block_pass){
            .network = network, .kernel = relaxation->kernel, .contents = relaxation->contents};
        block_pass_init(&relaxation->passes[k], relaxation->rents);
    }
    for (uint32_t g = 0; g < instance->content_count; g++)
        for (uint32_t k = 0; k < network->shape.by_content[g].count; k++)
            guess_levels(relaxation, g, network->shape.by_content[g].first + k);
    return relaxation;
}

void dense_relaxation_free(struct dense_relaxation *relaxation)
{
    if (!relaxation)
        return;
    for (unsigned k = 0; k < thread_pool_size(relaxation->thread_pool); k++)
        block_pass_release(&relaxation->passes[k]);
    blocks_free(relaxation->blocks);
    free(relaxation->passes);
    free(relaxation->prices);
    free(relaxation->rents);
    free(relaxation->far_shares);
    free(relaxation->contents);
    free(relaxation->duals.levels);
    free(relaxation->shifts);
    free(relaxation->motions);
    free(relaxation);
}

/* Copies that earn the same anywhere go to the cheapest nodes, by a soft minimum. */
static void set_far_rent(struct dense_relaxation *relaxation)
{
    uint32_t nodes = relaxation->network->instance->node_count, cheapest = NONE;
    for (uint32_t node = 0; node < nodes; node++)
        if (node_gigabytes(relaxation, node) > 0 &&
            (cheapest == NONE || relaxation->prices[node] < relaxation->prices[cheapest]))
            cheapest = node;
    double lowest = relaxation->prices[cheapest], band = 1 / relaxation->rents[cheapest].stiffness;
    double sum = 0;
    for (uint32_t node = 0; node < nodes; node++) {
        double above = larger(0, relaxation->prices[node] - lowest) / (FAR_SOFTNESS * band);
        double room =
            smaller(node_gigabytes(relaxation, node), relaxation->network->catalogue_gigabytes);
        relaxation->far_shares[node] = above < 30 ? room * exp(-above) : 0;
        sum += relaxation->far_shares[node];
    }
    for (uint32_t node = 0; node < nodes; node++)
        relaxation->far_shares[node] /= sum;
    /* Half a band more, so that it takes no share of an item that has a copy already. */
    double above = 0.5 + FAR_SOFTNESS * log(relaxation->network->total_gigabytes / sum);
    relaxation->rents[nodes] = (struct rent){(float)(lowest + band * above), (float)(1 / band)};
}

/* The typical price is the mean over priced capacity. Returns the rent of all capacity. */
static double set_rents(struct dense_relaxation *relaxation)
{
    uint32_t nodes = relaxation->network->instance->node_count;
    double rent = 0, room = 0;
    for (uint32_t node = 0; node < nodes; node++) {
        rent += relaxation->prices[node] * node_gigabytes(relaxation, node);
        room += relaxation->prices[node] > 0 ? node_gigabytes(relaxation, node) : 0;
    }
    double least = relaxation->has_loads ? larger(relaxation->unit / 2, LOWEST_UNIT) : LOWEST_UNIT;
    relaxation->unit = larger(room > 0 ? rent / room : 0, least);
    for (uint32_t node = 0; node < nodes; node++)
        relaxation->rents[node] = (struct rent){
            (float)relaxation->prices[node],
            (float)(1 / (relaxation->smoothing * dense_relaxation_size_price(relaxation, node)))};
    set_far_rent(relaxation);
    return rent;
}

static struct node_load sum_load(const struct dense_relaxation *relaxation, uint32_t node)
{
    struct node_load load = {0, 0};
    size_t width = relaxation->kernel->width;
    for (unsigned k = 0; k < thread_pool_size(relaxation->thread_pool); k++) {
        const struct block_work *work = &relaxation->passes[k].work;
        for (size_t at = node * width; at < (node + 1) * width; at++) {
            load.gigabytes += work->loads[at];
            load.slope += work->slopes[at];
        }
    }
    return load;
}

static void step_price(struct dense_relaxation *relaxation, uint32_t node, struct node_load load)
{
    struct price_motion *motion = &relaxation->motions[node];
    double capacity = node_gigabytes(relaxation, node),
           size = dense_relaxation_size_price(relaxation, node);
    /* Copies that are whole or absent have no slope now, but will have if the price moves far. */
    double unseen = smaller(capacity, relaxation->network->catalogue_gigabytes) *
                    (1 / size + UNSEEN_SLOPE * relaxation->rents[node].stiffness);
    double step = (load.gigabytes - capacity) / (load.slope + unseen);
    bool agrees = step * motion->last >= 0;
    motion->gain = agrees ? smaller(1, motion->gain * GAIN_RISE)
                          : larger(LOWEST_GAIN, motion->gain * GAIN_FALL);
    step = larger(-LARGEST_FALL * size, smaller(LARGEST_RISE * size, step));
    step = motion->gain * step + (agrees ? MOMENTUM * motion->last : 0);
    motion->last = larger(-LARGEST_FALL * size, smaller(2 * LARGEST_RISE * size, step));
    relaxation->prices[node] =
        larger(0, smaller(NETWORK_HIGHEST_RATE, relaxation->prices[node] + motion->last));
}

static void step_prices(struct dense_relaxation *relaxation)
{
    uint32_t nodes = relaxation->network->instance->node_count;
    struct node_load far = sum_load(relaxation, nodes);
    far.slope += far.gigabytes * relaxation->rents[nodes].stiffness / FAR_SOFTNESS;
    for (uint32_t node = 0; node < nodes; node++) {
        struct node_load load = sum_load(relaxation, node);
        load.gigabytes += far.gigabytes * relaxation->far_shares[node];
        load.slope += far.slope * relaxation->far_shares[node];
        if (node_gigabytes(relaxation, node) > 0)
            step_price(relaxation, node, load);
    }
}

/* The split between threads is fixed, so a pass is repeatable. */
static void pass_some(void *context, unsigned task)
{
    struct pass_job *job = context;
    const struct dense_relaxation *relaxation = job->relaxation;
    struct block_pass *pass = &relaxation->passes[task];
    pass->smoothing = relaxation->smoothing;
    pass->band = relaxation->smoothing * relaxation->unit;
    block_pass_begin(pass);
    for (uint32_t k = task; k < relaxation->blocks->count && !job->is_late;
         k += thread_pool_size(relaxation->thread_pool))
        if (!block_pass_add(pass, &relaxation->blocks->blocks[k], job->budget))
            job->is_late = true;
}

bool dense_relaxation_lay_out(struct dense_relaxation *relaxation, const struct budget *budget)
{
    if (!relaxation->blocks)
        relaxation->blocks =
            blocks_create(relaxation->network, relaxation->duals.levels, relaxation->shifts,
                          relaxation->kernel->width, relaxation->thread_pool, budget);
    return relaxation->blocks != NULL;
}

bool dense_relaxation_pass(struct dense_relaxation *relaxation, double smoothing,
                           const struct budget *budget)
{
    assert(relaxation->blocks);
    if (relaxation->has_loads)
        step_prices(relaxation);
    relaxation->smoothing = smoothing;
    double estimate = set_rents(relaxation);
    struct pass_job job = {relaxation, budget, false};
    unsigned threads = thread_pool_size(relaxation->thread_pool);
    thread_pool_run(relaxation->thread_pool, threads, pass_some, &job);
    for (unsigned k = 0; k < threads; k++)
        estimate += relaxation->passes[k].surplus;
    relaxation->has_loads = !job.is_late;
    relaxation->estimate = job.is_late ? INFINITY : estimate * relaxation->network->scale;
    return relaxation->has_loads;
}

void dense_relaxation_export(struct dense_relaxation *relaxation)
{
    if (relaxation->blocks)
        blocks_export(relaxation->blocks, relaxation->duals.levels, relaxation->shifts);
}
