/*
 * A lazy greedy algorithm. Each item goes where it earns most among the nodes with room. A content
 * that then earns much less than the next is expected to is taken out, and waits its turn.
 *
 * What a node would serve is estimated from a content's few busiest askers, so that no content
 * costs its askers' whole neighbour lists.
 */
#include "solver/first/singles.h"

#include <math.h>

#include "base/memory.h"
#include "solver/queue.h"

/* A content stays if it earns this share, per byte, of what the next is expected to. */
#define CLOSE_ENOUGH 0.9
enum {
    BUSIEST_ASKERS = 8,
    MOST_NEIGHBORS = 32, /* of each */
    BEST_NEAR = 16,      /* of all those, the ones that are tried */
    MOST_ATTEMPTS = 3,
    STEPS_PER_ITEM = 32
};

/* Marks are a content's or an item's number plus one. */
struct single_node {
    double served; /* requests, beyond `far_served` */
    uint32_t allowed_mark, listed_mark;
    uint32_t item_count; /* of the content in hand */
    bool is_near;
};

struct singles {
    struct filling *filling;
    const struct instance *instance;
    struct single_node *nodes;
    /* Nodes by room, as it was when they were pushed: all, and those that the content allows. */
    struct queue roomy, roomy_allowed;
    /* The content in hand. */
    uint32_t content;
    double far_served;
    uint32_t *near, near_count;
    struct ranked best_near[BEST_NEAR]; /* with room, by what they serve */
    uint32_t best_near_count;
    struct ranked *items;
    size_t items_reserved;
};

static void add_served(struct singles *singles, uint32_t node, double requests)
{
    if (!singles->nodes[node].is_near)
        singles->near[singles->near_count++] = node;
    singles->nodes[node].is_near = true;
    singles->nodes[node].served += requests;
}

static void add_asker(struct singles *singles, uint32_t asker, double rate)
{
    const struct instance_node *node = &singles->instance->nodes[asker];
    add_served(singles, asker, rate * (1 - node->far_reach));
    for (uint32_t k = 0; k < node->neighbors.count && k < MOST_NEIGHBORS; k++) {
        struct node_value reach = singles->instance->reaches[node->neighbors.first + k];
        add_served(singles, reach.node, rate * (reach.value - node->far_reach));
    }
}

static void load_demand(struct singles *singles, struct span askers)
{
    struct ranked busiest[BUSIEST_ASKERS];
    uint32_t count = 0;
    while (singles->near_count) {
        struct single_node *node = &singles->nodes[singles->near[--singles->near_count]];
        node->served = 0;
        node->is_near = false;
    }
    singles->far_served = 0;
    for (uint32_t k = askers.first; k < askers.first + askers.count; k++) {
        struct node_value asker = singles->instance->demands[k];
        singles->far_served += asker.value * singles->instance->nodes[asker.node].far_reach;
        count =
            ranking_offer(busiest, count, BUSIEST_ASKERS, (struct ranked){asker.value, asker.node});
    }
    for (uint32_t k = 0; k < count; k++)
        add_asker(singles, busiest[k].index, busiest[k].score);
}

static void rank_near(struct singles *singles, int64_t least_room)
{
    singles->best_near_count = 0;
    for (uint32_t k = 0; k < singles->near_count; k++) {
        struct ranked near = {singles->nodes[singles->near[k]].served, singles->near[k]};
        if (singles->filling->room[near.index] >= least_room)
            singles->best_near_count =
                ranking_offer(singles->best_near, singles->best_near_count, BEST_NEAR, near);
    }
}

static void push_node(const struct singles *singles, struct queue *queue, uint32_t node)
{
    queue_push(queue, (struct ranked){(double)singles->filling->room[node], node});
}

static void load_content(struct singles *singles, uint32_t index)
{
    const struct instance_content *content = &singles->instance->contents[index];
    singles->content = index;
    singles->roomy_allowed.count = 0;
    for (uint32_t k = 0; k < content->allowed.count; k++) {
        uint32_t node = singles->instance->allowed[content->allowed.first + k];
        singles->nodes[node].allowed_mark = index + 1;
        push_node(singles, &singles->roomy_allowed, node);
    }
    load_demand(singles, content->askers);
    rank_near(singles, singles->filling->totals[index].smallest);
}

/* NONE if there is none. Nodes at `limit` leave the queue, until finish_content(). */
static uint32_t find_roomiest(struct singles *singles, struct queue *queue, uint32_t limit)
{
    while (queue->count) {
        struct ranked top = queue->entries[0];
        bool is_open = singles->nodes[top.index].item_count < limit;
        if (is_open && top.score == (double)singles->filling->room[top.index])
            return top.index;
        queue_pop(queue);
        if (is_open)
            push_node(singles, queue, top.index);
    }
    return NONE;
}

/* Says if the item may go on this node, where its own utility is `stated`, and improves `best`. */
static inline bool consider(const struct singles *singles, const struct instance_item *item,
                            uint32_t node, double stated, struct ranked *best)
{
    const struct instance_rules *rules = &singles->instance->contents[singles->content].rules;
    const struct single_node *at = &singles->nodes[node];
    if (item->size > singles->filling->room[node] || at->item_count >= rules->max_per_node ||
        (rules->restricted && at->allowed_mark != singles->content + 1))
        return false;
    double traffic = (double)item->size / INSTANCE_GB * item->weight;
    double utility = stated + traffic * (singles->far_served + at->served);
    if (utility > best->score)
        *best = (struct ranked){utility, node};
    return true;
}

/* What the item earns on its best node with room; that is NONE without one. */
static struct ranked find_home(struct singles *singles, uint32_t index)
{
    const struct instance_rules *rules = &singles->instance->contents[singles->content].rules;
    const struct instance_item *item = &singles->instance->items[index];
    struct ranked best = {-INFINITY, NONE};
    for (uint32_t k = 0; k < item->utilities.count; k++) {
        struct node_value utility = singles->instance->utilities[item->utilities.first + k];
        singles->nodes[utility.node].listed_mark = index + 1;
        consider(singles, item, utility.node, utility.value, &best);
    }
    for (uint32_t k = 0; k < singles->best_near_count; k++) {
        struct ranked near = singles->best_near[k];
        if (singles->nodes[near.index].listed_mark != index + 1 &&
            consider(singles, item, near.index, item->other_utility, &best) && near.score >= 0)
            return best;
    }
    uint32_t roomiest =
        find_roomiest(singles, rules->restricted ? &singles->roomy_allowed : &singles->roomy,
                      rules->max_per_node);
    if (roomiest != NONE && singles->nodes[roomiest].listed_mark != index + 1)
        consider(singles, item, roomiest, item->other_utility, &best);
    return best;
}

/* Returns what the items earn, or -INFINITY if one finds no room. Large go first if need be. */
static double place_items(struct singles *singles, struct span items, bool is_tight)
{
    singles->items = memory_reserve(singles->items, &singles->items_reserved, items.count,
                                    sizeof(struct ranked));
    for (uint32_t i = items.first; i < items.first + items.count; i++)
        singles->items[i - items.first] =
            (struct ranked){(double)singles->instance->items[i].size, i};
    if (is_tight)
        ranking_sort(singles->items, items.count);
    double utility = 0;
    for (uint32_t k = 0; k < items.count; k++) {
        uint32_t item = singles->items[k].index;
        struct ranked home = find_home(singles, item);
        if (home.index == NONE)
            return -INFINITY;
        singles->filling->home[item] = home.index;
        singles->filling->room[home.index] -= singles->instance->items[item].size;
        singles->nodes[home.index].item_count++;
        utility += home.score;
    }
    return utility;
}

/* Keeps the content in hand or takes it out, and pushes the nodes that `roomy` now underrates. */
static void finish_content(struct singles *singles, bool keep)
{
    const struct instance_content *content = &singles->instance->contents[singles->content];
    struct filling *filling = singles->filling;
    uint32_t first = content->items.first, end = first + content->items.count;
    for (uint32_t i = first; !keep && i < end; i++)
        if (filling->home[i] != NONE)
            filling->room[filling->home[i]] += singles->instance->items[i].size;
    for (uint32_t i = first; i < end; i++) {
        uint32_t node = filling->home[i];
        if (node == NONE)
            continue;
        if (singles->nodes[node].item_count >= (keep ? content->rules.max_per_node : 1))
            push_node(singles, &singles->roomy, node);
        singles->nodes[node].item_count = 0;
        filling->home[i] = keep ? node : NONE;
    }
    filling->copies[singles->content] = keep;
}

/* Returns the utility per GB with which the content is to wait, or 0 if it is settled. */
static double try_content(struct singles *singles, uint32_t index, double least)
{
    const struct instance_content *content = &singles->instance->contents[index];
    const struct filling_totals *totals = &singles->filling->totals[index];
    uint32_t roomiest = find_roomiest(singles, &singles->roomy, INSTANCE_UNLIMITED);
    if (roomiest == NONE || totals->largest > singles->filling->room[roomiest])
        return 0;
    load_content(singles, index);
    double most_served = singles->best_near_count ? larger(0, singles->best_near[0].score) : 0;
    double density = filling_density(totals, singles->far_served + most_served);
    if (density < least)
        return density;
    bool is_tight = content->rules.pinned || totals->bytes > singles->filling->room[roomiest];
    density =
        place_items(singles, content->items, is_tight) / ((double)totals->bytes / INSTANCE_GB);
    bool keep = content->rules.pinned ? density > -INFINITY : density > 0 && density >= least;
    finish_content(singles, keep);
    return keep ? 0 : larger(0, density);
}

static void place_in_turn(struct singles *singles, struct queue *waiting)
{
    struct filling *filling = singles->filling;
    uint8_t *attempts = memory_allocate(singles->instance->content_count, sizeof *attempts);
    double room = 0;
    for (uint32_t node = 0; node < singles->instance->node_count; node++) {
        room += (double)filling->room[node];
        push_node(singles, &singles->roomy, node);
    }
    while (waiting->count) {
        uint32_t g = queue_pop(waiting).index;
        const struct instance_content *content = &singles->instance->contents[g];
        if (budget_meter_spent(filling->meter, content->askers.count +
                                                   (size_t)STEPS_PER_ITEM * content->items.count))
            break;
        if ((double)filling->totals[g].bytes > room * (1 + 1e-9))
            continue;
        bool may_wait = waiting->count && !content->rules.pinned && ++attempts[g] < MOST_ATTEMPTS;
        double density =
            try_content(singles, g, may_wait ? CLOSE_ENOUGH * waiting->entries[0].score : 0);
        if (density > 0)
            queue_push(waiting, (struct ranked){density, g});
        room -= filling->copies[g] * (double)filling->totals[g].bytes;
    }
    free(attempts);
}

void singles_place(struct filling *filling, bool pins)
{
    const struct instance *instance = filling->instance;
    struct singles singles = {.filling = filling,
                              .instance = instance,
                              .nodes = memory_allocate(instance->node_count, sizeof *singles.nodes),
                              .near = memory_allocate(instance->node_count, sizeof *singles.near)};
    struct queue waiting = {0};
    for (uint32_t g = 0; g < instance->content_count; g++) {
        const struct filling_totals *totals = &filling->totals[g];
        double score = pins ? 1 / (double)totals->bytes : filling_density(totals, totals->rate);
        if (instance->contents[g].rules.pinned == pins && !filling->copies[g] && score > 0)
            queue_push(&waiting, (struct ranked){score, g});
    }
    place_in_turn(&singles, &waiting);
    free(waiting.entries);
    free(singles.nodes);
    free(singles.near);
    free(singles.items);
    free(singles.roomy.entries);
    free(singles.roomy_allowed.entries);
}
