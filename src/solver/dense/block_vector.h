/* The block kernel, written once. A file includes it after a header of solver/vector/. */
#include <math.h>

#include "solver/vector/operations.h"

#define BLOCK_KERNEL                               \
    {                                              \
        WIDTH, collect, step, count, value, spread \
    }

/* A level moves this many times as far as the facilities' present slopes call for. */
#define OVERSHOOT 1.2F
/* A facility outside its band may enter it on the way, so this share of its slope counts. */
#define DISTANT_SLOPE 0.3F

TARGET static inline float *vector_at(float *array, uint32_t index)
{
    return array + (size_t)index * WIDTH;
}

TARGET static inline void add_to(float *to, floats vector)
{
    store(to, load(to) + vector);
}

TARGET static inline floats find_stiffness(const struct block_layer *layer,
                                           const struct block_work *work, uint32_t node)
{
    return least(all(work->rents[node].stiffness), load(layer->most_stiffness));
}

/* An offset is a shifted profit, in bands. */
TARGET static inline floats find_share(floats offset)
{
    return largest(all(0), least(all(1), offset + 0.5F));
}

TARGET static void collect(const struct block *block, const struct block_layer *layer,
                           struct block_work *work)
{
    float *profits = work->profits;
    for (uint32_t k = 0; k < block->facility_count; k++) {
        floats barred = block->barred ? load(vector_at(block->barred, k)) : all(0);
        uint32_t node = block->facilities[k];
        store(vector_at(profits, node), barred - work->rents[node].price);
    }
    floats granted = all(0);
    for (uint32_t c = 0; c < layer->client_count; c++) {
        floats rate = load(vector_at(layer->rates, c)), level = load(vector_at(layer->levels, c));
        granted += rate * level;
        for (const struct network_link *link = work->links + layer->clients[c].first;
             positive_lanes(link->reach - level); link++)
            add_to(vector_at(profits, link->node), rate * largest(link->reach - level, all(0)));
    }
    store(work->granted, granted);
}

/* Goes down the links until their shares add up to 1, allowing for how the move changes them. */
TARGET static inline floats find_level(const struct block_layer *layer,
                                       const struct block_work *work, uint32_t client,
                                       integers moves)
{
    const struct network_link *link = work->links + layer->clients[client].first;
    floats level = load(vector_at(layer->levels, client)), shift = load(layer->shift);
    floats most = load(layer->most_share);
    floats factor = largest(load(vector_at(layer->rates, client)), all(1e-15F)) * most / OVERSHOOT;
    floats found = choose(moves, all(link[layer->clients[client].count].reach), all(1));
    floats excess = all(-1), slope = all(0);
    do {
        floats stiffness = find_stiffness(layer, work, link->node);
        floats offset = (load(vector_at(work->profits, link->node)) + shift) * stiffness;
        floats nearness = least(all(1), 1.7F - largest(offset, -offset));
        excess += most * find_share(offset);
        slope += stiffness * largest(all(DISTANT_SLOPE), nearness);
        found = largest(found, least(level + excess / (slope * factor), all(link->reach)));
    } while (positive_lanes((++link)->reach - found));
    return choose(moves, found, level);
}

TARGET static void step(const struct block *block, const struct block_layer *layer,
                        struct block_work *work)
{
    float *profits = work->profits;
    floats granted = load(work->granted);
    /* With one copy in all, or one link, the floor is always the best level. */
    integers has_copies = load(block->most_copies) > 1;
    for (uint32_t c = 0; c < layer->client_count; c++) {
        if (layer->clients[c].count < 2)
            continue;
        floats rate = load(vector_at(layer->rates, c)), was = load(vector_at(layer->levels, c));
        floats level = find_level(layer, work, c, has_copies & (rate > 0));
        floats lower = choose(level != was, least(level, was), all(1));
        for (const struct network_link *link = work->links + layer->clients[c].first;
             positive_lanes(link->reach - lower); link++)
            add_to(vector_at(profits, link->node),
                   rate * (least(all(link->reach), was) - least(all(link->reach), level)));
        granted += rate * (level - was);
        store(vector_at(layer->levels, c), level);
    }
    store(work->granted, granted);
}

/* The last facility stands for many nodes, so max_per_node does not bind there. */
TARGET static inline floats most_share(const struct block *block, const struct block_layer *layer,
                                       uint32_t facility)
{
    return facility + 1 < block->facility_count ? load(layer->most_share) : all(1);
}

TARGET static void count(const struct block *block, const struct block_layer *layer,
                         const struct block_work *work, struct block_count *result)
{
    floats shift = load(layer->shift), copies = all(0), slope = all(0);
    floats rise = all(INFINITY), fall = all(INFINITY);
    for (uint32_t k = 0; k < block->facility_count; k++) {
        uint32_t node = block->facilities[k];
        floats profit = load(vector_at(work->profits, node)) + shift;
        floats stiffness = find_stiffness(layer, work, node);
        floats offset = profit * stiffness, most = most_share(block, layer, k);
        copies += most * find_share(offset);
        slope += keep(largest(offset, -offset) < 0.5F, most * stiffness);
        rise = least(rise, choose(profit < 0, -profit, rise));
        fall = least(fall, choose(profit > 0, profit, fall));
    }
    store(result->copies, copies);
    store(result->slope, slope);
    store(result->rise, rise);
    store(result->fall, fall);
}

TARGET static void value(const struct block *block, const struct block_layer *layer,
                         struct block_work *work, struct block_value *result)
{
    floats shift = load(layer->shift), gigabytes = load(layer->gigabytes);
    floats base = load(work->granted) - shift * choose(shift < 0, load(block->most_copies), all(1));
    floats smooth = all(0), proved = all(0), best = all(BLOCK_BARRED);
    for (uint32_t k = 0; k < block->facility_count; k++) {
        uint32_t node = block->facilities[k];
        floats profit = load(vector_at(work->profits, node)) + shift;
        floats stiffness = find_stiffness(layer, work, node);
        floats offset = profit * stiffness, most = most_share(block, layer, k);
        floats share = most * find_share(offset);
        smooth += share * profit;
        proved += most * largest(profit, all(0));
        best = largest(best, profit);
        add_to(vector_at(work->amounts, k), gigabytes * share);
        add_to(vector_at(work->rises, k),
               keep(largest(offset, -offset) < 0.5F, gigabytes * most * stiffness));
    }
    floats single = load(work->granted) + best - shift;
    store(result->smooth, base + smooth);
    store(result->proved, choose((best < shift) | (load(block->most_copies) == 1),
                                 least(single, base + proved), base + proved));
}

TARGET static void spread(const struct block *block, const float *taken, const float *turning,
                          struct block_work *work)
{
    for (uint32_t k = 0; k < block->facility_count; k++) {
        uint32_t node = block->facilities[k];
        floats amount = load(vector_at(work->amounts, k));
        add_to(vector_at(work->loads, node), load(taken) * amount);
        add_to(vector_at(work->slopes, node),
               load(taken) * load(vector_at(work->rises, k)) + load(turning) * amount);
        store(vector_at(work->amounts, k), all(0));
        store(vector_at(work->rises, k), all(0));
    }
}
