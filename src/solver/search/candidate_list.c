/* Finds the nodes, items and contents whose reduced profit is near enough to the best to try. */
#include "solver/search/candidate_list.h"

#include "base/invariant.h"
#include "base/memory.h"
#include "solver/prices/reduced_profit.h"

enum {
    FEWEST_SINGLES = 4,
    MOST_SINGLES = 32,
    FEWEST_CONTENTS = 16
};

struct candidate_list *candidate_list_create(const struct presolved *presolved,
                                             const struct patterns *patterns,
                                             const uint8_t *choices)
{
    struct candidate_list *list = memory_allocate(1, sizeof *list);
    list->presolved = presolved;
    list->patterns = patterns;
    list->choices = choices;
    list->by_class = memory_allocate(presolved->class_count, sizeof *list->by_class);
    list->surplus = memory_allocate(presolved->content_count, sizeof *list->surplus);
    list->cheap = memory_allocate(presolved->node_count, sizeof *list->cheap);
    list->movable = memory_allocate(presolved->class_count, sizeof *list->movable);
    list->marginal = memory_allocate(presolved->content_count, sizeof *list->marginal);
    list->items = memory_resize(NULL, presolved->item_count, sizeof *list->items);
    list->contents = memory_allocate(presolved->content_count, sizeof *list->contents);
    list->lone_items = memory_allocate(presolved->content_count, sizeof *list->lone_items);
    list->facilities = patterns ? facilities_create(presolved) : NULL;
    return list;
}

void candidate_list_free(struct candidate_list *list)
{
    free(list->by_class);
    free(list->nodes);
    free(list->surplus);
    free(list->cheap);
    free(list->movable);
    free(list->marginal);
    free(list->items);
    free(list->contents);
    free(list->lone_items);
    facilities_free(list->facilities);
    free(list);
}

static void add_candidate(struct candidate_list *list, const struct profit_row *row, uint32_t slot,
                          struct span *span)
{
    uint32_t node = slot == NONE ? NONE : list->presolved->edges[row->edges.first + slot].node;
    if (!span->count++)
        span->first = list->node_count;
    list->nodes[list->node_count++] = (struct candidate_node){node, slot};
}

static void add_toggle(struct candidate_list *list, const struct profit_row *row, uint32_t slot,
                       struct span *toggles)
{
    if (slot == NONE)
        return;
    for (uint32_t k = toggles->first; k < toggles->first + toggles->count; k++)
        if (list->nodes[k].slot == slot)
            return;
    add_candidate(list, row, slot, toggles);
}

/* Returns the best net per byte, with extra copies or with the `single` one. */
static double price_copies(struct candidate_list *list, uint32_t index, const double *prices,
                           struct ranked single, double window)
{
    const struct item_class *item_class = &list->presolved->classes[index];
    const struct profit_row *row = &list->presolved->rows[item_class->row];
    const struct pattern_pool *pool = &list->patterns->pools[index];
    struct facilities *facilities = list->facilities;
    struct class_candidates *candidates = &list->by_class[index];
    double known;
    uint32_t best = patterns_find_best(list->patterns, index, prices, &known);
    if (known > single.score)
        facilities_solve(facilities, item_class, prices,
                         pool->slots + pool->patterns[best].slots.first,
                         pool->patterns[best].slots.count);
    else
        facilities_solve(facilities, item_class, prices, &single.index, single.index != NONE);
    candidates->pattern_value = facilities->value;
    bool several = facilities->open_count > 1 && facilities->net > single.score;
    for (uint32_t k = 0; several && k < facilities->open_count; k++)
        add_candidate(list, row, facilities->open[k], &candidates->pattern);
    for (uint32_t k = 0; k < facilities->change_count; k++) {
        struct facility_change change = facilities->changes[k];
        if (facilities->net + change.gain > larger(facilities->net, single.score) - window &&
            (several || change.close == NONE)) {
            add_toggle(list, row, change.open, &candidates->toggles);
            add_toggle(list, row, change.close, &candidates->toggles);
        }
    }
    if (several && single.score < facilities->net - window)
        candidates->near = 0;
    return larger(facilities->net, single.score);
}

/* Returns the item class's best net per byte. */
static double price_class(struct candidate_list *list, const struct reduced_profits *reduced,
                          uint32_t index, struct window window)
{
    const struct presolved *presolved = list->presolved;
    const struct item_class *item_class = &presolved->classes[index];
    const struct profit_row *row = &presolved->rows[item_class->row];
    const double *prices = reduced->prices;
    double close = window.price + window.utility * item_class->item_count / item_class->bytes;
    struct ranked best[MOST_SINGLES];
    uint32_t count = 0;
    if (!row->closed)
        best[count++] = (struct ranked){item_class->density * row->other -
                                            prices[reduced->cheapest[item_class->fitting - 1]],
                                        NONE};
    for (uint32_t slot = 0; slot < row->edges.count; slot++) {
        struct node_value edge = presolved->edges[row->edges.first + slot];
        double net = item_class->density * edge.value - prices[edge.node];
        bool wanted = count < FEWEST_SINGLES || net > best[FEWEST_SINGLES - 1].score ||
                      net > best[0].score - close ||
                      presolved->contents[item_class->content].max_per_node;
        if (wanted && presolved->capacity[edge.node] >= item_class->largest)
            count = ranking_offer(best, count, MOST_SINGLES, (struct ranked){net, slot});
    }
    struct class_candidates *candidates = &list->by_class[index];
    *candidates = (struct class_candidates){0};
    if (!count)
        return -INFINITY;
    list->nodes = memory_reserve(list->nodes, &list->nodes_reserved,
                                 (size_t)list->node_count + count + 2 * (size_t)row->edges.count,
                                 sizeof *list->nodes);
    for (uint32_t k = 0; k < count; k++) {
        bool near = best[k].score >= best[0].score - close ||
                    presolved->contents[item_class->content].max_per_node;
        candidates->near += near;
        if (near || k < FEWEST_SINGLES)
            add_candidate(list, row, best[k].index, &candidates->singles);
    }
    return item_class->max_copies > 1 ? price_copies(list, index, prices, best[0], close)
                                      : best[0].score;
}

static void find_cheap(struct candidate_list *list, const double *prices, struct window window)
{
    const struct presolved *presolved = list->presolved;
    struct ranked *order = memory_allocate(presolved->node_count, sizeof *order);
    uint32_t count = 0;
    double bytes = 0;
    for (uint32_t node = 0; node < presolved->node_count; node++)
        if (presolved->capacity[node] > 0)
            order[count++] = (struct ranked){-prices[node], node};
    for (uint32_t g = 0; g < presolved->content_count; g++)
        bytes += presolved->contents[g].bytes;
    assert(count > 0);
    ranking_sort(order, count);
    double least = order[0].score - window.price - window.utility * presolved->item_count / bytes;
    for (list->cheap_count = 0; list->cheap_count < count; list->cheap_count++) {
        if (list->cheap_count >= FEWEST_SINGLES && order[list->cheap_count].score < least)
            break;
        list->cheap[list->cheap_count] = order[list->cheap_count].index;
    }
    free(order);
}

void candidate_list_price(struct candidate_list *list, const double *prices, struct window window)
{
    const struct presolved *presolved = list->presolved;
    struct reduced_profits reduced = reduced_profit_begin(presolved, list->patterns, prices);
    list->node_count = 0;
    if (list->facilities)
        list->facilities->meter = list->meter;
    for (uint32_t g = 0; g < presolved->content_count; g++) {
        if (budget_meter_spent(list->meter, presolved_count_options(presolved, g)))
            break;
        struct span classes = presolved->contents[g].classes;
        list->surplus[g] = classes.count ? presolved->contents[g].offset : -INFINITY;
        for (uint32_t item_class = classes.first; item_class < classes.first + classes.count;
             item_class++)
            list->surplus[g] += presolved->classes[item_class].bytes *
                                price_class(list, &reduced, item_class, window);
    }
    reduced_profit_end(&reduced);
    find_cheap(list, prices, window);
}

static bool is_marginal(const struct candidate_list *list, const struct layout *layout,
                        uint32_t index, struct window window)
{
    const struct presolved_content *content = &list->presolved->contents[index];
    bool placed = layout_is_placed(layout, index);
    if (list->surplus[index] == -INFINITY)
        return false;
    if (list->choices[index] != CHOICE_FREE)
        return placed != (list->choices[index] == CHOICE_IN);
    if (!placed && layout->history &&
        solution_copies(layout->history->present, content->items.first))
        return true;
    double margin = placed ? list->surplus[index] : -list->surplus[index];
    return margin < window.utility + window.price * content->bytes;
}

/* Widens the window until there are a few contents to exchange. */
static void find_marginal(struct candidate_list *list, const struct layout *layout,
                          struct window window)
{
    for (unsigned widenings = 0; widenings < 6; widenings++) {
        list->content_count = 0;
        for (uint32_t g = 0; g < list->presolved->content_count; g++) {
            list->marginal[g] = is_marginal(list, layout, g, window);
            if (list->marginal[g])
                list->contents[list->content_count++] = g;
        }
        if (list->content_count >= FEWEST_CONTENTS)
            return;
        window = (struct window){1.5 * window.utility, 1.5 * window.price};
    }
}

static bool has_alternatives(const struct candidate_list *list,
                             const struct class_candidates *candidates)
{
    return candidates->toggles.count || candidates->near > 1 ||
           (candidates->near && list->nodes[candidates->singles.first].node == NONE);
}

/* Whether an item is away from its item class's one good place, or set of places. */
static bool is_misplaced(const struct candidate_list *list, const struct layout *layout,
                         uint32_t item)
{
    const struct holding *holding = &layout->holdings[item];
    const struct class_candidates *candidates =
        &list->by_class[list->presolved->items[item].item_class];
    if (!candidates->pattern.count)
        return holding->count > 1 ||
               (holding->count && holding->node != list->nodes[candidates->singles.first].node);
    for (uint32_t k = 0; k < candidates->pattern.count; k++)
        if (!layout_holds_slot(layout, item, list->nodes[candidates->pattern.first + k].slot))
            return true;
    return holding->count != candidates->pattern.count;
}

static void focus_content(struct candidate_list *list, const struct layout *layout, uint32_t index)
{
    bool marginal = list->marginal[index];
    const struct presolved_content *content = &list->presolved->contents[index];
    bool is_lone = marginal && content->items.count == 1;
    bool wanted = (marginal || layout_is_placed(layout, index)) && list->surplus[index] > -INFINITY;
    for (uint32_t item_class = content->classes.first;
         item_class < content->classes.first + content->classes.count; item_class++)
        list->movable[item_class] =
            wanted && (marginal || has_alternatives(list, &list->by_class[item_class]));
    if (is_lone)
        list->lone_items[list->lone_item_count++] = content->items.first;
    for (uint32_t k = 0; wanted && k < content->items.count; k++) {
        uint32_t item = content->items.first + k,
                 item_class = list->presolved->items[item].item_class;
        if (is_lone || has_alternatives(list, &list->by_class[item_class]) ||
            is_misplaced(list, layout, item)) {
            list->items[list->item_count++] = item;
            list->movable[item_class] = true;
        }
    }
}

void candidate_list_focus(struct candidate_list *list, struct layout *layout, struct window window)
{
    find_marginal(list, layout, window);
    list->item_count = list->lone_item_count = 0;
    for (uint32_t g = 0; g < list->presolved->content_count; g++)
        focus_content(list, layout, g);
    layout_list(layout, list->movable);
}
