/* Moves that shift, add or drop one copy, alone or with a second that makes room for it. */
#include "solver/search/moves.h"

/* How often the copy that makes room goes to the first one's node, in a hundred. */
enum {
    SWAP_PERCENT = 60
};

static struct candidate_node draw_single(struct annealing_state *state,
                                         const struct class_candidates *candidates, uint32_t among)
{
    /* The lower of two draws favours the better places. */
    uint64_t bits = random_next(&state->random);
    uint64_t first = bits >> 32, second = bits & UINT32_MAX;
    return state->list
        ->nodes[candidates->singles.first + ((first < second ? first : second) * among >> 32)];
}

static struct candidate_node draw_toggle(struct annealing_state *state,
                                         const struct class_candidates *candidates)
{
    /* Now and then a node of the best pattern, so that a copy dropped there can come back. */
    struct span span = candidates->toggles;
    if (!span.count || (candidates->pattern.count && annealing_state_draw(state, 16) == 0))
        span = candidates->pattern;
    return state->list->nodes[span.first + annealing_state_draw(state, span.count)];
}

/* Gives a removal a target, or leaves it as a drop. */
static void choose_target(struct annealing_state *state, struct step *step, bool must_leave)
{
    const struct layout *layout = state->layout;
    const struct presolved_item *item = &state->presolved->items[step->item];
    const struct class_candidates *candidates = &state->list->by_class[item->item_class];
    if (layout->holdings[step->item].count > 1) {
        if (candidates->toggles.count || candidates->pattern.count) {
            struct candidate_node candidate = draw_toggle(state, candidates);
            if (!layout_holds_slot(layout, step->item, candidate.slot))
                annealing_state_target(state, step, candidate);
        }
        return;
    }
    uint32_t among =
        must_leave || candidates->near < 2 ? candidates->singles.count : candidates->near;
    struct candidate_node candidate = draw_single(state, candidates, among);
    if (candidate.node == step->from && among > 1 && !state->list->lone_item_count)
        candidate =
            state->list
                ->nodes[candidates->singles.first + 1 + annealing_state_draw(state, among - 1)];
    if (candidate.node != step->from)
        annealing_state_target(state, step, candidate);
}

/* For an item that may have extra copies: switches one place on or off, and perhaps another. */
static void choose_toggles(struct annealing_state *state, struct step *step,
                           const struct class_candidates *candidates)
{
    const struct layout *layout = state->layout;
    struct candidate_node first = draw_toggle(state, candidates);
    if (layout_holds_slot(layout, step->item, first.slot)) {
        step->from = first.node;
        step->from_slot = first.slot;
        choose_target(state, step, false);
        return;
    }
    annealing_state_target(state, step, first);
    struct candidate_node second = draw_toggle(state, candidates);
    if (layout_holds_slot(layout, step->item, second.slot)) {
        step->from = second.node;
        step->from_slot = second.slot;
    } else if (annealing_state_draw(state, 8)) {
        step->from = layout->nowhere;
        step->from_slot = NONE;
    }
}

/* The candidate list ignores fetch costs, so the nodes that already have the item are proposed
 * here. */
static bool choose_present_node(struct annealing_state *state, struct step *step)
{
    const struct layout *layout = state->layout;
    struct span present = annealing_state_present_nodes(state, step->item);
    if (!present.count || annealing_state_draw(state, 2))
        return false;
    uint32_t node = layout->history->present
                        ->holders[present.first + annealing_state_draw(state, present.count)];
    if (layout_find_copy(layout, step->item, node) != NONE)
        return false;
    if (state->presolved->items[step->item].max_copies > 1 && annealing_state_draw(state, 2)) {
        step->from = layout->nowhere;
        step->from_slot = NONE;
    }
    annealing_state_target_node(state, step, node);
    return true;
}

bool moves_propose(struct annealing_state *state, struct step *step)
{
    const struct candidate_list *list = state->list;
    const struct layout *layout = state->layout;
    state->work++;
    if (!list->item_count)
        return false;
    uint32_t item = list->items[annealing_state_draw(state, list->item_count)];
    const struct holding *holding = &layout->holdings[item];
    *step = (struct step){item, holding->node, holding->slot, layout->nowhere, NONE, 0};
    if (choose_present_node(state, step))
        return true;
    const struct class_candidates *candidates =
        &list->by_class[state->presolved->items[item].item_class];
    if (state->presolved->has_copies && holding->count &&
        (candidates->toggles.count || candidates->pattern.count) &&
        (candidates->near < 2 || holding->count > 1 || annealing_state_draw(state, 2)))
        choose_toggles(state, step, candidates);
    else
        choose_target(state, step, false);
    return true;
}

/* Where max_per_node bars a step, two items of the content can still change places. */
static bool try_sibling(struct annealing_state *state, struct step *step)
{
    struct layout *layout = state->layout;
    const struct presolved *presolved = state->presolved;
    const struct presolved_content *content =
        &presolved->contents[presolved->items[step->item].content];
    if (!content->max_per_node || step->from == layout->nowhere)
        return false;
    uint32_t item = content->items.first + annealing_state_draw(state, content->items.count);
    const struct holding *holding = &layout->holdings[item];
    struct step back = {item, holding->node, holding->slot, 0, 0, 0};
    annealing_state_target_node(state, step, holding->node);
    annealing_state_target_node(state, &back, step->from);
    if (item == step->item || !layout_admits(layout, step) || !layout_admits(layout, &back))
        return false;
    layout_measure(layout, step);
    layout_measure(layout, &back);
    int64_t bytes = presolved->items[step->item].size - presolved->items[item].size;
    if (step->gain + back.gain - layout_penalty_change(layout, step->from, -bytes) -
            layout_penalty_change(layout, step->to, bytes) <=
        annealing_state_threshold(state))
        return false;
    layout_apply(layout, step);
    layout_apply(layout, &back);
    return true;
}

/* Tries a step together with one that takes another copy off its target. */
static bool try_with_partner(struct annealing_state *state, const struct step *step,
                             double vacating, double threshold)
{
    struct layout *layout = state->layout;
    state->work++;
    struct step partner = annealing_state_removal(
        state, step->to, annealing_state_draw(state, layout->bins[step->to].resident_count));
    if (annealing_state_draw(state, 100) < SWAP_PERCENT)
        annealing_state_target_node(state, &partner, step->from);
    else
        choose_target(state, &partner, false);
    if (partner.item == step->item || !layout_rate(layout, &partner))
        return false;
    int64_t size = state->presolved->items[partner.item].size;
    int64_t bytes = state->presolved->items[step->item].size - size;
    double charge = partner.to == step->from
                        ? layout_penalty_change(layout, step->from, -bytes)
                        : vacating + layout_penalty_change(layout, partner.to, size);
    if (step->gain + partner.gain - charge - layout_penalty_change(layout, step->to, bytes) <=
        threshold)
        return false;
    layout_apply(layout, &partner);
    layout_apply(layout, step);
    return true;
}

static bool try_step(struct annealing_state *state, struct step *step)
{
    struct layout *layout = state->layout;
    if (!layout_rate(layout, step))
        return state->presolved->has_node_limits && try_sibling(state, step);
    int64_t size = state->presolved->items[step->item].size;
    double threshold = annealing_state_threshold(state),
           vacating = layout_penalty_change(layout, step->from, -size);
    if (step->gain - vacating - layout_penalty_change(layout, step->to, size) > threshold) {
        layout_apply(layout, step);
        return true;
    }
    for (unsigned k = 0; k < 2 && k < layout->bins[step->to].resident_count; k++)
        if (try_with_partner(state, step, vacating, threshold))
            return true;
    return false;
}

bool moves_shift(struct annealing_state *state)
{
    struct step step;
    return moves_propose(state, &step) && try_step(state, &step);
}

bool moves_relieve(struct annealing_state *state, uint32_t node)
{
    uint32_t residents = state->layout->bins[node].resident_count;
    state->work++;
    if (!residents)
        return false;
    struct step step = annealing_state_removal(state, node, annealing_state_draw(state, residents));
    choose_target(state, &step, true);
    return try_step(state, &step);
}
