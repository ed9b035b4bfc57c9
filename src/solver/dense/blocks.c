/* Groups contents into blocks, and transposes their demand into lanes. */
#include "solver/dense/blocks.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"

struct block_job {
    struct blocks *blocks;
    const float *levels, *shifts;
    unsigned task_count;
    const struct budget *budget;
};

struct block_builder {
    const struct block_job *job;
    const struct network *network;
    /* By node, or NONE. */
    uint32_t *client_of, *facility_of;
    /* The askers and the facilities of the block in hand. */
    uint32_t *askers, asker_count;
    uint32_t *facilities, facility_count;
};

/* Those with as many sets go together, and then those that are asked for as much. */
static uint32_t rank_contents(const struct network *network, struct ranked *order)
{
    const struct instance *instance = network->instance;
    uint32_t count = 0;
    for (uint32_t g = 0; g < instance->content_count; g++) {
        struct span askers = instance->contents[g].askers;
        double rate = 0;
        for (uint32_t k = askers.first; k < askers.first + askers.count; k++)
            rate += instance->demands[k].value;
        if (network->shape.by_content[g].count)
            order[count++] = (struct ranked){
                2000.0 * network->shape.by_content[g].count + log(larger(rate, 1e-300)), g};
    }
    ranking_sort(order, count);
    return count;
}

static void add_facility(struct block_builder *builder, uint32_t node)
{
    if (builder->facility_of[node] != NONE)
        return;
    builder->facility_of[node] = builder->facility_count;
    builder->facilities[builder->facility_count++] = node;
}

static void add_linked(struct block_builder *builder, struct link_list list)
{
    for (uint32_t k = 0; k < list.count; k++)
        add_facility(builder, builder->network->links[list.first + k].node);
}

static void gather_content(struct block_builder *builder, uint32_t index)
{
    const struct network *network = builder->network;
    const struct instance *instance = network->instance;
    const struct instance_content *content = &instance->contents[index];
    struct span sets = network->shape.by_content[index];
    for (uint32_t k = 0; k < content->askers.count; k++) {
        uint32_t node = instance->demands[content->askers.first + k].node;
        if (builder->client_of[node] != NONE)
            continue;
        builder->client_of[node] = builder->asker_count;
        builder->askers[builder->asker_count++] = node;
        add_linked(builder, network->by_asker[node]);
    }
    for (uint32_t set = sets.first; set < sets.first + sets.count; set++)
        add_linked(builder, network->classes[set].stated);
    for (uint32_t k = 0; k < content->allowed.count; k++)
        add_facility(builder, instance->allowed[content->allowed.first + k]);
}

static void bar_nodes(const struct block_builder *builder, struct block *block, unsigned lane)
{
    const struct network *network = builder->network;
    const struct instance *instance = network->instance;
    const struct instance_content *content = &instance->contents[block->contents[lane]];
    int64_t smallest = network->contents[block->contents[lane]].smallest;
    size_t width = builder->job->blocks->width;
    if (!content->rules.restricted && smallest <= network->least_capacity)
        return;
    if (!block->barred)
        block->barred = memory_allocate(block->facility_count * width, sizeof *block->barred);
    for (uint32_t k = 0; content->rules.restricted && k < block->facility_count; k++)
        block->barred[k * width + lane] = BLOCK_BARRED;
    for (uint32_t k = 0; k < content->allowed.count; k++)
        block->barred[builder->facility_of[instance->allowed[content->allowed.first + k]] * width +
                      lane] = 0;
    for (uint32_t k = 0; k + 1 < block->facility_count; k++)
        if (instance->nodes[block->facilities[k]].capacity < smallest)
            block->barred[k * width + lane] = BLOCK_BARRED;
}

static void fill_lane(const struct block_builder *builder, uint32_t content, uint32_t set,
                      struct block_layer *layer, unsigned lane)
{
    const struct network *network = builder->network;
    const struct block_job *job = builder->job;
    struct span askers = network->instance->contents[content].askers;
    size_t first = network->shape.sets[set].first_level;
    layer->gigabytes[lane] = (float)network->classes[set].gigabytes;
    layer->shift[lane] = job->shifts[set];
    layer->most_share[lane] = (float)network->contents[content].most_share;
    for (uint32_t c = 0; c < network_count_clients(network, content, set); c++) {
        uint32_t client =
            c < askers.count ? builder->client_of[network->instance->demands[askers.first + c].node]
                             : layer->client_count++;
        size_t at = (size_t)client * job->blocks->width + lane;
        if (c == askers.count)
            layer->clients[client] = network->classes[set].stated;
        layer->rates[at] = (float)network_get_client(network, askers, set, c).rate;
        layer->levels[at] = job->levels[first + c];
        job->blocks->clients[first + c] = client;
    }
}

static void build_layer(const struct block_builder *builder, struct block *block, uint32_t depth)
{
    const struct network *network = builder->network;
    struct block_layer *layer = &block->layers[depth];
    size_t width = builder->job->blocks->width, most = builder->asker_count;
    for (unsigned lane = 0; lane < block->lane_count; lane++) {
        struct span sets = network->shape.by_content[block->contents[lane]];
        most += depth < sets.count && network->shape.sets[sets.first + depth].item != NONE;
    }
    layer->clients = memory_resize(NULL, most, sizeof *layer->clients);
    layer->rates = memory_allocate_aligned(most * width, sizeof *layer->rates);
    layer->levels = memory_allocate_aligned(most * width, sizeof *layer->levels);
    /* No link gives more than 1, so an empty lane never prolongs a walk down the links. */
    for (size_t k = 0; k < most * width; k++)
        layer->levels[k] = 1;
    for (; layer->client_count < builder->asker_count; layer->client_count++)
        layer->clients[layer->client_count] =
            network->by_asker[builder->askers[layer->client_count]];
    for (unsigned lane = 0; lane < width; lane++)
        layer->most_share[lane] = 1;
    for (unsigned lane = 0; lane < block->lane_count; lane++) {
        struct span sets = network->shape.by_content[block->contents[lane]];
        if (depth < sets.count)
            fill_lane(builder, block->contents[lane], sets.first + depth, layer, lane);
    }
}

static void build_block(struct block_builder *builder, struct block *block)
{
    const struct network *network = builder->network;
    for (unsigned lane = 0; lane < block->lane_count; lane++)
        gather_content(builder, block->contents[lane]);
    add_facility(builder, network->instance->node_count);
    block->facility_count = builder->facility_count;
    block->facilities = memory_copy(builder->facilities, block->facility_count, sizeof(uint32_t));
    for (unsigned lane = 0; lane < block->lane_count; lane++) {
        block->most_copies[lane] =
            (float)network->instance->contents[block->contents[lane]].rules.max_copies;
        bar_nodes(builder, block, lane);
    }
    uint32_t depth = network->shape.by_content[block->contents[0]].count;
    block->layers = memory_allocate(depth, sizeof *block->layers);
    while (block->layer_count < depth && !budget_spent(builder->job->budget))
        build_layer(builder, block, block->layer_count++);
    while (builder->asker_count)
        builder->client_of[builder->askers[--builder->asker_count]] = NONE;
    while (builder->facility_count)
        builder->facility_of[builder->facilities[--builder->facility_count]] = NONE;
}

static void build_some(void *context, unsigned task)
{
    struct block_job *job = context;
    size_t nodes = (size_t)job->blocks->network->instance->node_count + 1;
    uint32_t *arrays = memory_resize(NULL, 4 * nodes, sizeof *arrays);
    memset(arrays, 0xff, 2 * nodes * sizeof *arrays);
    struct block_builder builder = {.job = job,
                                    .network = job->blocks->network,
                                    .client_of = arrays,
                                    .facility_of = arrays + nodes,
                                    .askers = arrays + 2 * nodes,
                                    .facilities = arrays + 3 * nodes};
    for (uint32_t k = task; k < job->blocks->count && !budget_spent(job->budget);
         k += job->task_count)
        build_block(&builder, &job->blocks->blocks[k]);
    free(arrays);
}

struct blocks *blocks_create(const struct network *network, const float *levels,
                             const float *shifts, unsigned width, struct thread_pool *thread_pool,
                             const struct budget *budget)
{
    struct ranked *order = memory_allocate(network->instance->content_count, sizeof *order);
    uint32_t contents = rank_contents(network, order), count = (contents + width - 1) / width;
    struct blocks *blocks = memory_allocate(1, sizeof *blocks);
    *blocks = (struct blocks){network, width, memory_allocate(count, sizeof(struct block)), count,
                              memory_resize(NULL, network->shape.level_count, sizeof(uint32_t))};
    for (uint32_t k = 0; k < contents; k++) {
        struct block *block = &blocks->blocks[k / width];
        block->contents[block->lane_count++] = order[k].index;
    }
    free(order);
    struct block_job job = {blocks, levels, shifts, thread_pool_size(thread_pool), budget};
    thread_pool_run(thread_pool, job.task_count, build_some, &job);
    if (!budget_spent(budget))
        return blocks;
    blocks_free(blocks);
    return NULL;
}

void blocks_free(struct blocks *blocks)
{
    if (!blocks)
        return;
    for (struct block *block = blocks->blocks; block < blocks->blocks + blocks->count; block++) {
        for (uint32_t depth = 0; depth < block->layer_count; depth++) {
            free(block->layers[depth].clients);
            free(block->layers[depth].rates);
            free(block->layers[depth].levels);
        }
        free(block->layers);
        free(block->facilities);
        free(block->barred);
    }
    free(blocks->blocks);
    free(blocks->clients);
    free(blocks);
}

static void export_lane(const struct blocks *blocks, const struct block *block, unsigned lane,
                        float *levels, float *shifts)
{
    const struct network *network = blocks->network;
    struct span sets = network->shape.by_content[block->contents[lane]];
    for (uint32_t depth = 0; depth < sets.count; depth++) {
        const struct block_layer *layer = &block->layers[depth];
        size_t first = network->shape.sets[sets.first + depth].first_level;
        size_t end =
            first + network_count_clients(network, block->contents[lane], sets.first + depth);
        for (size_t k = first; k < end; k++)
            levels[k] = layer->levels[(size_t)blocks->clients[k] * blocks->width + lane];
        shifts[sets.first + depth] = layer->shift[lane];
    }
}

void blocks_export(const struct blocks *blocks, float *levels, float *shifts)
{
    for (uint32_t k = 0; k < blocks->count; k++)
        for (unsigned lane = 0; lane < blocks->blocks[k].lane_count; lane++)
            export_lane(blocks, &blocks->blocks[k], lane, levels, shifts);
}
