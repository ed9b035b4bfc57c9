/* Makes an old placement valid again and fills its idle room, greedily. */
#include "solver/search/mend.h"

#include "solver/prices/reduced_profit.h"
#include "solver/search/recount.h"
#include "solver/search/repair.h"

/* Missing pins whose items x nodes come to more than this are left to a fresh solve. */
#define MOST_PIN_LOOKS 2e6
enum {
    MOST_PASSES = 32
};

/* Rates contents by single copies, which is far quicker than pricing a candidate list. */
static void rate_contents(struct annealing_state *state, const double *prices)
{
    const struct presolved *presolved = state->presolved;
    struct reduced_profits reduced = reduced_profit_begin(presolved, NULL, prices);
    double room = layout_idle(state->layout) * (1 + 1e-9);
    for (uint32_t g = 0; g < presolved->content_count; g++) {
        bool rated = presolved->contents[g].bytes <= room &&
                     !budget_meter_spent(&state->meter, presolved_count_options(presolved, g));
        state->list->surplus[g] = rated ? reduced_profit_of_content(&reduced, g) : -INFINITY;
    }
    reduced_profit_end(&reduced);
}

/* A content that earns nothing may stay where it is, but is not worth a byte of fetching. */
static bool drop_worthless(struct layout *layout, const struct history *history,
                           const struct solution *solution)
{
    bool dropped = false;
    for (uint32_t g = 0; g < layout->presolved->content_count; g++) {
        const struct presolved_content *content = &layout->presolved->contents[g];
        if (layout->earned[g] + content->bonus <= 0 &&
            history_needs_fetch(history, solution, content->items)) {
            layout_drop_content(layout, g);
            dropped = true;
        }
    }
    return dropped;
}

/* Where an unplaced item earns most after rent, whether or not there is room. */
static struct step find_place(struct annealing_state *state, uint32_t item, const double *prices)
{
    const struct layout *layout = state->layout;
    const struct presolved_item *wanted = &layout->presolved->items[item];
    struct step best = {.to = NONE};
    double best_surplus = -INFINITY;
    for (uint32_t node = 0; node < layout->nowhere; node++) {
        struct step step = {item, layout->nowhere, NONE, 0, 0, 0};
        annealing_state_target_node(state, &step, node);
        if (!layout_admits(layout, &step) || layout_is_at_limit(layout, wanted->content, node))
            continue;
        layout_measure(layout, &step);
        double surplus = step.gain - prices[node] * (double)wanted->size;
        if (surplus > best_surplus) {
            best_surplus = surplus;
            best = step;
        }
    }
    return best;
}

/* Places the missing pins, overloading nodes if need be. Says if there was any. */
static bool force_pins(struct annealing_state *state, const double *prices)
{
    const struct presolved *presolved = state->presolved;
    double looks = 0;
    for (uint32_t g = 0; presolved->has_pins && g < presolved->content_count; g++) {
        struct span items = presolved->contents[g].items;
        if (presolved->contents[g].bonus == 0 || layout_is_placed(state->layout, g))
            continue;
        looks += (double)items.count * presolved->node_count;
        for (uint32_t i = items.first; looks < MOST_PIN_LOOKS && i < items.first + items.count;
             i++) {
            struct step step = find_place(state, i, prices);
            if (step.to == NONE) {
                layout_drop_content(state->layout, g);
                break;
            }
            layout_apply(state->layout, &step);
        }
    }
    return looks > 0;
}

struct solution *mend_placement(const struct pricing *pricing, const struct history *history,
                                const struct solution *solution, struct mend_terms terms,
                                const struct budget *budget)
{
    struct annealing_state *state =
        annealing_state_create(pricing->presolved, NULL, pricing->choices, 1);
    state->meter.budget = pricing->limit;
    layout_import(state->layout, solution);
    bool changed = drop_worthless(state->layout, history, solution) || terms.breaks_rules;
    if (terms.lacks_pins)
        changed |= force_pins(state, pricing->prices);
    repair_overloads(state, pricing->prices);
    bool is_valid = !state->meter.spent;
    rate_contents(state, pricing->prices);
    for (unsigned pass = 0;
         pass < MOST_PASSES && !state->meter.spent && !(pass && budget_spent(budget)) &&
         repair_fill_once(state, terms.least_gain, budget);
         pass++)
        changed = true;
    recount_assert(state->layout);
    struct solution *mended = is_valid && changed ? layout_export(state->layout) : NULL;
    annealing_state_free(state);
    return mended;
}
