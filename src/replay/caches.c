/*
 * LRU, and S3-FIFO (Yang et al., SOSP 2023). That has a small queue for newcomers, a main queue for
 * files that were hit there, and ghosts, which remember the small queue's victims.
 */
#include "replay/caches.h"

#include "base/memory.h"

#define SMALL_PARTS 10  /* the small queue is one of so many parts of the disk */
#define GHOST_SHARE 0.9 /* of the disk: the sizes of the files that ghosts stand for */
#define MOST_HITS 3

enum {
    MAIN,
    SMALL,
};

struct replay_caches {
    const struct replay_network *network;
    struct replay_score *score;
    enum replay_eviction eviction;
    enum replay_sharing sharing;
    struct replay_copies disks; /* a copy's count is its hits */
    struct replay_copies ghosts;
};

struct replay_caches *replay_caches_create(const struct replay_library *library,
                                           const struct replay_network *network,
                                           struct replay_score *score,
                                           enum replay_eviction eviction,
                                           enum replay_sharing sharing)
{
    struct replay_caches caches = {network,
                                   score,
                                   eviction,
                                   sharing,
                                   replay_copies_create(library, network->count),
                                   replay_copies_create(library, network->count)};
    return memory_copy(&caches, 1, sizeof caches);
}

void replay_caches_free(struct replay_caches *caches)
{
    replay_copies_clear(&caches->disks);
    replay_copies_clear(&caches->ghosts);
    free(caches);
}

static void touch(struct replay_caches *caches, struct replay_copy *copy)
{
    if (caches->eviction == REPLAY_LRU)
        replay_copies_make_newest(&caches->disks, copy, MAIN);
    else if (copy->count < MOST_HITS)
        copy->count++;
}

static void add_ghost(struct replay_caches *caches, uint32_t node, uint32_t file)
{
    const struct replay_queue *queue = &caches->ghosts.queues[node][MAIN];
    replay_copies_add(&caches->ghosts, node, file, MAIN);
    while ((double)queue->bytes > GHOST_SHARE * (double)caches->network->nodes[node].capacity)
        replay_copies_remove(&caches->ghosts, queue->oldest);
}

/* Evicts a queue's oldest file, or lets it go round again. LRU has no small queue and no hits. */
static void pass_oldest(struct replay_caches *caches, uint32_t node)
{
    const struct replay_queue *queues = caches->disks.queues[node];
    bool is_small = queues[SMALL].bytes > caches->network->nodes[node].capacity / SMALL_PARTS ||
                    !queues[MAIN].oldest;
    struct replay_copy *copy = queues[is_small ? SMALL : MAIN].oldest;
    if (copy->count > (is_small ? 1U : 0U)) {
        copy->count = is_small ? 0 : copy->count - 1;
        replay_copies_make_newest(&caches->disks, copy, MAIN);
        return;
    }
    if (is_small)
        add_ghost(caches, node, copy->file);
    replay_copies_remove(&caches->disks, copy);
}

static void admit(struct replay_caches *caches, uint32_t node, uint32_t file, int64_t size)
{
    struct replay_copy *ghost = replay_copies_find(&caches->ghosts, node, file);
    unsigned queue = ghost || caches->eviction == REPLAY_LRU ? MAIN : SMALL;
    if (ghost)
        replay_copies_remove(&caches->ghosts, ghost);
    while (replay_copies_count_bytes(&caches->disks, node) + size >
           caches->network->nodes[node].capacity)
        pass_oldest(caches, node);
    replay_copies_add(&caches->disks, node, file, queue);
}

/* The node that would store the file. */
static uint32_t choose_keeper(const struct replay_caches *caches, uint32_t node,
                              const struct replay_file *file)
{
    struct span homes = caches->network->nodes[node].homes;
    if (caches->sharing != REPLAY_HASH || !homes.count)
        return node;
    return caches->network->homes[homes.first + file->hash % homes.count];
}

void replay_caches_serve(struct replay_caches *caches, const struct replay_read *read)
{
    const struct replay_network *network = caches->network;
    const struct replay_file *file = &caches->disks.library->files[read->file];
    uint32_t keeper = choose_keeper(caches, read->node, file);
    struct replay_copy *kept = replay_copies_find(&caches->disks, keeper, read->file);
    struct replay_source source = {0};
    if (kept) {
        source.reach = replay_network_get_reach(network, read->node, keeper);
        source.copy = source.reach > 0 ? kept : NULL;
    } else if (caches->sharing == REPLAY_ASK || caches->sharing == REPLAY_ONCE) {
        source = replay_network_find_nearest(network, read->node, &caches->disks, read->file);
    }
    replay_score_add_read(caches->score, read, source);
    if (source.copy)
        touch(caches, source.copy);
    if (kept || file->size > network->nodes[keeper].capacity ||
        (caches->sharing == REPLAY_ONCE && source.copy))
        return;
    admit(caches, keeper, read->file, file->size);
    replay_score_add_fill(caches->score, read->time, (double)file->size - read->bytes,
                          source.reach);
}
