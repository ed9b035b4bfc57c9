/*
 * The rules and the utility of a placement. Per-node marks carry the number of the content or item
 * that set them, plus one, so nothing is cleared in between and no step visits every node.
 */
#include "solver/check/check.h"

#include <string.h>

#include "base/memory.h"
#include "solver/check/demand.h"

struct checked_node {
    int64_t used;
    uint32_t allowed_mark; /* the content may be here */
    uint32_t holder_mark;  /* the item is here */
    uint32_t count_mark;   /* `item_count` is of this content */
    uint32_t item_count;
};

struct checker {
    const struct instance *instance;
    const struct solution *solution;
    struct checked_node *nodes;
    struct check_demand demand;
    /* The holders of the content's last item, which the next often shares, and what they serve. */
    const uint32_t *last_holders;
    uint32_t last_copies;
    double served;
    struct check_result result; /* also the place that is being checked */
};

static enum check_fault check_copy(struct checker *checker)
{
    const struct instance *instance = checker->instance;
    const struct check_result *at = &checker->result;
    const struct instance_rules *rules = &instance->contents[at->content].rules;
    if (at->node >= instance->node_count)
        return CHECK_NOT_ALLOWED;
    struct checked_node *node = &checker->nodes[at->node];
    if (node->holder_mark == at->item + 1)
        return CHECK_REPEATED_COPY;
    node->holder_mark = at->item + 1;
    if (rules->restricted && node->allowed_mark != at->content + 1)
        return CHECK_NOT_ALLOWED;
    node->item_count = node->count_mark == at->content + 1 ? node->item_count + 1 : 1;
    node->count_mark = at->content + 1;
    if (node->item_count > rules->max_per_node)
        return CHECK_TOO_MANY_ON_NODE;
    int64_t size = instance->items[at->item].size;
    if (size > instance->nodes[at->node].capacity - node->used)
        return CHECK_OVER_CAPACITY;
    node->used += size;
    return CHECK_VALID;
}

/* The best of the current item's own utilities on its holders, which are marked. */
static double stated_utility(const struct checker *checker, uint32_t copies)
{
    const struct instance_item *item = &checker->instance->items[checker->result.item];
    uint32_t listed_holders = 0;
    double best = 0;
    for (uint32_t k = 0; k < item->utilities.count; k++) {
        struct node_value utility = checker->instance->utilities[item->utilities.first + k];
        if (checker->nodes[utility.node].holder_mark != checker->result.item + 1)
            continue;
        listed_holders++;
        if (utility.value > best)
            best = utility.value;
    }
    return listed_holders < copies && item->other_utility > best ? item->other_utility : best;
}

static void load_demand(struct checker *checker, const struct instance_content *content)
{
    const uint32_t *first = checker->solution->first_holder + content->items.first;
    check_demand_load_for(&checker->demand, content, checker->solution->holders + first[0],
                          first[content->items.count] - first[0]);
    checker->last_holders = NULL;
}

/* The current item's holders must be marked, and its content's demand loaded. */
static double item_utility(struct checker *checker, const uint32_t *holders, uint32_t copies)
{
    const struct instance_item *item = &checker->instance->items[checker->result.item];
    double traffic = (double)item->size / INSTANCE_GB * item->weight;
    if (!checker->last_holders || copies != checker->last_copies ||
        memcmp(holders, checker->last_holders, copies * sizeof *holders) != 0)
        checker->served = check_demand_served(&checker->demand, holders, copies);
    checker->last_holders = holders;
    checker->last_copies = copies;
    return stated_utility(checker, copies) + traffic * checker->served;
}

static enum check_fault check_item(struct checker *checker)
{
    const struct solution *solution = checker->solution;
    struct check_result *at = &checker->result;
    uint32_t copies = solution_copies(solution, at->item);
    if (copies == 0)
        return CHECK_PLACED_IN_PART;
    const uint32_t *holders = &solution->holders[solution->first_holder[at->item]];
    for (uint32_t k = 0; k < copies; k++) {
        at->node = holders[k];
        enum check_fault fault = check_copy(checker);
        if (fault != CHECK_VALID)
            return fault;
    }
    if (copies > checker->instance->contents[at->content].rules.max_copies)
        return CHECK_TOO_MANY_COPIES;
    at->utility += item_utility(checker, holders, copies);
    return CHECK_VALID;
}

static enum check_fault check_content(struct checker *checker)
{
    const struct instance *instance = checker->instance;
    struct check_result *at = &checker->result;
    const struct instance_content *content = &instance->contents[at->content];
    uint32_t end = content->items.first + content->items.count;
    const uint32_t *first_holder = checker->solution->first_holder;
    if (first_holder[content->items.first] == first_holder[end])
        return CHECK_VALID;
    for (uint32_t k = 0; k < content->allowed.count; k++)
        checker->nodes[instance->allowed[content->allowed.first + k]].allowed_mark =
            at->content + 1;
    load_demand(checker, content);
    for (at->item = content->items.first; at->item < end; at->item++) {
        enum check_fault fault = check_item(checker);
        if (fault != CHECK_VALID)
            return fault;
    }
    return CHECK_VALID;
}

static struct checker begin_check(const struct instance *instance, const struct solution *solution)
{
    struct checker checker = {
        .instance = instance,
        .solution = solution,
        .nodes = memory_allocate(instance->node_count, sizeof(struct checked_node)),
    };
    check_demand_init(&checker.demand, instance);
    return checker;
}

static void end_check(struct checker *checker)
{
    check_demand_release(&checker->demand);
    free(checker->nodes);
}

struct check_result check_placement(const struct instance *instance,
                                    const struct solution *solution)
{
    struct checker checker = begin_check(instance, solution);
    struct check_result *at = &checker.result;
    for (; at->content < instance->content_count; at->content++) {
        at->fault = check_content(&checker);
        if (at->fault != CHECK_VALID)
            break;
    }
    end_check(&checker);
    return at->fault == CHECK_VALID ? (struct check_result){.utility = at->utility} : *at;
}

double check_utility(const struct instance *instance, const struct solution *solution)
{
    struct checker checker = begin_check(instance, solution);
    struct check_result *at = &checker.result;
    for (; at->content < instance->content_count; at->content++) {
        struct span items = instance->contents[at->content].items;
        load_demand(&checker, &instance->contents[at->content]);
        for (at->item = items.first; at->item < items.first + items.count; at->item++) {
            const uint32_t *holders = &solution->holders[solution->first_holder[at->item]];
            uint32_t copies = solution_copies(solution, at->item);
            for (uint32_t k = 0; k < copies; k++)
                checker.nodes[holders[k]].holder_mark = at->item + 1;
            at->utility += item_utility(&checker, holders, copies);
        }
    }
    end_check(&checker);
    return at->utility;
}

struct check_result check_needs(const struct instance *instance, const struct solution *solution)
{
    for (uint32_t k = 0; k < instance->need_count; k++) {
        const struct instance_need *need = &instance->needs[k];
        uint32_t item = instance->contents[need->needed].items.first;
        if (solution_copies(solution, instance->contents[need->content].items.first) &&
            !solution_copies(solution, item))
            return (struct check_result){
                .fault = CHECK_NEED_UNMET, .content = need->content, .needed = need->needed};
    }
    return (struct check_result){.fault = CHECK_VALID};
}

struct check_result check_all_rules(const struct instance *instance,
                                    const struct solution *solution)
{
    struct check_result result = check_placement(instance, solution);
    struct check_result needs = check_needs(instance, solution);
    return result.fault == CHECK_VALID && needs.fault != CHECK_VALID ? needs : result;
}
