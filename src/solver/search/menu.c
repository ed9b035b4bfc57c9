#include "solver/search/menu.h"

#include "base/memory.h"
#include "solver/prices/appraisal.h"

enum {
    FEWEST_SINGLES = 4,
    MOST_SINGLES = 32,
    FEWEST_CONTENTS = 16
};

struct menu *menu_create(const struct market *market, const struct patterns *patterns,
                         const uint8_t *choices)
{
    struct menu *menu = memory_allocate(1, sizeof *menu);
    menu->market = market;
    menu->patterns = patterns;
    menu->choices = choices;
    menu->dishes = memory_allocate(market->lot_count, sizeof *menu->dishes);
    menu->surplus = memory_allocate(market->content_count, sizeof *menu->surplus);
    menu->cheap = memory_allocate(market->node_count, sizeof *menu->cheap);
    menu->unsettled = memory_allocate(market->lot_count, sizeof *menu->unsettled);
    menu->marginal = memory_allocate(market->content_count, sizeof *menu->marginal);
    menu->items = memory_resize(NULL, market->item_count, sizeof *menu->items);
    menu->contents = memory_allocate(market->content_count, sizeof *menu->contents);
    menu->loose = memory_allocate(market->content_count, sizeof *menu->loose);
    menu->cover = patterns ? cover_create(market) : NULL;
    return menu;
}

void menu_free(struct menu *menu)
{
    free(menu->dishes);
    free(menu->offers);
    free(menu->surplus);
    free(menu->cheap);
    free(menu->unsettled);
    free(menu->marginal);
    free(menu->items);
    free(menu->contents);
    free(menu->loose);
    cover_free(menu->cover);
    free(menu);
}

static void add_offer(struct menu *menu, const struct row *row, uint32_t slot, struct span *span)
{
    uint32_t node = slot == NONE ? NONE : menu->market->edges[row->edges.first + slot].node;
    if (!span->count++)
        span->first = menu->offer_count;
    menu->offers[menu->offer_count++] = (struct offer){node, slot};
}

static void add_toggle(struct menu *menu, const struct row *row, uint32_t slot,
                       struct span *toggles)
{
    if (slot == NONE)
        return;
    for (uint32_t k = toggles->first; k < toggles->first + toggles->count; k++)
        if (menu->offers[k].slot == slot)
            return;
    add_offer(menu, row, slot, toggles);
}

/* Returns the best net per byte, with extra copies or with the `single` one. */
static double price_copies(struct menu *menu, uint32_t index, const double *prices,
                           struct ranked single, double window)
{
    const struct lot *lot = &menu->market->lots[index];
    const struct row *row = &menu->market->rows[lot->row];
    const struct pattern_pool *pool = &menu->patterns->pools[index];
    struct cover *cover = menu->cover;
    struct dish *dish = &menu->dishes[index];
    double known;
    uint32_t best = patterns_find_best(menu->patterns, index, prices, &known);
    if (known > single.score)
        cover_solve(cover, lot, prices, pool->slots + pool->patterns[best].slots.first,
                    pool->patterns[best].slots.count);
    else
        cover_solve(cover, lot, prices, &single.index, single.index != NONE);
    dish->pattern_value = cover->value;
    bool several = cover->open_count > 1 && cover->net > single.score;
    for (uint32_t k = 0; several && k < cover->open_count; k++)
        add_offer(menu, row, cover->open[k], &dish->pattern);
    for (uint32_t k = 0; k < cover->change_count; k++) {
        struct cover_change change = cover->changes[k];
        if (cover->net + change.gain > larger(cover->net, single.score) - window &&
            (several || change.close == NONE)) {
            add_toggle(menu, row, change.open, &dish->toggles);
            add_toggle(menu, row, change.close, &dish->toggles);
        }
    }
    if (several && single.score < cover->net - window)
        dish->near = 0;
    return larger(cover->net, single.score);
}

/* Returns the lot's best net per byte. */
static double price_lot(struct menu *menu, const struct appraisal *appraisal, uint32_t index,
                        struct window window)
{
    const struct market *market = menu->market;
    const struct lot *lot = &market->lots[index];
    const struct row *row = &market->rows[lot->row];
    const double *prices = appraisal->prices;
    double close = window.price + window.utility * lot->item_count / lot->bytes;
    struct ranked best[MOST_SINGLES];
    uint32_t count = 0;
    if (!row->closed)
        best[count++] = (struct ranked){
            lot->density * row->other - prices[appraisal->cheapest[lot->fitting - 1]], NONE};
    for (uint32_t slot = 0; slot < row->edges.count; slot++) {
        struct node_value edge = market->edges[row->edges.first + slot];
        double net = lot->density * edge.value - prices[edge.node];
        bool wanted = count < FEWEST_SINGLES || net > best[FEWEST_SINGLES - 1].score ||
                      net > best[0].score - close || market->contents[lot->content].max_per_node;
        if (wanted && market->capacity[edge.node] >= lot->largest)
            count = ranking_offer(best, count, MOST_SINGLES, (struct ranked){net, slot});
    }
    struct dish *dish = &menu->dishes[index];
    *dish = (struct dish){0};
    if (!count)
        return -INFINITY;
    menu->offers = memory_reserve(menu->offers, &menu->offers_reserved,
                                  (size_t)menu->offer_count + count + 2 * (size_t)row->edges.count,
                                  sizeof *menu->offers);
    for (uint32_t k = 0; k < count; k++) {
        bool near =
            best[k].score >= best[0].score - close || market->contents[lot->content].max_per_node;
        dish->near += near;
        if (near || k < FEWEST_SINGLES)
            add_offer(menu, row, best[k].index, &dish->singles);
    }
    return lot->max_copies > 1 ? price_copies(menu, index, prices, best[0], close) : best[0].score;
}

static void find_cheap(struct menu *menu, const double *prices, struct window window)
{
    const struct market *market = menu->market;
    struct ranked *order = memory_allocate(market->node_count, sizeof *order);
    uint32_t count = 0;
    double bytes = 0;
    for (uint32_t node = 0; node < market->node_count; node++)
        if (market->capacity[node] > 0)
            order[count++] = (struct ranked){-prices[node], node};
    for (uint32_t g = 0; g < market->content_count; g++)
        bytes += market->contents[g].bytes;
    ranking_sort(order, count);
    double least = order[0].score - window.price - window.utility * market->item_count / bytes;
    for (menu->cheap_count = 0; menu->cheap_count < count; menu->cheap_count++) {
        if (menu->cheap_count >= FEWEST_SINGLES && order[menu->cheap_count].score < least)
            break;
        menu->cheap[menu->cheap_count] = order[menu->cheap_count].index;
    }
    free(order);
}

void menu_price(struct menu *menu, const double *prices, struct window window)
{
    const struct market *market = menu->market;
    struct appraisal appraisal = appraisal_begin(market, menu->patterns, prices);
    menu->offer_count = 0;
    for (uint32_t g = 0; g < market->content_count; g++) {
        struct span lots = market->contents[g].lots;
        menu->surplus[g] = lots.count ? market->contents[g].offset : -INFINITY;
        for (uint32_t lot = lots.first; lot < lots.first + lots.count; lot++)
            menu->surplus[g] += market->lots[lot].bytes * price_lot(menu, &appraisal, lot, window);
    }
    appraisal_end(&appraisal);
    find_cheap(menu, prices, window);
}

static bool is_marginal(const struct menu *menu, const struct layout *layout, uint32_t index,
                        struct window window)
{
    const struct market_content *content = &menu->market->contents[index];
    bool placed = layout_is_placed(layout, index);
    if (menu->surplus[index] == -INFINITY)
        return false;
    if (menu->choices[index] != CHOICE_FREE)
        return placed != (menu->choices[index] == CHOICE_IN);
    if (!placed && layout->history &&
        solution_copies(layout->history->present, content->items.first))
        return true;
    double margin = placed ? menu->surplus[index] : -menu->surplus[index];
    return margin < window.utility + window.price * content->bytes;
}

/* Widens the window until there are a few contents to exchange. */
static void find_marginal(struct menu *menu, const struct layout *layout, struct window window)
{
    for (unsigned widenings = 0; widenings < 6; widenings++) {
        menu->content_count = 0;
        for (uint32_t g = 0; g < menu->market->content_count; g++) {
            menu->marginal[g] = is_marginal(menu, layout, g, window);
            if (menu->marginal[g])
                menu->contents[menu->content_count++] = g;
        }
        if (menu->content_count >= FEWEST_CONTENTS)
            return;
        window = (struct window){1.5 * window.utility, 1.5 * window.price};
    }
}

static bool has_alternatives(const struct menu *menu, const struct dish *dish)
{
    return dish->toggles.count || dish->near > 1 ||
           (dish->near && menu->offers[dish->singles.first].node == NONE);
}

/* Whether an item is away from its lot's one good place, or set of places. */
static bool is_astray(const struct menu *menu, const struct layout *layout, uint32_t item)
{
    const struct holding *holding = &layout->holdings[item];
    const struct dish *dish = &menu->dishes[menu->market->items[item].lot];
    if (!dish->pattern.count)
        return holding->count > 1 ||
               (holding->count && holding->node != menu->offers[dish->singles.first].node);
    for (uint32_t k = 0; k < dish->pattern.count; k++)
        if (!layout_holds_slot(layout, item, menu->offers[dish->pattern.first + k].slot))
            return true;
    return holding->count != dish->pattern.count;
}

static void focus_content(struct menu *menu, const struct layout *layout, uint32_t index)
{
    bool marginal = menu->marginal[index];
    const struct market_content *content = &menu->market->contents[index];
    bool loose = marginal && content->items.count == 1;
    bool wanted = (marginal || layout_is_placed(layout, index)) && menu->surplus[index] > -INFINITY;
    for (uint32_t lot = content->lots.first; lot < content->lots.first + content->lots.count; lot++)
        menu->unsettled[lot] = wanted && (marginal || has_alternatives(menu, &menu->dishes[lot]));
    if (loose)
        menu->loose[menu->loose_count++] = content->items.first;
    for (uint32_t k = 0; wanted && k < content->items.count; k++) {
        uint32_t item = content->items.first + k, lot = menu->market->items[item].lot;
        if (loose || has_alternatives(menu, &menu->dishes[lot]) || is_astray(menu, layout, item)) {
            menu->items[menu->item_count++] = item;
            menu->unsettled[lot] = true;
        }
    }
}

void menu_focus(struct menu *menu, struct layout *layout, struct window window)
{
    find_marginal(menu, layout, window);
    menu->item_count = menu->loose_count = 0;
    for (uint32_t g = 0; g < menu->market->content_count; g++)
        focus_content(menu, layout, g);
    layout_list(layout, menu->unsettled);
}
