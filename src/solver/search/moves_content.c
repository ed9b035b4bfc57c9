/*
 * Moves that add, drop or exchange whole contents. A planned move is rated by changing only the
 * nodes' loads, which is quick to undo; the rest of the layout changes only if it is accepted.
 */
#include "base/invariant.h"
#include "base/memory.h"
#include "solver/search/moves.h"

enum {
    ANYWHERE_SAMPLES = 6 /* nodes tried for an item that earns the same on most */
};
/* Keeps a node's excess far from overflowing. */
#define EXCESS_LIMIT (INT64_C(1) << 61)

/* Returns the rise in the node's cost. */
static double add_load(struct layout *layout, uint32_t node, int64_t bytes)
{
    struct layout_bin *bin = &layout->bins[node];
    double before = bin->cost;
    bin->excess += bytes;
    bin->cost = penalty_cost(&bin->penalty, (double)bin->excess);
    return bin->cost - before;
}

/* A sign of -1 takes a content's load off its nodes and returns the gain; 1 puts it back. */
static double add_content_load(struct annealing_state *state, uint32_t index, int sign)
{
    struct layout *layout = state->layout;
    const struct presolved_content *content = &state->presolved->contents[index];
    double gain = -layout->earned[index] - content->bonus;
    for (uint32_t i = content->items.first; i < content->items.first + content->items.count; i++)
        for (uint32_t c = layout->holdings[i].first; c != NONE; c = layout->copies[c].next)
            gain -=
                add_load(layout, layout->copies[c].node, sign * state->presolved->items[i].size);
    state->work += content->items.count / 2;
    return gain;
}

static bool is_open(const struct annealing_state *state, const struct presolved_item *item,
                    uint32_t node)
{
    uint32_t limit = state->presolved->contents[item->content].max_per_node;
    return (!limit || state->planned_on[node] < limit) &&
           state->layout->bins[node].excess < EXCESS_LIMIT;
}

static void plan_step(struct annealing_state *state, struct step step)
{
    if (state->plan_length == state->plan_reserved)
        state->plan = memory_reserve(state->plan, &state->plan_reserved,
                                     (size_t)state->plan_length + 1, sizeof *state->plan);
    state->plan[state->plan_length++] = step;
    state->planned_on[step.to]++;
    add_load(state->layout, step.to, state->presolved->items[step.item].size);
}

static void consider_single(const struct annealing_state *state, struct step step,
                            struct step *best)
{
    const struct presolved_item *item = &state->presolved->items[step.item];
    step.gain = presolved_utility(state->presolved, item, step.to_slot) -
                layout_penalty_change(state->layout, step.to, item->size);
    if (step.gain <= best->gain)
        return;
    step.gain -= layout_fetch_cost(state->layout, step.item, step.to);
    if (step.gain > best->gain && is_open(state, item, step.to))
        *best = step;
}

/* The best place for an only copy; its gain is net of the penalty. */
static struct step find_single(struct annealing_state *state, uint32_t index)
{
    const struct presolved_item *item = &state->presolved->items[index];
    struct span singles = state->list->by_class[item->item_class].singles;
    struct step step = {index, state->layout->nowhere, NONE, NONE, NONE, -INFINITY}, best = step;
    struct span present = annealing_state_present_nodes(state, index);
    for (uint32_t k = present.first; k < present.first + present.count; k++) {
        annealing_state_target_node(state, &step, state->layout->history->present->holders[k]);
        if (presolved_admits(state->presolved, item, step.to, step.to_slot))
            consider_single(state, step, &best);
    }
    for (uint32_t k = singles.first; k < singles.first + singles.count; k++) {
        struct candidate_node candidate = state->list->nodes[k];
        for (unsigned left = candidate.node == NONE ? ANYWHERE_SAMPLES : 1; left > 0; left--) {
            annealing_state_target(state, &step, candidate);
            consider_single(state, step, &best);
        }
    }
    state->work += 1 + singles.count / 3;
    return best;
}

/* What the item class's best set of copies would gain, net of the penalties. */
static double rate_pattern(struct annealing_state *state, uint32_t index)
{
    const struct presolved_item *item = &state->presolved->items[index];
    const struct class_candidates *candidates = &state->list->by_class[item->item_class];
    double gain = item->offset + item->scale * candidates->pattern_value;
    for (uint32_t k = 0; k < candidates->pattern.count; k++) {
        uint32_t node = state->list->nodes[candidates->pattern.first + k].node;
        if (!is_open(state, item, node))
            return -INFINITY;
        gain -= layout_penalty_change(state->layout, node, item->size) +
                layout_fetch_cost(state->layout, index, node);
    }
    return candidates->pattern.count ? gain : -INFINITY;
}

/* Plans a content's items, adds their load, and returns the gain; -INFINITY if one has no place. */
static double plan_content(struct annealing_state *state, uint32_t index, bool whole_patterns)
{
    const struct presolved_content *content = &state->presolved->contents[index];
    uint32_t count = content->items.count, start = annealing_state_draw(state, count);
    double gain = content->bonus;
    for (uint32_t k = 0; k < count; k++) {
        uint32_t i = content->items.first + (start + k < count ? start + k : start + k - count);
        const struct presolved_item *item = &state->presolved->items[i];
        double several = rate_pattern(state, i);
        struct step single = {.gain = -INFINITY};
        if (several == -INFINITY || !whole_patterns)
            single = find_single(state, i);
        if (several == -INFINITY && single.gain == -INFINITY)
            return -INFINITY;
        gain += larger(several, single.gain);
        struct span pattern = state->list->by_class[item->item_class].pattern;
        for (uint32_t p = 0; several > single.gain && p < pattern.count; p++) {
            struct candidate_node candidate = state->list->nodes[pattern.first + p];
            plan_step(state, (struct step){i, state->layout->nowhere, NONE, candidate.node,
                                           candidate.slot, 0});
        }
        if (single.gain >= several)
            plan_step(state, single);
    }
    return gain;
}

static void remove_planned_load(struct annealing_state *state)
{
    for (uint32_t k = 0; k < state->plan_length; k++)
        add_load(state->layout, state->plan[k].to,
                 -state->presolved->items[state->plan[k].item].size);
}

static void apply_plan(struct annealing_state *state)
{
    for (uint32_t k = 0; k < state->plan_length; k++) {
        layout_measure(state->layout, &state->plan[k]);
        layout_apply(state->layout, &state->plan[k]);
    }
}

/* Distinct contents, or NONE. */
struct content_exchange {
    uint32_t dropped[2], added[2];
};

static bool exchange(struct annealing_state *state, struct content_exchange change, double least,
                     bool whole_patterns)
{
    double gain = 0;
    state->plan_length = 0;
    for (unsigned k = 0; k < 2 && change.dropped[k] != NONE; k++)
        gain += add_content_load(state, change.dropped[k], -1);
    for (unsigned k = 0; k < 2 && change.added[k] != NONE; k++) {
        gain += plan_content(state, change.added[k], whole_patterns);
        for (uint32_t s = 0; s < state->plan_length; s++)
            state->planned_on[state->plan[s].to] = 0;
    }
    budget_meter_spent(&state->meter, state->plan_length);
    remove_planned_load(state);
    for (unsigned k = 0; k < 2 && change.dropped[k] != NONE; k++)
        add_content_load(state, change.dropped[k], 1);
    if (!(gain > least))
        return false;
    for (unsigned k = 0; k < 2 && change.dropped[k] != NONE; k++)
        layout_drop_content(state->layout, change.dropped[k]);
    apply_plan(state);
    return true;
}

bool moves_add_content(struct annealing_state *state, uint32_t content, double least)
{
    assert(!layout_is_placed(state->layout, content));
    return exchange(state, (struct content_exchange){{NONE, NONE}, {content, NONE}}, least,
                    !state->layout->history);
}

static bool may_switch(const struct annealing_state *state, uint32_t content)
{
    return state->list->choices[content] !=
           (layout_is_placed(state->layout, content) ? CHOICE_IN : CHOICE_OUT);
}

static uint32_t draw_marginal(struct annealing_state *state)
{
    return state->list->contents[annealing_state_draw(state, state->list->content_count)];
}

/* A placed content on one of the best nodes for `added`, or NONE. */
static uint32_t draw_displaced(struct annealing_state *state, uint32_t added)
{
    const struct presolved *presolved = state->presolved;
    struct span items = presolved->contents[added].items;
    struct step step = {.item = items.first + annealing_state_draw(state, items.count)};
    const struct class_candidates *candidates =
        &state->list->by_class[presolved->items[step.item].item_class];
    uint32_t among = candidates->near ? candidates->near : 1;
    annealing_state_target(
        state, &step,
        state->list->nodes[candidates->singles.first + annealing_state_draw(state, among)]);
    const struct layout_bin *bin = &state->layout->bins[step.to];
    for (unsigned tries = 0; tries < 8 && bin->resident_count; tries++) {
        uint32_t displaced =
            presolved->items[bin->residents[annealing_state_draw(state, bin->resident_count)].item]
                .content;
        if (state->list->marginal[displaced] && may_switch(state, displaced))
            return displaced;
    }
    return NONE;
}

/* Where the two sides differ much in size, adds a second content to the smaller. */
static void balance(struct annealing_state *state, struct content_exchange *change)
{
    const struct presolved_content *contents = state->presolved->contents;
    double shortfall = contents[change->added[0]].bytes - contents[change->dropped[0]].bytes;
    uint32_t second =
        shortfall > 0 ? draw_displaced(state, change->added[0]) : draw_marginal(state);
    if (second == NONE || second == change->added[0] || second == change->dropped[0] ||
        contents[second].bytes > 2 * fabs(shortfall) || !may_switch(state, second))
        return;
    if (shortfall > 0)
        change->dropped[1] = second;
    else if (!layout_is_placed(state->layout, second))
        change->added[1] = second;
}

bool moves_reselect(struct annealing_state *state)
{
    state->work++;
    if (!state->list->content_count)
        return false;
    uint32_t content = draw_marginal(state);
    if (!may_switch(state, content))
        return false;
    struct content_exchange change = {{content, NONE}, {NONE, NONE}};
    if (!layout_is_placed(state->layout, content)) {
        change.added[0] = content;
        change.dropped[0] = annealing_state_draw(state, 4) ? draw_displaced(state, content) : NONE;
        if (change.dropped[0] != NONE)
            balance(state, &change);
    }
    return exchange(state, change, annealing_state_threshold(state), false);
}
