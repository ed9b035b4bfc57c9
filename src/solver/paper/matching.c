/*
 * The Hungarian method on a sparse graph. Slots have prices, and a matched item is always in a slot
 * that leaves it the most weight beyond the price. Each new item enters by the path that loses
 * least.
 */
#include "solver/paper/matching.h"

#include <math.h>

#include "base/invariant.h"
#include "solver/queue.h"

struct matching_slot {
    double price;
    const struct matching_edge *matched;
    const struct matching_edge *entry; /* the last edge of the best path here */
    double gain;                       /* along that path */
    uint32_t reached_for, closed_for;  /* the entering item, plus one */
};

struct matcher {
    const struct matching_graph *graph;
    size_t *last_edge, *previous_edge; /* each item's chain of edges, counted from 1 */
    struct matching_slot *slots;
    uint32_t *closed;
    uint32_t closed_count, mark;
    struct queue queue;
};

static void offer_edges(struct matcher *matcher, uint32_t item, double gain_so_far)
{
    for (size_t at = matcher->last_edge[item]; at; at = matcher->previous_edge[at]) {
        const struct matching_edge *edge = &matcher->graph->edges[at - 1];
        struct matching_slot *slot = &matcher->slots[edge->slot];
        double gain = gain_so_far + edge->weight - slot->price;
        if (slot->closed_for == matcher->mark ||
            (slot->reached_for == matcher->mark && gain <= slot->gain))
            continue;
        slot->reached_for = matcher->mark;
        slot->gain = gain;
        slot->entry = edge;
        queue_push(&matcher->queue, (struct ranked){gain, edge->slot});
    }
}

/* Dijkstra's search. Returns the free slot at the end of the best path, or NONE. */
static uint32_t find_path(struct matcher *matcher, uint32_t item)
{
    matcher->mark = item + 1;
    matcher->closed_count = 0;
    matcher->queue.count = 0;
    offer_edges(matcher, item, 0);
    while (matcher->queue.count) {
        uint32_t index = queue_pop(&matcher->queue).index;
        struct matching_slot *slot = &matcher->slots[index];
        if (!slot->matched)
            return index;
        if (slot->closed_for == matcher->mark)
            continue;
        slot->closed_for = matcher->mark;
        matcher->closed[matcher->closed_count++] = index;
        offer_edges(matcher, slot->matched->item, slot->gain - slot->matched->weight + slot->price);
    }
    return NONE;
}

static bool match_item(struct matcher *matcher, uint32_t item, uint32_t *slot_of)
{
    uint32_t end = find_path(matcher, item);
    if (end == NONE)
        return false;
    for (uint32_t k = 0; k < matcher->closed_count; k++) {
        struct matching_slot *slot = &matcher->slots[matcher->closed[k]];
        slot->price += slot->gain - matcher->slots[end].gain;
    }
    slot_of[item] = NONE;
    for (uint32_t index = end; index != NONE;) {
        const struct matching_edge *edge = matcher->slots[index].entry;
        matcher->slots[index].matched = edge;
        index = slot_of[edge->item];
        slot_of[edge->item] = edge->slot;
    }
    return true;
}

bool matching_run(const struct matching_graph *graph, const struct budget *budget,
                  uint32_t *slot_of)
{
    struct matcher matcher = {
        .graph = graph,
        .last_edge = memory_allocate(graph->item_count, sizeof(size_t)),
        .previous_edge = memory_allocate(graph->edge_count + 1, sizeof(size_t)),
        .slots = memory_allocate(graph->slot_count, sizeof(struct matching_slot)),
        .closed = memory_allocate(graph->slot_count, sizeof(uint32_t)),
    };
    for (size_t at = 1; at <= graph->edge_count; at++) {
        assert(graph->edges[at - 1].item < graph->item_count &&
               graph->edges[at - 1].slot < graph->slot_count);
        matcher.previous_edge[at] = matcher.last_edge[graph->edges[at - 1].item];
        matcher.last_edge[graph->edges[at - 1].item] = at;
    }
    bool complete = true;
    for (uint32_t item = 0; complete && item < graph->item_count; item++)
        complete = !budget_spent(budget) && match_item(&matcher, item, slot_of);
    free(matcher.last_edge);
    free(matcher.previous_edge);
    free(matcher.slots);
    free(matcher.closed);
    free(matcher.queue.entries);
    return complete;
}
