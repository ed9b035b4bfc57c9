/*
 * Branch and bound with one level for each item. A branch is cut by the lower of two bounds: the
 * most that the remaining items could earn, and the Lagrangian bound at the given prices.
 */
#include "solver/search/exhaustive.h"

#include "base/invariant.h"
#include "base/memory.h"
#include "solver/search/layout.h"

enum {
    MOST_ITEMS = 40,
    MOST_NODES = 32,
    MOST_OPTIONS = 256
};

/* A set of nodes for one item. */
struct node_set {
    uint32_t nodes; /* a bit for each */
    double earned, net;
};

/* One item, in the order of branching. */
struct level {
    uint32_t item;
    uint32_t first, end;                   /* the levels of its content */
    struct node_set options[MOST_OPTIONS]; /* best net first */
    uint32_t option_count, taken;
    /* The most that levels from here on can add, with and without rent. */
    double net_ahead, earned_ahead;
};

struct branch_tree {
    const struct presolved *presolved;
    const double *prices;
    const struct budget *budget;
    struct level levels[MOST_ITEMS + 1];
    uint32_t level_count;
    int64_t room[MOST_NODES];
    uint64_t work_left;
    struct anneal_result *best;
};

bool exhaustive_is_worth_trying(const struct presolved *presolved)
{
    return presolved->item_count <= MOST_ITEMS && presolved->node_count <= MOST_NODES;
}

static bool holds(uint32_t nodes, uint32_t node)
{
    return nodes >> node & 1;
}

/* Lists the sets that extend `base` by nodes from `first` on, each of which adds something. */
static bool list_options(const struct branch_tree *tree, struct layout *layout, struct level *level,
                         struct node_set base, uint32_t first)
{
    const struct presolved_item *item = &tree->presolved->items[level->item];
    for (uint32_t node = first; node < tree->presolved->node_count; node++) {
        uint32_t slot = presolved_find_slot(tree->presolved, item->row, node);
        struct step step = {level->item, layout->nowhere, NONE, node, slot, 0};
        if (!layout_admits(layout, &step))
            continue;
        layout_measure(layout, &step);
        if (base.nodes && step.gain <= 0)
            continue;
        if (level->option_count == MOST_OPTIONS)
            return false;
        struct node_set option = {base.nodes | 1U << node, base.earned + step.gain,
                                  base.net + step.gain - tree->prices[node] * (double)item->size};
        uint32_t at = level->option_count++;
        for (; at > 0 && level->options[at - 1].net < option.net; at--)
            level->options[at] = level->options[at - 1];
        level->options[at] = option;
        if (slot == NONE)
            continue;
        layout_apply(layout, &step);
        bool whole = list_options(tree, layout, level, option, node + 1);
        layout_apply(layout,
                     &(struct step){level->item, node, slot, layout->nowhere, NONE, -step.gain});
        if (!whole)
            return false;
    }
    return true;
}

/* Large contents first, and their large items first: they decide the most. */
static void order_levels(struct branch_tree *tree)
{
    const struct presolved *presolved = tree->presolved;
    struct ranked contents[MOST_ITEMS], items[MOST_ITEMS];
    uint32_t count = 0;
    for (uint32_t g = 0; g < presolved->content_count; g++)
        if (presolved->contents[g].classes.count)
            contents[count++] = (struct ranked){presolved->contents[g].bytes, g};
    ranking_sort(contents, count);
    for (uint32_t k = 0; k < count; k++) {
        struct span span = presolved->contents[contents[k].index].items;
        for (uint32_t i = 0; i < span.count; i++)
            items[i] =
                (struct ranked){(double)presolved->items[span.first + i].size, span.first + i};
        ranking_sort(items, span.count);
        uint32_t first = tree->level_count;
        for (uint32_t i = 0; i < span.count; i++) {
            struct level *level = &tree->levels[tree->level_count++];
            level->item = items[i].index;
            level->first = first;
            level->end = first + span.count;
        }
    }
}

static const struct presolved_content *content_at(const struct branch_tree *tree,
                                                  const struct level *level)
{
    return &tree->presolved->contents[tree->presolved->items[level->item].content];
}

static void look_ahead(struct branch_tree *tree)
{
    for (uint32_t depth = tree->level_count; depth-- > 0;) {
        struct level *level = &tree->levels[depth];
        double bonus = depth == level->first ? content_at(tree, level)->bonus : 0, most = 0;
        for (uint32_t k = 0; k < level->option_count; k++)
            most = larger(most, level->options[k].earned);
        level->earned_ahead = level[1].earned_ahead + most + bonus;
        level->net_ahead =
            level[1].net_ahead + bonus + (level->option_count ? level->options[0].net : -INFINITY);
        if (depth == level->first)
            level->net_ahead = larger(level->net_ahead, tree->levels[level->end].net_ahead);
    }
}

static void record(struct branch_tree *tree, double score)
{
    const struct presolved *presolved = tree->presolved;
    uint32_t nodes[MOST_ITEMS] = {0}, count = 0;
    for (uint32_t depth = 0; depth < tree->level_count; depth++)
        nodes[tree->levels[depth].item] = tree->levels[depth].taken;
    struct solution *solution =
        solution_create(presolved->instance, (size_t)MOST_ITEMS * MOST_NODES);
    for (uint32_t i = 0; i < presolved->item_count; i++) {
        for (uint32_t node = 0; node < presolved->node_count; node++)
            if (holds(nodes[i], node))
                solution->holders[count++] = node;
        solution->first_holder[i + 1] = count;
    }
    solution_free(tree->best->solution);
    tree->best->solution = solution;
    tree->best->score = score;
}

static bool fits(const struct branch_tree *tree, const struct level *level, uint32_t nodes)
{
    uint32_t limit = content_at(tree, level)->max_per_node;
    for (; nodes; nodes &= nodes - 1) {
        uint32_t node = (uint32_t)__builtin_ctz(nodes), siblings = 0;
        for (const struct level *other = tree->levels + level->first; limit && other < level;
             other++)
            siblings += holds(other->taken, node);
        if (tree->room[node] < tree->presolved->items[level->item].size ||
            (limit && siblings >= limit))
            return false;
    }
    return true;
}

static void occupy(struct branch_tree *tree, uint32_t nodes, int64_t bytes)
{
    for (; nodes; nodes &= nodes - 1)
        tree->room[__builtin_ctz(nodes)] -= bytes;
}

/* `priced` is the rent of all capacity, plus the nets of the levels above. */
static void descend(struct branch_tree *tree, uint32_t depth, double score, double priced)
{
    struct level *level = &tree->levels[depth];
    if (smaller(score + level->earned_ahead, priced + level->net_ahead) <=
        tree->best->score + 1e-12 * fabs(tree->best->score))
        return;
    if (depth == tree->level_count) {
        record(tree, score);
        return;
    }
    if (tree->work_left && --tree->work_left % 4096 == 0 && budget_spent(tree->budget))
        tree->work_left = 0;
    double bonus = depth == level->first ? content_at(tree, level)->bonus : 0;
    int64_t size = tree->presolved->items[level->item].size;
    for (uint32_t k = 0; k < level->option_count && tree->work_left; k++) {
        struct node_set option = level->options[k];
        if (!fits(tree, level, option.nodes))
            continue;
        level->taken = option.nodes;
        occupy(tree, option.nodes, size);
        descend(tree, depth + 1, score + option.earned + bonus, priced + option.net + bonus);
        occupy(tree, option.nodes, -size);
    }
    level->taken = 0;
    if (depth == level->first && tree->work_left)
        descend(tree, level->end, score, priced);
}

bool exhaustive_run(const struct presolved *presolved, const double *prices, uint64_t work,
                    const struct budget *budget, struct anneal_result *best)
{
    assert(exhaustive_is_worth_trying(presolved));
    struct branch_tree *tree = memory_allocate(1, sizeof *tree);
    tree->presolved = presolved;
    tree->prices = prices;
    tree->budget = budget;
    tree->work_left = work;
    tree->best = best;
    order_levels(tree);
    struct layout *layout = layout_create(presolved);
    bool whole = true;
    for (uint32_t depth = 0; whole && depth < tree->level_count; depth++)
        whole = list_options(tree, layout, &tree->levels[depth], (struct node_set){0, 0, 0}, 0);
    layout_free(layout);
    double rent = 0;
    for (uint32_t node = 0; node < presolved->node_count; node++) {
        tree->room[node] = presolved->capacity[node];
        rent += prices[node] * (double)presolved->capacity[node];
    }
    look_ahead(tree);
    if (whole)
        descend(tree, 0, 0, rent);
    for (uint32_t node = 0; node < presolved->node_count; node++)
        assert(tree->room[node] == presolved->capacity[node]);
    whole &= tree->work_left > 0;
    free(tree);
    return whole;
}
