/*
 * Moves of whole contents. A plan is rated by booking its bytes on the nodes alone, which is
 * quick to take back; only an accepted plan touches the rest of the layout.
 */
#include "base/memory.h"
#include "solver/search/moves.h"

enum {
    ANYWHERE_SAMPLES = 6
};
/* Keeps a node's excess far from overflowing. */
#define EXCESS_LIMIT (INT64_C(1) << 61)

/* Returns the rise in the node's cost. */
static double book(struct layout *layout, uint32_t node, int64_t bytes)
{
    struct bin *bin = &layout->bins[node];
    double before = bin->cost;
    bin->excess += bytes;
    bin->cost = tariff_cost(&bin->tariff, (double)bin->excess);
    return bin->cost - before;
}

/* Returns what dropping a content gains; a sign of 1 takes the booking back. */
static double book_content(struct walker *walker, uint32_t index, int sign)
{
    struct layout *layout = walker->layout;
    const struct market_content *content = &walker->market->contents[index];
    double gain = -layout->earned[index] - content->bonus;
    for (uint32_t i = content->items.first; i < content->items.first + content->items.count; i++)
        for (uint32_t c = layout->holdings[i].first; c != NONE; c = layout->copies[c].next)
            gain -= book(layout, layout->copies[c].node, sign * walker->market->items[i].size);
    walker->work += content->items.count / 2;
    return gain;
}

static bool is_open(const struct walker *walker, const struct market_item *item, uint32_t node)
{
    uint32_t limit = walker->market->contents[item->content].max_per_node;
    return (!limit || walker->planned_on[node] < limit) &&
           walker->layout->bins[node].excess < EXCESS_LIMIT;
}

static void plan_step(struct walker *walker, struct step step)
{
    if (walker->plan_length == walker->plan_reserved)
        walker->plan = memory_reserve(walker->plan, &walker->plan_reserved,
                                      (size_t)walker->plan_length + 1, sizeof *walker->plan);
    walker->plan[walker->plan_length++] = step;
    walker->planned_on[step.to]++;
    book(walker->layout, step.to, walker->market->items[step.item].size);
}

static void consider_single(const struct walker *walker, struct step step, struct step *best)
{
    const struct market_item *item = &walker->market->items[step.item];
    step.gain = market_utility(walker->market, item, step.to_slot) -
                layout_charge(walker->layout, step.to, item->size);
    if (step.gain <= best->gain)
        return;
    step.gain -= layout_fee(walker->layout, step.item, step.to);
    if (step.gain > best->gain && is_open(walker, item, step.to))
        *best = step;
}

/* The best place for an only copy; its gain is net of the tariff. */
static struct step find_single(struct walker *walker, uint32_t index)
{
    const struct market_item *item = &walker->market->items[index];
    struct span singles = walker->menu->dishes[item->lot].singles;
    struct step step = {index, walker->layout->nowhere, NONE, NONE, NONE, -INFINITY}, best = step;
    struct span homes = walker_homes(walker, index);
    for (uint32_t k = homes.first; k < homes.first + homes.count; k++) {
        walker_aim_at(walker, &step, walker->layout->history->present->holders[k]);
        if (market_admits(walker->market, item, step.to, step.to_slot))
            consider_single(walker, step, &best);
    }
    for (uint32_t k = singles.first; k < singles.first + singles.count; k++) {
        struct offer offer = walker->menu->offers[k];
        for (unsigned left = offer.node == NONE ? ANYWHERE_SAMPLES : 1; left > 0; left--) {
            walker_aim(walker, &step, offer);
            consider_single(walker, step, &best);
        }
    }
    walker->work += 1 + singles.count / 3;
    return best;
}

/* What the lot's best set of copies would gain, net of the tariffs. */
static double rate_pattern(struct walker *walker, uint32_t index)
{
    const struct market_item *item = &walker->market->items[index];
    const struct dish *dish = &walker->menu->dishes[item->lot];
    double gain = item->offset + item->scale * dish->pattern_value;
    for (uint32_t k = 0; k < dish->pattern.count; k++) {
        uint32_t node = walker->menu->offers[dish->pattern.first + k].node;
        if (!is_open(walker, item, node))
            return -INFINITY;
        gain -= layout_charge(walker->layout, node, item->size) +
                layout_fee(walker->layout, index, node);
    }
    return dish->pattern.count ? gain : -INFINITY;
}

/* Plans and books a content's items, and returns the gain; -INFINITY if one has no place. */
static double plan_content(struct walker *walker, uint32_t index, bool whole_patterns)
{
    const struct market_content *content = &walker->market->contents[index];
    uint32_t count = content->items.count, start = walker_below(walker, count);
    double gain = content->bonus;
    for (uint32_t k = 0; k < count; k++) {
        uint32_t i = content->items.first + (start + k < count ? start + k : start + k - count);
        const struct market_item *item = &walker->market->items[i];
        double several = rate_pattern(walker, i);
        struct step single = {.gain = -INFINITY};
        if (several == -INFINITY || !whole_patterns)
            single = find_single(walker, i);
        if (several == -INFINITY && single.gain == -INFINITY)
            return -INFINITY;
        gain += larger(several, single.gain);
        struct span pattern = walker->menu->dishes[item->lot].pattern;
        for (uint32_t p = 0; several > single.gain && p < pattern.count; p++) {
            struct offer offer = walker->menu->offers[pattern.first + p];
            plan_step(walker,
                      (struct step){i, walker->layout->nowhere, NONE, offer.node, offer.slot, 0});
        }
        if (single.gain >= several)
            plan_step(walker, single);
    }
    return gain;
}

static void unbook_plan(struct walker *walker)
{
    for (uint32_t k = 0; k < walker->plan_length; k++)
        book(walker->layout, walker->plan[k].to, -walker->market->items[walker->plan[k].item].size);
}

static void apply_plan(struct walker *walker)
{
    for (uint32_t k = 0; k < walker->plan_length; k++) {
        layout_measure(walker->layout, &walker->plan[k]);
        layout_apply(walker->layout, &walker->plan[k]);
    }
}

/* Distinct contents, or NONE. */
struct trade {
    uint32_t dropped[2], added[2];
};

static bool exchange(struct walker *walker, struct trade trade, double least, bool whole_patterns)
{
    double gain = 0;
    walker->plan_length = 0;
    for (unsigned k = 0; k < 2 && trade.dropped[k] != NONE; k++)
        gain += book_content(walker, trade.dropped[k], -1);
    for (unsigned k = 0; k < 2 && trade.added[k] != NONE; k++) {
        gain += plan_content(walker, trade.added[k], whole_patterns);
        for (uint32_t s = 0; s < walker->plan_length; s++)
            walker->planned_on[walker->plan[s].to] = 0;
    }
    unbook_plan(walker);
    for (unsigned k = 0; k < 2 && trade.dropped[k] != NONE; k++)
        book_content(walker, trade.dropped[k], 1);
    if (!(gain > least))
        return false;
    for (unsigned k = 0; k < 2 && trade.dropped[k] != NONE; k++)
        layout_drop_content(walker->layout, trade.dropped[k]);
    apply_plan(walker);
    return true;
}

bool moves_add_content(struct walker *walker, uint32_t content, double least)
{
    return exchange(walker, (struct trade){{NONE, NONE}, {content, NONE}}, least,
                    !walker->layout->history);
}

static bool may_switch(const struct walker *walker, uint32_t content)
{
    return walker->menu->choices[content] !=
           (layout_is_placed(walker->layout, content) ? CHOICE_IN : CHOICE_OUT);
}

static uint32_t draw_marginal(struct walker *walker)
{
    return walker->menu->contents[walker_below(walker, walker->menu->content_count)];
}

/* A placed content on a node that `added` would like, or NONE. */
static uint32_t draw_rival(struct walker *walker, uint32_t added)
{
    const struct market *market = walker->market;
    struct span items = market->contents[added].items;
    struct step step = {.item = items.first + walker_below(walker, items.count)};
    const struct dish *dish = &walker->menu->dishes[market->items[step.item].lot];
    uint32_t among = dish->near ? dish->near : 1;
    walker_aim(walker, &step,
               walker->menu->offers[dish->singles.first + walker_below(walker, among)]);
    const struct bin *bin = &walker->layout->bins[step.to];
    for (unsigned tries = 0; tries < 8 && bin->resident_count; tries++) {
        uint32_t rival =
            market->items[bin->residents[walker_below(walker, bin->resident_count)].item].content;
        if (walker->menu->marginal[rival] && may_switch(walker, rival))
            return rival;
    }
    return NONE;
}

/* Where the two sides differ much in size, adds a second content to the smaller. */
static void balance(struct walker *walker, struct trade *trade)
{
    const struct market_content *contents = walker->market->contents;
    double shortfall = contents[trade->added[0]].bytes - contents[trade->dropped[0]].bytes;
    uint32_t second = shortfall > 0 ? draw_rival(walker, trade->added[0]) : draw_marginal(walker);
    if (second == NONE || second == trade->added[0] || second == trade->dropped[0] ||
        contents[second].bytes > 2 * fabs(shortfall) || !may_switch(walker, second))
        return;
    if (shortfall > 0)
        trade->dropped[1] = second;
    else if (!layout_is_placed(walker->layout, second))
        trade->added[1] = second;
}

bool moves_reselect(struct walker *walker)
{
    walker->work++;
    if (!walker->menu->content_count)
        return false;
    uint32_t content = draw_marginal(walker);
    if (!may_switch(walker, content))
        return false;
    struct trade trade = {{content, NONE}, {NONE, NONE}};
    if (!layout_is_placed(walker->layout, content)) {
        trade.added[0] = content;
        trade.dropped[0] = walker_below(walker, 4) ? draw_rival(walker, content) : NONE;
        if (trade.dropped[0] != NONE)
            balance(walker, &trade);
    }
    return exchange(walker, trade, walker_threshold(walker), false);
}
