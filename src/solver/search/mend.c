#include "solver/search/mend.h"

#include "solver/prices/appraisal.h"
#include "solver/search/repair.h"

/* Pins that need more looks at a node than this are left to a fresh solve. */
#define MOST_PIN_LOOKS 2e6
enum {
    MOST_PASSES = 32
};

/* Ranks the unplaced contents by single copies, which is far quicker than pricing a menu. */
static void rate_contents(struct walker *walker, const double *prices)
{
    const struct market *market = walker->market;
    struct appraisal appraisal = appraisal_begin(market, NULL, prices);
    double room = layout_idle(walker->layout) * (1 + 1e-9);
    for (uint32_t g = 0; g < market->content_count; g++)
        walker->menu->surplus[g] =
            market->contents[g].bytes <= room ? appraisal_rate_content(&appraisal, g) : -INFINITY;
    appraisal_end(&appraisal);
}

static bool needs_a_fetch(const struct history *history, const struct solution *solution,
                          struct span items)
{
    for (uint32_t i = items.first; i < items.first + items.count; i++)
        for (uint32_t k = solution->first_holder[i]; k < solution->first_holder[i + 1]; k++)
            if (!history_has_copy(history, i, solution->holders[k]))
                return true;
    return false;
}

/* A content that earns nothing may stay where it is, but is not worth a byte of fetching. */
static bool drop_worthless(struct layout *layout, const struct history *history,
                           const struct solution *solution)
{
    bool dropped = false;
    for (uint32_t g = 0; g < layout->market->content_count; g++) {
        const struct market_content *content = &layout->market->contents[g];
        if (layout->earned[g] + content->bonus <= 0 &&
            needs_a_fetch(history, solution, content->items)) {
            layout_drop_content(layout, g);
            dropped = true;
        }
    }
    return dropped;
}

/* Where an unplaced item earns most after rent, whether or not there is room. */
static struct step find_place(struct walker *walker, uint32_t item, const double *prices)
{
    const struct layout *layout = walker->layout;
    const struct market_item *wanted = &layout->market->items[item];
    struct step best = {.to = NONE};
    double best_surplus = -INFINITY;
    for (uint32_t node = 0; node < layout->nowhere; node++) {
        struct step step = {item, layout->nowhere, NONE, 0, 0, 0};
        walker_aim_at(walker, &step, node);
        if (!layout_admits(layout, &step) || layout_is_crowded(layout, wanted->content, node))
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
static bool force_pins(struct walker *walker, const double *prices)
{
    const struct market *market = walker->market;
    double looks = 0;
    for (uint32_t g = 0; market->has_pins && g < market->content_count; g++) {
        struct span items = market->contents[g].items;
        if (market->contents[g].bonus == 0 || layout_is_placed(walker->layout, g))
            continue;
        looks += (double)items.count * market->node_count;
        for (uint32_t i = items.first; looks < MOST_PIN_LOOKS && i < items.first + items.count;
             i++) {
            struct step step = find_place(walker, i, prices);
            if (step.to == NONE) {
                layout_drop_content(walker->layout, g);
                break;
            }
            layout_apply(walker->layout, &step);
        }
    }
    return looks > 0;
}

struct solution *mend_placement(const struct pricing *pricing, const struct history *history,
                                const struct solution *solution, struct mend_terms terms,
                                const struct budget *budget)
{
    struct walker *walker = walker_create(pricing->market, NULL, pricing->choices, 1);
    layout_import(walker->layout, solution);
    bool changed = drop_worthless(walker->layout, history, solution) || terms.breaks_rules;
    if (terms.lacks_pins)
        changed |= force_pins(walker, pricing->prices);
    repair_overloads(walker, pricing->prices);
    rate_contents(walker, pricing->prices);
    for (unsigned pass = 0; pass < MOST_PASSES && !(pass && budget_spent(budget)) &&
                            repair_fill_once(walker, terms.least_gain, budget);
         pass++)
        changed = true;
    struct solution *mended = changed ? layout_export(walker->layout) : NULL;
    walker_free(walker);
    return mended;
}
