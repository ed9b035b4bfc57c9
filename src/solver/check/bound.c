/*
 * The Lagrangian bound that prices prove: the rent of all capacity, plus the surplus of each
 * content that has one when its items choose their nodes freely and pay rent. `max_per_node` and
 * pins are relaxed.
 */
#include <math.h>

#include "base/memory.h"
#include "solver/check/check.h"
#include "solver/check/coarse.h"
#include "solver/check/copies.h"
#include "solver/check/demand.h"

struct priced_node {
    double price;
    int64_t capacity;
    uint32_t node;
    uint32_t next_larger; /* the next position in `by_price` with more capacity */
};

struct node_surplus {
    double surplus; /* -INFINITY if no node can hold the item */
    uint32_t node;
};

struct bounding {
    const struct instance *instance;
    const double *prices;
    struct budget_meter *meter;
    struct priced_node *by_price;
    uint32_t *allowed_marks; /* by node: the content's number plus one */
    uint32_t *listed_marks;  /* by node: the item's number plus one */
    struct check_demand demand;
    bool demand_loaded;
    struct check_copies *copies;
    const struct instance_content *content;
    uint32_t content_mark;
    /* The last plain item, with no utilities by node, for which every node was considered. */
    const struct instance_item *plain_item;
    uint32_t plain_node;
};

static int compare_prices(const void *left, const void *right)
{
    const struct priced_node *a = left;
    const struct priced_node *b = right;
    if (a->price != b->price)
        return a->price < b->price ? -1 : 1;
    return (a->capacity < b->capacity) - (a->capacity > b->capacity);
}

static struct priced_node *sort_by_price(const struct instance *instance, const double *prices)
{
    uint32_t count = instance->node_count;
    struct priced_node *sorted = memory_allocate(count, sizeof *sorted);
    for (uint32_t node = 0; node < count; node++)
        sorted[node] = (struct priced_node){prices[node], instance->nodes[node].capacity, node, 0};
    qsort(sorted, count, sizeof *sorted, compare_prices);
    for (uint32_t at = count; at-- > 0;) {
        uint32_t next = at + 1;
        while (next < count && sorted[next].capacity <= sorted[at].capacity)
            next = sorted[next].next_larger;
        sorted[at].next_larger = next;
    }
    return sorted;
}

/* Even one asker makes a second copy pay, if the item's own utility is best elsewhere. */
static bool copies_can_pay(const struct instance_content *content, const struct instance_item *item)
{
    uint32_t interests = content->askers.count + (item->utilities.count > 0);
    return content->rules.max_copies != 1 && interests > 1;
}

/* Improves `best` if the item may be on this node, where its own utility is `stated`. */
static void consider(struct bounding *bounding, const struct instance_item *item, uint32_t node,
                     double stated, struct node_surplus *best)
{
    const struct instance_content *content = bounding->content;
    if (item->size > bounding->instance->nodes[node].capacity ||
        (content->rules.restricted && bounding->allowed_marks[node] != bounding->content_mark))
        return;
    double served = check_demand_served(&bounding->demand, &node, 1);
    double gigabytes = (double)item->size / INSTANCE_GB;
    double surplus = stated + gigabytes * (item->weight * served - bounding->prices[node]);
    if (surplus > best->surplus)
        *best = (struct node_surplus){surplus, node};
}

static void consider_unlisted(struct bounding *bounding, uint32_t index, const uint32_t *nodes,
                              uint32_t count, struct node_surplus *best)
{
    const struct instance_item *item = &bounding->instance->items[index];
    for (uint32_t k = 0; k < count; k++)
        if (bounding->listed_marks[nodes[k]] != index + 1)
            consider(bounding, item, nodes[k], item->other_utility, best);
}

/* The nodes that neither the item nor an asker lists differ only in price. */
static void consider_cheapest_far(struct bounding *bounding, uint32_t index,
                                  struct node_surplus *best)
{
    const struct instance_item *item = &bounding->instance->items[index];
    for (uint32_t at = 0; at < bounding->instance->node_count;) {
        const struct priced_node *priced = &bounding->by_price[at];
        if (priced->capacity < item->size) {
            at = priced->next_larger;
        } else if (bounding->listed_marks[priced->node] == index + 1 ||
                   check_demand_is_near(&bounding->demand, priced->node)) {
            at++;
        } else {
            consider(bounding, item, priced->node, item->other_utility, best);
            return;
        }
    }
}

static struct node_surplus find_best_node(struct bounding *bounding, uint32_t index)
{
    const struct instance *instance = bounding->instance;
    const struct instance_item *item = &instance->items[index];
    struct span allowed = bounding->content->allowed;
    struct node_surplus best = {.surplus = -INFINITY};
    for (uint32_t k = 0; k < item->utilities.count; k++) {
        struct node_value utility = instance->utilities[item->utilities.first + k];
        bounding->listed_marks[utility.node] = index + 1;
        consider(bounding, item, utility.node, utility.value, &best);
    }
    if (!bounding->content->rules.restricted) {
        consider_unlisted(bounding, index, bounding->demand.near, bounding->demand.near_count,
                          &best);
        consider_cheapest_far(bounding, index, &best);
    } else if (allowed.count > 0) {
        consider_unlisted(bounding, index, &instance->allowed[allowed.first], allowed.count, &best);
    }
    return best;
}

/* INFINITY if no node can hold the item. */
static double lowest_price(const struct bounding *bounding, const struct instance_item *item)
{
    const struct instance *instance = bounding->instance;
    struct span allowed = bounding->content->allowed;
    double lowest = INFINITY;
    for (uint32_t k = allowed.first; k < allowed.first + allowed.count; k++)
        if (instance->nodes[instance->allowed[k]].capacity >= item->size)
            lowest = fmin(lowest, bounding->prices[instance->allowed[k]]);
    if (bounding->content->rules.restricted)
        return lowest;
    uint32_t at = 0;
    while (at < instance->node_count && bounding->by_price[at].capacity < item->size)
        at = bounding->by_price[at].next_larger;
    return at < instance->node_count ? bounding->by_price[at].price : INFINITY;
}

/*
 * Plain items of one weight rank the nodes alike. So the best node for one of them is the best for
 * any larger one that fits there, and a content's smallest item usually answers for the rest.
 */
static double item_surplus(struct bounding *bounding, uint32_t index)
{
    const struct instance_item *item = &bounding->instance->items[index];
    if (copies_can_pay(bounding->content, item)) {
        double price = lowest_price(bounding, item);
        return price < INFINITY
                   ? check_copies_surplus(bounding->copies, bounding->content, item, price)
                   : -INFINITY;
    }
    if (!bounding->demand_loaded) {
        check_demand_load(&bounding->demand, bounding->content);
        budget_meter_spent(bounding->meter, bounding->demand.link_count);
    }
    bounding->demand_loaded = true;
    const struct instance_item *known = bounding->plain_item;
    bool plain = item->utilities.count == 0;
    struct node_surplus best = {.surplus = -INFINITY};
    if (plain && known && known->weight == item->weight && known->size <= item->size) {
        consider(bounding, item, bounding->plain_node, item->other_utility, &best);
        return best.surplus > -INFINITY ? best.surplus : find_best_node(bounding, index).surplus;
    }
    budget_meter_spent(bounding->meter, bounding->demand.near_count);
    best = find_best_node(bounding, index);
    if (plain && best.surplus > -INFINITY) {
        bounding->plain_item = item;
        bounding->plain_node = best.node;
    }
    return best.surplus;
}

/* INFINITY if time runs out. */
static double content_surplus(struct bounding *bounding, uint32_t index)
{
    const struct instance *instance = bounding->instance;
    const struct instance_content *content = &instance->contents[index];
    bounding->content = content;
    bounding->content_mark = index + 1;
    bounding->plain_item = NULL;
    for (uint32_t k = 0; k < content->allowed.count; k++)
        bounding->allowed_marks[instance->allowed[content->allowed.first + k]] = index + 1;
    bounding->demand_loaded = false;

    uint32_t end = content->items.first + content->items.count;
    uint32_t smallest = content->items.first;
    for (uint32_t item = smallest; item < end; item++)
        if (instance->items[item].size < instance->items[smallest].size)
            smallest = item;
    double surplus = item_surplus(bounding, smallest);
    for (uint32_t item = content->items.first; item < end && surplus > -INFINITY; item++) {
        size_t steps = 1 + (size_t)instance->items[item].utilities.count + content->allowed.count;
        if (budget_meter_spent(bounding->meter, steps))
            return INFINITY;
        if (item != smallest)
            surplus += item_surplus(bounding, item);
    }
    return surplus;
}

double check_price_bound_within(const struct instance *instance, const double *prices,
                                const struct budget *budget)
{
    struct budget_meter meter = {.budget = budget};
    struct check_coarse coarse = check_coarse_begin(instance, prices);
    struct bounding bounding = {
        .instance = instance,
        .prices = prices,
        .meter = &meter,
        .copies = check_copies_create(instance, prices, &meter),
        .by_price = sort_by_price(instance, prices),
        .allowed_marks = memory_allocate(instance->node_count, sizeof(uint32_t)),
        .listed_marks = memory_allocate(instance->node_count, sizeof(uint32_t)),
    };
    check_demand_init(&bounding.demand, instance);
    double bound = coarse.rent;
    for (uint32_t content = 0; content < instance->content_count; content++) {
        double surplus = check_coarse_surplus(&coarse, content);
        if (surplus > 0 && !meter.spent)
            surplus = fmin(surplus, fmax(0, content_surplus(&bounding, content)));
        bound += surplus;
    }
    check_demand_release(&bounding.demand);
    check_copies_free(bounding.copies);
    free(bounding.by_price);
    free(bounding.allowed_marks);
    free(bounding.listed_marks);
    return bound;
}

double check_price_bound(const struct instance *instance, const double *prices)
{
    return check_price_bound_within(instance, prices, NULL);
}
