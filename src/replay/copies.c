/* Copies in doubly linked queues, with a sorted array of holders for each file. */
#include "replay/copies.h"

#include <assert.h>
#include <string.h>

#include "base/memory.h"

struct replay_copies replay_copies_create(const struct replay_library *library, uint32_t node_count)
{
    struct replay_copies copies = {.library = library};
    copies.files = memory_allocate(library->file_count, sizeof *copies.files);
    copies.queues = memory_allocate(node_count, sizeof *copies.queues);
    return copies;
}

void replay_copies_clear(struct replay_copies *copies)
{
    for (uint32_t file = 0; file < copies->library->file_count; file++) {
        for (uint32_t k = 0; k < copies->files[file].count; k++)
            free(copies->files[file].holders[k].copy);
        free(copies->files[file].holders);
    }
    free(copies->files);
    free(copies->queues);
}

uint32_t replay_copies_seek(const struct replay_holders *holders, uint32_t node)
{
    uint32_t low = 0, high = holders->count;
    while (low < high) {
        uint32_t middle = (low + high) / 2;
        if (holders->holders[middle].node < node)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct replay_copy *replay_copies_find(const struct replay_copies *copies, uint32_t node,
                                       uint32_t file)
{
    const struct replay_holders *holders = &copies->files[file];
    uint32_t place = replay_copies_seek(holders, node);
    bool is_held = place < holders->count && holders->holders[place].node == node;
    return is_held ? holders->holders[place].copy : NULL;
}

int64_t replay_copies_count_bytes(const struct replay_copies *copies, uint32_t node)
{
    return copies->queues[node][0].bytes + copies->queues[node][1].bytes;
}

static void enqueue(struct replay_copies *copies, struct replay_copy *copy, unsigned number)
{
    struct replay_queue *queue = &copies->queues[copy->node][number];
    copy->queue = number;
    copy->older = queue->newest;
    copy->newer = NULL;
    *(copy->older ? &copy->older->newer : &queue->oldest) = copy;
    queue->newest = copy;
    queue->bytes += copies->library->files[copy->file].size;
}

static void dequeue(struct replay_copies *copies, const struct replay_copy *copy)
{
    struct replay_queue *queue = &copies->queues[copy->node][copy->queue];
    *(copy->older ? &copy->older->newer : &queue->oldest) = copy->newer;
    *(copy->newer ? &copy->newer->older : &queue->newest) = copy->older;
    queue->bytes -= copies->library->files[copy->file].size;
}

struct replay_copy *replay_copies_add(struct replay_copies *copies, uint32_t node, uint32_t file,
                                      unsigned queue)
{
    struct replay_holders *holders = &copies->files[file];
    if (holders->count == holders->reserved) {
        holders->reserved = 2 * holders->reserved + 1;
        holders->holders =
            memory_resize(holders->holders, holders->reserved, sizeof *holders->holders);
    }
    uint32_t place = replay_copies_seek(holders, node);
    struct replay_holder *holder = &holders->holders[place];
    assert(place == holders->count || holder->node != node);
    memmove(holder + 1, holder, (holders->count++ - place) * sizeof *holder);
    *holder = (struct replay_holder){node, memory_allocate(1, sizeof(struct replay_copy))};
    holder->copy->file = file;
    holder->copy->node = node;
    enqueue(copies, holder->copy, queue);
    return holder->copy;
}

void replay_copies_remove(struct replay_copies *copies, struct replay_copy *copy)
{
    struct replay_holders *holders = &copies->files[copy->file];
    uint32_t place = replay_copies_seek(holders, copy->node);
    struct replay_holder *holder = &holders->holders[place];
    memmove(holder, holder + 1, (--holders->count - place) * sizeof *holder);
    dequeue(copies, copy);
    free(copy);
}

void replay_copies_make_newest(struct replay_copies *copies, struct replay_copy *copy,
                               unsigned queue)
{
    dequeue(copies, copy);
    enqueue(copies, copy, queue);
}
