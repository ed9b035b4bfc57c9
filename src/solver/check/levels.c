/*
 * The bound that prices and levels prove together, in one pass over the demand.
 *
 * An asker is granted its level of reach. A node collects what it offers beyond the levels, less
 * its price. No copies of an item then earn more, beyond their rent, than the grants plus what the
 * best 1 to max_copies nodes collect. That sum is convex in the weight when the grants are
 * interpolated, so an item between two weights counts partly as each.
 */
#include <math.h>

#include "base/memory.h"
#include "solver/check/check.h"
#include "solver/check/coarse.h"

#define NO_ITEM UINT32_MAX

struct level_node {
    double collected;
    uint32_t touched_mark; /* the set's number plus one */
    uint32_t allowed_mark; /* the content's number plus one */
};

struct level_check {
    const struct instance *instance;
    const double *prices;
    const struct duals *duals;
    struct node_value *reaches; /* as the instance's, but each node's best first */
    struct level_node *nodes;
    uint32_t *touched, touched_count;
    double *profits;
    double *gigabytes; /* by set */
    /* Of the content in hand: */
    uint32_t content;
    int64_t smallest, largest;
    double lowest_price;
};

static int compare_reaches(const void *left, const void *right)
{
    const struct node_value *a = left, *b = right;
    return (a->value < b->value) - (a->value > b->value);
}

static int compare_profits(const void *left, const void *right)
{
    double a = *(const double *)left, b = *(const double *)right;
    return (a < b) - (a > b);
}

static inline void collect(struct level_check *check, uint32_t set, uint32_t node, double gain)
{
    struct level_node *at = &check->nodes[node];
    check->touched[check->touched_count] = node;
    check->touched_count += at->touched_mark != set + 1;
    at->touched_mark = set + 1;
    at->collected += gain;
}

/* Returns the grants, per GB. A level below the far reach, or NaN, counts as that reach. */
static double grant_askers(struct level_check *check, uint32_t set)
{
    const struct instance *instance = check->instance;
    struct span askers = instance->contents[check->content].askers;
    const float *levels = check->duals->levels + check->duals->sets[set].first_level;
    double weight = check->duals->sets[set].weight, granted = 0;
    for (uint32_t k = 0; k < askers.count; k++) {
        struct node_value asker = instance->demands[askers.first + k];
        const struct instance_node *node = &instance->nodes[asker.node];
        double level = levels[k] > node->far_reach ? levels[k] : node->far_reach;
        double rate = weight * asker.value;
        granted += rate * level;
        if (level < 1)
            collect(check, set, asker.node, rate * (1 - level));
        const struct node_value *reach = check->reaches + node->neighbors.first;
        for (const struct node_value *end = reach + node->neighbors.count;
             reach < end && reach->value > level; reach++)
            collect(check, set, reach->node, rate * (reach->value - level));
    }
    return granted;
}

static double grant_stated(struct level_check *check, uint32_t set)
{
    const struct instance *instance = check->instance;
    struct dual_set given = check->duals->sets[set];
    const struct instance_item *item = &instance->items[given.item];
    const struct node_value *utilities = instance->utilities + item->utilities.first;
    double best = item->other_utility, per_gb = INSTANCE_GB / (double)item->size;
    for (uint32_t k = 0; k < item->utilities.count; k++)
        best = fmax(best, utilities[k].value);
    size_t at = given.first_level + instance->contents[check->content].askers.count;
    double level = fmax(best * check->duals->levels[at], item->other_utility);
    for (uint32_t k = 0; k < item->utilities.count; k++)
        if (utilities[k].value > level)
            collect(check, set, utilities[k].node, per_gb * (utilities[k].value - level));
    return per_gb * level;
}

/* Lists the profits that beat that of a node which collects nothing, and empties the nodes. */
static uint32_t list_profits(struct level_check *check)
{
    bool restricted = check->instance->contents[check->content].rules.restricted;
    uint32_t count = 0;
    while (check->touched_count) {
        uint32_t node = check->touched[--check->touched_count];
        double profit = check->profits[count] = check->nodes[node].collected - check->prices[node];
        check->nodes[node].collected = 0;
        count += profit > -check->lowest_price &&
                 check->instance->nodes[node].capacity >= check->smallest &&
                 (!restricted || check->nodes[node].allowed_mark == check->content + 1);
    }
    return count;
}

/* The best profit from 1 to `most` copies, when one node holds at most `share` of a copy. */
static double take_profits(struct level_check *check, uint32_t count, double most, double share)
{
    double sum = 0, copies = 0, best = -check->lowest_price;
    for (uint32_t k = 0; k < count; k++) {
        sum += check->profits[k] > 0 ? share * check->profits[k] : 0;
        copies += check->profits[k] > 0 ? share : 0;
        best = check->profits[k] > best ? check->profits[k] : best;
    }
    if (copies >= 1 && copies <= most)
        return sum;
    if (share == 1 && (copies == 0 || most == 1))
        return best;
    qsort(check->profits, count, sizeof *check->profits, compare_profits);
    sum = copies = 0;
    for (uint32_t k = 0; k < count; k++) {
        double taken = fmax(0, fmin(share, (check->profits[k] > 0 ? most : 1) - copies));
        sum += taken * check->profits[k];
        copies += taken;
    }
    return sum - fmax(0, 1 - copies) * check->lowest_price;
}

static double set_surplus(struct level_check *check, uint32_t set)
{
    const struct instance_rules *rules = &check->instance->contents[check->content].rules;
    double granted = grant_askers(check, set), gigabytes = check->gigabytes[set];
    if (check->duals->sets[set].item != NO_ITEM)
        granted += grant_stated(check, set);
    double share = fmin(1, (double)check->largest / INSTANCE_GB * rules->max_per_node / gigabytes);
    return gigabytes *
           (granted + take_profits(check, list_profits(check), rules->max_copies, share));
}

/* For an item without utilities by node. False if its weight is outside those of the sets. */
static bool divide_item(struct level_check *check, struct span sets,
                        const struct instance_item *item)
{
    const struct dual_set *all = check->duals->sets;
    double gigabytes = (double)item->size / INSTANCE_GB;
    uint32_t low = sets.first, end = sets.first + sets.count;
    while (low < end && all[low].item == NO_ITEM && all[low].weight > item->weight)
        low++;
    if (low == end || all[low].item != NO_ITEM ||
        (low == sets.first && all[low].weight < item->weight))
        return false;
    if (all[low].weight < item->weight) {
        double above = (item->weight - all[low].weight) / (all[low - 1].weight - all[low].weight);
        check->gigabytes[low - 1] += gigabytes * above;
        gigabytes *= 1 - above;
    }
    check->gigabytes[low] += gigabytes;
    return true;
}

/* Gives each set its GB. Returns the utility outside the sets; INFINITY if an item has none. */
static double divide_items(struct level_check *check)
{
    struct span items = check->instance->contents[check->content].items;
    struct span sets = check->duals->by_content[check->content];
    uint32_t own = sets.first, end = sets.first + sets.count;
    double fixed = 0;
    check->smallest = INT64_MAX;
    check->largest = 0;
    for (uint32_t i = items.first; i < items.first + items.count; i++) {
        const struct instance_item *item = &check->instance->items[i];
        check->smallest = item->size < check->smallest ? item->size : check->smallest;
        check->largest = item->size > check->largest ? item->size : check->largest;
        if (!item->utilities.count) {
            fixed += divide_item(check, sets, item) ? item->other_utility : INFINITY;
            continue;
        }
        while (own < end && check->duals->sets[own].item != i)
            own++;
        if (own == end || check->duals->sets[own].weight != item->weight)
            return INFINITY;
        check->gigabytes[own] = (double)item->size / INSTANCE_GB;
    }
    return fixed;
}

/* Returns false if no node that it may use can take its largest item. */
static bool mark_allowed(struct level_check *check, const struct check_coarse *coarse)
{
    const struct instance *instance = check->instance;
    const struct instance_content *content = &instance->contents[check->content];
    bool fits = !content->rules.restricted;
    check->lowest_price = fits ? coarse->lowest_price : INFINITY;
    for (uint32_t k = 0; k < content->allowed.count; k++) {
        uint32_t node = instance->allowed[content->allowed.first + k];
        check->nodes[node].allowed_mark = check->content + 1;
        fits |= instance->nodes[node].capacity >= check->largest;
        if (instance->nodes[node].capacity >= check->smallest)
            check->lowest_price = fmin(check->lowest_price, check->prices[node]);
    }
    return fits;
}

/* INFINITY if time runs out. */
static double content_surplus(struct level_check *check, const struct check_coarse *coarse,
                              struct budget_meter *meter)
{
    struct span sets = check->duals->by_content[check->content];
    double surplus = divide_items(check);
    if (!mark_allowed(check, coarse))
        return 0;
    for (uint32_t set = sets.first; set < sets.first + sets.count && surplus < INFINITY; set++) {
        if (budget_meter_spent(meter,
                               4 + (size_t)check->instance->contents[check->content].askers.count))
            return INFINITY;
        surplus += check->gigabytes[set] > 0 ? set_surplus(check, set) : 0;
    }
    return surplus;
}

double check_level_bound(const struct instance *instance, const double *prices,
                         const struct duals *duals, const struct budget *budget)
{
    size_t nodes = instance->node_count;
    struct level_check check = {
        .instance = instance,
        .prices = prices,
        .duals = duals,
        .reaches = memory_copy(instance->reaches, instance->reach_count, sizeof *instance->reaches),
        .nodes = memory_allocate(nodes, sizeof *check.nodes),
        .touched = memory_allocate(nodes + 1, sizeof *check.touched),
        .profits = memory_allocate(nodes + 1, sizeof *check.profits),
        .gigabytes = memory_allocate(duals->set_count, sizeof *check.gigabytes)};
    struct budget_meter meter = {.budget = budget};
    for (const struct instance_node *node = instance->nodes;
         node < instance->nodes + nodes &&
         !budget_meter_spent(&meter, 8 * (size_t)node->neighbors.count);
         node++)
        qsort(check.reaches + node->neighbors.first, node->neighbors.count, sizeof *check.reaches,
              compare_reaches);
    struct check_coarse coarse = check_coarse_begin(instance, prices);
    double bound = coarse.rent;
    for (; check.content < instance->content_count; check.content++) {
        double surplus = check_coarse_surplus(&coarse, check.content);
        if (surplus > 0 && !meter.spent) {
            double tighter = content_surplus(&check, &coarse, &meter);
            surplus = tighter < surplus ? fmax(0, tighter) : surplus;
        }
        bound += surplus;
    }
    free(check.reaches);
    free(check.nodes);
    free(check.touched);
    free(check.profits);
    free(check.gigabytes);
    return bound;
}
