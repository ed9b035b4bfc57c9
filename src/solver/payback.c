/* Finds what each copy adds to the others of its item, and sets that against its charge. */
#include "solver/payback.h"

#include <string.h>

#include "base/memory.h"
#include "solver/fetch_costs.h"
#include "solver/ranking.h"

/* A copy that saves just what it costs does not pay, however the two are rounded. */
#define MARGIN (1 + 1e-6)

struct item_copies {
    uint32_t *nodes;
    uint32_t count;
};

struct review {
    struct fetch_costs costs;
    /* By node: */
    bool *holds, *is_listed;
    double *losses; /* requests an hour, weighted by reach, that only its copy saves */
};

/* An asker's two best copies. */
struct nearest {
    double best, second;
    uint32_t server;
};

static void offer(struct nearest *nearest, uint32_t node, double reach)
{
    if (reach > nearest->best)
        *nearest = (struct nearest){reach, nearest->best, node};
    else
        nearest->second = larger(nearest->second, reach);
}

static void offer_listed(struct review *review, uint32_t asker, struct nearest *nearest, bool mark)
{
    const struct instance *instance = review->costs.instance;
    struct span listed = instance->nodes[asker].neighbors;
    review->is_listed[asker] = mark;
    if (mark && review->holds[asker])
        offer(nearest, asker, 1);
    for (uint32_t k = listed.first; k < listed.first + listed.count; k++) {
        struct node_value neighbor = instance->reaches[k];
        review->is_listed[neighbor.node] = mark;
        if (mark && review->holds[neighbor.node])
            offer(nearest, neighbor.node, neighbor.value);
    }
}

static struct nearest find_nearest(struct review *review, uint32_t asker, struct item_copies copies)
{
    struct nearest nearest = {0, 0, asker};
    double far_reach = review->costs.instance->nodes[asker].far_reach;
    offer_listed(review, asker, &nearest, true);
    for (uint32_t k = 0; k < copies.count && nearest.second < far_reach; k++)
        if (!review->is_listed[copies.nodes[k]])
            offer(&nearest, copies.nodes[k], far_reach);
    offer_listed(review, asker, &nearest, false);
    return nearest;
}

/* Sets the losses of the copies, and returns what they save together, in the same unit. */
static double value_copies(struct review *review, struct span askers, struct item_copies copies)
{
    double saved = 0;
    for (uint32_t k = 0; k < copies.count; k++) {
        review->holds[copies.nodes[k]] = true;
        review->losses[copies.nodes[k]] = 0;
    }
    for (uint32_t k = askers.first; k < askers.first + askers.count; k++) {
        struct node_value asker = review->costs.instance->demands[k];
        struct nearest nearest = find_nearest(review, asker.node, copies);
        review->losses[nearest.server] += asker.value * (nearest.best - nearest.second);
        saved += asker.value * nearest.best;
    }
    for (uint32_t k = 0; k < copies.count; k++)
        review->holds[copies.nodes[k]] = false;
    return saved;
}

/* Drops the copy that loses most, until all pay or one is left. Returns the surplus per GB. */
static double review_item(struct review *review, struct span askers, double weight,
                          struct item_copies *copies)
{
    for (;;) {
        double surplus = weight * value_copies(review, askers, *copies);
        struct ranked worst = {0, copies->count};
        for (uint32_t k = 0; k < copies->count; k++) {
            double charge = MARGIN * fetch_costs_get(&review->costs, copies->nodes[k]);
            double shortfall = charge - weight * review->losses[copies->nodes[k]];
            surplus -= charge;
            if (charge > 0 && shortfall > worst.score)
                worst = (struct ranked){shortfall, k};
        }
        if (worst.index == copies->count || copies->count == 1)
            return surplus;
        uint32_t *gone = copies->nodes + worst.index;
        memmove(gone, gone + 1, (--copies->count - worst.index) * sizeof *gone);
    }
}

static double sum_content_charges(struct fetch_costs *costs, const struct solution *solution,
                                  uint32_t content)
{
    struct span items = costs->instance->contents[content].items;
    double sum = 0;
    for (uint32_t i = items.first; i < items.first + items.count; i++) {
        double gigabytes = (double)costs->instance->items[i].size / INSTANCE_GB;
        fetch_costs_open(costs, content, i);
        for (uint32_t k = solution->first_holder[i]; k < solution->first_holder[i + 1]; k++)
            sum += gigabytes * fetch_costs_get(costs, solution->holders[k]);
    }
    return sum;
}

double payback_sum_charges(const struct instance *instance, const struct history *history,
                           const struct solution *solution)
{
    struct fetch_costs costs = fetch_costs_create(instance, history);
    double sum = 0;
    for (uint32_t g = 0; g < instance->content_count; g++)
        sum += sum_content_charges(&costs, solution, g);
    fetch_costs_clear(&costs);
    return sum;
}

/* Appends to `kept` the copies of a content that stay. */
static void review_content(struct review *review, const struct solution *solution, uint32_t content,
                           struct solution *kept)
{
    const struct instance *instance = review->costs.instance;
    const struct instance_content *given = &instance->contents[content];
    struct span items = given->items;
    bool is_charged = sum_content_charges(&review->costs, solution, content) > 0;
    double surplus = 0;
    for (uint32_t i = items.first; i < items.first + items.count; i++) {
        struct item_copies copies = {kept->holders + kept->first_holder[i],
                                     solution_copies(solution, i)};
        memcpy(copies.nodes, solution->holders + solution->first_holder[i],
               copies.count * sizeof *copies.nodes);
        fetch_costs_open(&review->costs, content, i);
        if (is_charged)
            surplus += (double)instance->items[i].size *
                       review_item(review, given->askers, instance->items[i].weight, &copies);
        kept->first_holder[i + 1] = kept->first_holder[i] + copies.count;
    }
    if (surplus >= 0 || given->rules.pinned)
        return;
    for (uint32_t i = items.first; i < items.first + items.count; i++)
        kept->first_holder[i + 1] = kept->first_holder[items.first];
}

bool payback_drop_unpaid(const struct instance *instance, const struct history *history,
                         struct solution *solution)
{
    uint32_t before = solution->first_holder[instance->item_count];
    struct solution *kept = solution_create(instance, before);
    struct review review = {fetch_costs_create(instance, history),
                            memory_allocate(instance->node_count, sizeof(bool)),
                            memory_allocate(instance->node_count, sizeof(bool)),
                            memory_allocate(instance->node_count, sizeof(double))};
    for (uint32_t g = 0; g < instance->content_count; g++)
        review_content(&review, solution, g, kept);
    solution_swap_holders(solution, kept);
    solution_free(kept);
    fetch_costs_clear(&review.costs);
    free(review.holds);
    free(review.is_listed);
    free(review.losses);
    return solution->first_holder[instance->item_count] < before;
}
