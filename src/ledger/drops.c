/*
 * Counts the copies that a change's contents purge, and then bounds from below what its smaller
 * nodes and tighter rules take of the rest. One copy may meet both of those, so the larger counts.
 */
#include "ledger/drops.h"

#include <math.h>

#include "base/lookup.h"
#include "base/memory.h"
#include "model/pair.h"

/* Bytes are doubles, since a sum over nodes may pass 2^63. */
struct drop_count {
    const struct ledger *ledger;
    double purged, over_rules;
    struct lookup changed_nodes; /* those that existed before */
    int64_t *purged_on;          /* by their numbers: bytes of the node's share */
};

/* Its arrays go by the items of `before`. */
struct content_review {
    struct drop_count *count;
    const struct content *before, *after;
    bool *is_gone;
    size_t *seen_on;  /* the last node that it is placed on, counting from 1 */
    uint32_t *copies; /* that stay, in the present zone so far */
    int64_t *sizes;   /* of those on the present node */
    size_t node;
    double over_copies, over_per_node;
};

/* The index of a placed item in a version of its content, unless it was removed or replaced. */
static uint32_t find_twin(const struct content *content, const struct item *item)
{
    uint32_t index = content ? item_list_find(content->items, item->id) : ITEM_ABSENT;
    bool is_same = index != ITEM_ABSENT && item_same_bytes(item, &content->items->items[index]);
    return is_same ? index : ITEM_ABSENT;
}

static int compare_sizes(const void *left, const void *right)
{
    int64_t first = *(const int64_t *)left, second = *(const int64_t *)right;
    return (first > second) - (first < second);
}

static double sum_smallest(int64_t *sizes, size_t count, size_t wanted)
{
    double sum = 0;
    qsort(sizes, count, sizeof *sizes, compare_sizes);
    for (size_t i = 0; i < wanted; i++)
        sum += (double)sizes[i];
    return sum;
}

/* Returns the bytes that are purged. */
static int64_t review_placed(struct content_review *review, const struct assignment *share,
                             bool is_barred)
{
    const struct assignment_group *group = assignment_find_group(share, review->before->id);
    int64_t purged = 0;
    size_t staying = 0;
    for (size_t i = 0; group && i < group->count; i++) {
        const struct item *item = assignment_item(share, group, i);
        uint32_t index = group->content->items == review->before->items
                             ? share->items[group->first + i]
                             : find_twin(review->before, item);
        if (index == ITEM_ABSENT)
            continue;
        review->seen_on[index] = review->node;
        if (is_barred || review->is_gone[index]) {
            purged += item->size;
            continue;
        }
        review->sizes[staying++] = item->size;
        if (++review->copies[index] > review->after->max_copies)
            review->over_copies += (double)item->size;
    }
    if (staying && staying > review->after->max_per_node)
        review->over_per_node +=
            sum_smallest(review->sizes, staying, staying - review->after->max_per_node);
    return purged;
}

static double sum_unplaced(const struct content_review *review, const struct inventory *holds,
                           bool is_barred)
{
    const struct item_list *items = review->before->items;
    const struct inventory_content *held = inventory_find(holds, review->before->id);
    double purged = 0;
    for (size_t i = 0; held && i < held->items.count; i++) {
        uint32_t index = item_list_find(items, held->items.ids[i]);
        if (index != ITEM_ABSENT && review->seen_on[index] != review->node &&
            (is_barred || review->is_gone[index]))
            purged += (double)items->items[index].size;
    }
    return purged;
}

static void review_node(struct content_review *review, const char *id)
{
    struct drop_count *count = review->count;
    const struct node *node = state_node(count->ledger->state, id);
    const struct plan *plan = tree_get(&count->ledger->plans, id);
    if (!node || !content_allows(review->before, id))
        return;
    bool is_barred = !review->after || !content_allows(review->after, id);
    review->node++;
    int64_t placed = plan ? review_placed(review, plan->assignment, is_barred) : 0;
    count->purged += (double)placed + sum_unplaced(review, node->holds, is_barred);
    uint32_t number = lookup_find(&count->changed_nodes, id);
    if (number != LOOKUP_ABSENT)
        count->purged_on[number] += placed;
}

/* A set of pair_join(zone, node), with "" for the zone of a node that has no plan. */
static struct tree list_by_zone(const struct ledger *ledger, const char *content)
{
    struct tree nodes = {0}, pairs = {0};
    ledger_find_concerned(ledger, content, &nodes);
    for (struct tree_cursor at = tree_first(&nodes); at.key; tree_next(&at)) {
        const struct plan *plan = tree_get(&ledger->plans, at.key);
        tree_put(&pairs, pair_join(plan ? plan->zone : "", at.key).key, NULL);
    }
    tree_clear(&nodes);
    return pairs;
}

static void review_copies(struct content_review *review)
{
    size_t items = review->before->items->count;
    review->seen_on = memory_allocate(items, sizeof *review->seen_on);
    review->copies = memory_allocate(items, sizeof *review->copies);
    review->sizes = memory_allocate(items, sizeof *review->sizes);
    struct tree pairs = list_by_zone(review->count->ledger, review->before->id);
    char zone[ID_MAX_LENGTH + 1], last_zone[ID_MAX_LENGTH + 1] = "";
    for (struct tree_cursor at = tree_first(&pairs); at.key; tree_next(&at)) {
        const char *node = pair_split(at.key, zone);
        if (strcmp(zone, last_zone) != 0) {
            memset(review->copies, 0, items * sizeof *review->copies);
            memcpy(last_zone, zone, sizeof zone);
        }
        review_node(review, node);
    }
    review->count->over_rules += fmax(review->over_copies, review->over_per_node);
    tree_clear(&pairs);
    free(review->seen_on);
    free(review->copies);
    free(review->sizes);
}

static bool may_tighten(const struct content *before, const struct content *after)
{
    return after->max_copies < before->max_copies || after->max_per_node < before->max_per_node ||
           (after->only_on && after->only_on != before->only_on);
}

static void review_content(struct drop_count *count, const struct content *before,
                           const struct content *after)
{
    const struct item_list *items = before->items;
    struct content_review review = {.count = count, .before = before, .after = after};
    bool may_drop = !after || may_tighten(before, after);
    review.is_gone = memory_allocate(items->count, sizeof *review.is_gone);
    for (uint32_t i = 0; after && after->items != items && i < items->count; i++) {
        review.is_gone[i] = find_twin(after, &items->items[i]) == ITEM_ABSENT;
        may_drop |= review.is_gone[i];
    }
    if (may_drop)
        review_copies(&review);
    free(review.is_gone);
}

/* How many of `bytes` fit the node, which may be NULL, as a member of `zone`. */
static int64_t fit(int64_t bytes, const struct node *node, const char *zone)
{
    if (!node || node->drain || strcmp(node->zone, zone) != 0)
        return 0;
    return bytes < node->capacity ? bytes : node->capacity;
}

static double sum_over_room(const struct drop_count *count, const struct change *change)
{
    double sum = 0;
    for (size_t i = 0; i < change->node_count; i++) {
        const struct node_change *node = &change->nodes[i];
        const struct plan *plan =
            node->before ? tree_get(&count->ledger->plans, node->before->id) : NULL;
        if (!plan)
            continue;
        uint32_t number = lookup_find(&count->changed_nodes, node->before->id);
        int64_t rest = plan->assignment->used - count->purged_on[number];
        /* A share may exceed the old room too, until the solve for an earlier change ends. */
        int64_t lost = fit(rest, node->before, plan->zone) - fit(rest, node->after, plan->zone);
        sum += fmax(0, (double)lost);
    }
    return sum;
}

static int64_t to_bytes(double sum)
{
    return sum < 0x1p63 ? (int64_t)sum : INT64_MAX;
}

int64_t drops_predict(const struct ledger *ledger, const struct change *change)
{
    struct drop_count count = {.ledger = ledger};
    count.purged_on = memory_allocate(change->node_count, sizeof *count.purged_on);
    for (size_t i = 0; i < change->node_count; i++)
        if (change->nodes[i].before)
            lookup_add(&count.changed_nodes, change->nodes[i].before->id);
    for (size_t i = 0; i < change->content_count; i++)
        if (change->contents[i].before)
            review_content(&count, change->contents[i].before, change->contents[i].after);
    double over_room = sum_over_room(&count, change);
    lookup_free(&count.changed_nodes);
    free(count.purged_on);
    return to_bytes(count.purged + fmax(over_room, count.over_rules));
}

int64_t drops_sum_placed(const struct ledger *ledger)
{
    double sum = 0;
    for (struct tree_cursor at = tree_first(&ledger->placements); at.key; tree_next(&at))
        sum += (double)placement_used(at.value);
    return to_bytes(sum);
}

bool drops_exceed(struct drop_limit limit, int64_t dropped, int64_t placed)
{
    return (limit.size && dropped > limit.size) ||
           (limit.share < 1 && (double)dropped > limit.share * (double)placed);
}

bool drops_exceed_in(struct drop_limit limit, int64_t dropped, const struct ledger *ledger)
{
    if (limit.size && dropped > limit.size)
        return true;
    double placed = 0;
    for (struct tree_cursor at = tree_first(&ledger->placements);
         at.key && drops_exceed(limit, dropped, to_bytes(placed)); tree_next(&at))
        placed += (double)placement_used(at.value);
    return drops_exceed(limit, dropped, to_bytes(placed));
}
