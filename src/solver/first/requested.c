/*
 * A node holds few of the contents that it asks for, so its requests are a heap, not sorted.
 * Entries that leave the heap stay behind its end, for the next filling.
 */
#include "solver/first/requested.h"

#include "base/memory.h"
#include "solver/queue.h"

struct node_requests {
    struct queue queue; /* `reserved` counts them all */
    uint32_t missed;    /* the first that did not fit, or NONE */
    int64_t set_aside;  /* room that the rule would give to contents that earn nothing */
};

struct requests {
    struct node_requests *nodes;
    struct ranked *entries;
};

static void list_content(struct requests *requests, const struct instance *instance, uint32_t index,
                         uint32_t *allowed_marks)
{
    const struct instance_content *content = &instance->contents[index];
    if (content->rules.max_per_node < content->items.count)
        return;
    for (uint32_t k = 0; k < content->allowed.count; k++)
        allowed_marks[instance->allowed[content->allowed.first + k]] = index + 1;
    for (uint32_t k = 0; k < content->askers.count; k++) {
        struct node_value asker = instance->demands[content->askers.first + k];
        struct queue *queue = &requests->nodes[asker.node].queue;
        if (asker.value > 0 &&
            (!content->rules.restricted || allowed_marks[asker.node] == index + 1))
            queue->entries[queue->reserved++] = (struct ranked){asker.value, index};
    }
}

struct requests *requested_create(const struct instance *instance)
{
    struct requests *requests = memory_allocate(1, sizeof *requests);
    requests->nodes = memory_allocate(instance->node_count, sizeof *requests->nodes);
    requests->entries = memory_resize(NULL, instance->demand_count, sizeof *requests->entries);
    for (uint32_t k = 0; k < instance->demand_count; k++)
        requests->nodes[instance->demands[k].node].queue.count++;
    for (size_t node = 0, first = 0; node < instance->node_count; node++) {
        requests->nodes[node].queue.entries = requests->entries + first;
        first += requests->nodes[node].queue.count;
    }
    uint32_t *allowed_marks = memory_allocate(instance->node_count, sizeof *allowed_marks);
    for (uint32_t g = 0; g < instance->content_count; g++)
        list_content(requests, instance, g, allowed_marks);
    free(allowed_marks);
    return requests;
}

void requested_free(struct requests *requests)
{
    free(requests->nodes);
    free(requests->entries);
    free(requests);
}

static bool may_copy(const struct filling *filling, uint32_t content)
{
    return filling->copies[content] < filling->instance->contents[content].rules.max_copies;
}

/* Takes the node's most requested content off its heap, and returns it if it does not fit. */
static uint32_t keep_next(struct node_requests *requests, struct filling *filling, uint32_t node)
{
    struct ranked next = queue_pop(&requests->queue);
    requests->queue.entries[requests->queue.count] = next;
    const struct filling_totals *totals = &filling->totals[next.index];
    if (!may_copy(filling, next.index))
        return NONE;
    if (totals->bytes > filling->room[node])
        return next.index;
    if (totals->stated + totals->traffic > 0 ||
        filling->instance->contents[next.index].rules.pinned) {
        filling_add_run(filling, next.index, node);
    } else {
        filling->room[node] -= totals->bytes;
        requests->set_aside += totals->bytes;
    }
    return NONE;
}

static void keep_until_full(struct node_requests *requests, struct filling *filling, uint32_t node)
{
    requests->missed = NONE;
    requests->set_aside = 0;
    requests->queue.count = requests->queue.reserved;
    if (budget_meter_spent(filling->meter, 1 + requests->queue.count))
        requests->queue.count = 0;
    queue_arrange(&requests->queue);
    while (requests->queue.count && requests->missed == NONE)
        requests->missed = keep_next(requests, filling, node);
}

static void drop_too_large(struct queue *queue, const struct filling *filling, int64_t room)
{
    size_t kept = 0;
    for (size_t k = 0; k < queue->count; k++) {
        struct ranked entry = queue->entries[k];
        if (filling->totals[entry.index].bytes <= room) {
            queue->entries[k] = queue->entries[kept];
            queue->entries[kept++] = entry;
        }
    }
    queue->count = kept;
    queue_arrange(queue);
}

/* Most of what is left is too large. Sifting that out whenever the room halves saves popping it. */
static void keep_what_fits(struct node_requests *requests, struct filling *filling, uint32_t node)
{
    while (requests->queue.count && !budget_meter_spent(filling->meter, requests->queue.count)) {
        int64_t room = filling->room[node];
        drop_too_large(&requests->queue, filling, room);
        while (requests->queue.count && filling->room[node] > room / 2)
            keep_next(requests, filling, node);
    }
    filling->room[node] += requests->set_aside;
}

/* Two passes, so that what one node takes to fill a gap is never another's last allowed copy. */
void requested_keep_whole(struct requests *requests, struct filling *filling)
{
    for (uint32_t node = 0; node < filling->instance->node_count; node++)
        keep_until_full(&requests->nodes[node], filling, node);
    for (uint32_t node = 0; node < filling->instance->node_count; node++)
        keep_what_fits(&requests->nodes[node], filling, node);
}

void requested_keep_parts(const struct requests *requests, struct filling *filling)
{
    for (uint32_t node = 0; node < filling->instance->node_count; node++) {
        uint32_t missed = requests->nodes[node].missed;
        if (missed != NONE && filling->copies[missed] && may_copy(filling, missed) &&
            filling->totals[missed].traffic > 0)
            filling_add_run(filling, missed, node);
    }
}
