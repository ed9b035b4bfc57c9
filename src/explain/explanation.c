/*
 * Finds the first reason that applies to a content, and words it. Rules come before prices,
 * because a rule holds whether or not the zone has been solved since it changed.
 */
#include "explain/explanation.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "base/clock.h"
#include "base/units.h"
#include "json/write.h"

/* The content's size beside the nodes that may hold it. Sums of bytes may pass 2^63. */
struct content_totals {
    const struct item *largest_item;
    double size, room, demand;
    int64_t largest_room;
    uint32_t allowed, drained, silent, full, usable;
    uint32_t held_out, kept;           /* among the silent */
    double held_out_until, kept_until; /* the latest of each */
};

static void count_silent(struct content_totals *totals, const struct content_view_node *node)
{
    totals->silent++;
    totals->held_out += node->held_out_until > 0;
    totals->kept += node->kept_until > 0;
    totals->held_out_until = fmax(totals->held_out_until, node->held_out_until);
    totals->kept_until = fmax(totals->kept_until, node->kept_until);
}

static struct content_totals count_totals(const struct content_view *view)
{
    const struct item_list *list = view->content->items;
    struct content_totals totals = {.largest_item = list->items, .size = item_list_sum_sizes(list)};
    for (uint32_t i = 0; i < list->count; i++)
        if (list->items[i].size > totals.largest_item->size)
            totals.largest_item = &list->items[i];
    for (uint32_t i = 0; i < view->node_count; i++) {
        const struct content_view_node *node = &view->nodes[i];
        totals.demand += node->demand;
        totals.room += (double)node->room;
        totals.largest_room = node->room > totals.largest_room ? node->room : totals.largest_room;
        totals.allowed += node->allowed;
        totals.drained += node->allowed && node->node->drain;
        if (node->allowed && !node->node->drain && node->silent)
            count_silent(&totals, node);
        totals.full += node->allowed && node->full;
        totals.usable += node->room > 0;
    }
    return totals;
}

static struct units_text show_size(double bytes)
{
    return units_format_size((int64_t)fmin(bytes, 0x1p62));
}

/* Exact where rounding would make it look the same as `other`. */
static struct units_text show_size_beside(double bytes, double other)
{
    struct units_text shown = show_size(bytes);
    if (fabs(bytes - other) < 0.01 * fmax(bytes, other))
        snprintf(shown.text, sizeof shown.text, "%.0f B", fmin(bytes, 0x1p62));
    return shown;
}

/* Four significant digits, and no exponent for everyday figures. */
static struct units_text show_number(double value)
{
    struct units_text shown;
    if (value >= 1000 && value < 1e15)
        snprintf(shown.text, sizeof shown.text, "%.0f", value);
    else
        snprintf(shown.text, sizeof shown.text, "%.4g", value);
    return shown;
}

static const char *plural(size_t count)
{
    return count == 1 ? "" : "s";
}

static void add_figure(struct explanation *explanation, const char *name, double value)
{
    json_write_key(&explanation->figures, name);
    json_write_number(&explanation->figures, value);
}

static void add_count(struct explanation *explanation, const char *name, double value)
{
    json_write_key(&explanation->figures, name);
    buffer_add_format(&explanation->figures, "%.0f", value);
}

/* Sets the reason, and gives the sentence to write to. */
static struct buffer *conclude(struct explanation *explanation, const char *reason)
{
    explanation->reason = reason;
    return &explanation->why;
}

static void add_valuation(struct explanation *explanation)
{
    add_figure(explanation, "earns", explanation->valuation.earns);
    add_figure(explanation, "costs", explanation->valuation.costs);
    add_count(explanation, "copies", (double)explanation->valuation.copies);
}

void explanation_add_later_copies(struct explanation *explanation, size_t on_demand,
                                  size_t in_window)
{
    if (on_demand)
        buffer_add_format(&explanation->why, " %zu %s stored as viewers ask for it.", on_demand,
                          on_demand == 1 ? "copy is" : "copies are");
    if (in_window)
        buffer_add_format(&explanation->why,
                          " %zu %s stored in a fill window, or sooner if viewers ask for it.",
                          in_window, in_window == 1 ? "copy is" : "copies are");
}

static void explain_placed(struct explanation *explanation, const struct content_view *view)
{
    const struct valuation *valuation = &explanation->valuation;
    bool pinned = view->pinned;
    valuation_planned(&explanation->valuation, view);
    add_valuation(explanation);
    add_count(explanation, "confirmed_items", view->confirmed_items);
    add_count(explanation, "confirmed_copies", (double)view->confirmed_copies);
    buffer_add_format(conclude(explanation, pinned ? "pinned" : "placed"),
                      "It %searns %s and its room costs %s at today's prices; inventories confirm "
                      "%" PRIu32 " of %" PRIu32 " item%s and %zu of %zu planned cop%s",
                      pinned ? "is pinned, so placed whatever it earns. It " : "",
                      show_number(valuation->earns).text, show_number(valuation->costs).text,
                      view->confirmed_items, view->content->items->count,
                      plural(view->content->items->count), view->confirmed_copies,
                      valuation->copies, valuation->copies == 1 ? "y" : "ies");
}

static void add_full_disks(struct explanation *explanation, const struct content_totals *totals)
{
    if (totals->full)
        buffer_add_format(&explanation->why, "; a full disk limits %" PRIu32 " node%s",
                          totals->full, plural(totals->full));
}

static void explain_no_node(struct explanation *explanation, const struct content_view *view,
                            const struct content_totals *totals)
{
    if (!totals->allowed) {
        buffer_add_format(conclude(explanation, "only_on"),
                          "Its only_on forbids it: the zone has %" PRIu32
                          " node%s, and it names none",
                          view->node_count, plural(view->node_count));
        return;
    }
    const char *reason = totals->silent ? "silent" : "no_capacity";
    add_count(explanation, "drained_nodes", totals->drained);
    add_count(explanation, "silent_nodes", totals->silent);
    buffer_add_format(
        conclude(explanation, totals->drained ? "drain" : reason),
        "No node can take it: of %" PRIu32 " %s, %" PRIu32 " set to drain, %" PRIu32
        " silent past the ttl and %" PRIu32 " without room for it",
        totals->allowed, view->content->only_on ? "that only_on allows" : "in the zone",
        totals->drained, totals->silent, totals->allowed - totals->drained - totals->silent);
    add_full_disks(explanation, totals);
}

/* Says which rules have narrowed the nodes that a sentence speaks of. */
static void add_exclusions(struct explanation *explanation, const struct content_view *view,
                           const struct content_totals *totals)
{
    const struct {
        const char *rule;
        uint32_t count;
    } exclusions[] = {{"only_on", view->node_count - totals->allowed},
                      {"drain", totals->drained},
                      {"ttl", totals->silent}};
    for (size_t i = 0; i < sizeof exclusions / sizeof *exclusions; i++)
        if (exclusions[i].count)
            buffer_add_format(&explanation->why, "; %s rules out %" PRIu32 " node%s",
                              exclusions[i].rule, exclusions[i].count, plural(exclusions[i].count));
    add_full_disks(explanation, totals);
}

/* The most items that the nodes could take, if all were as small as the smallest. */
static uint64_t count_slots(const struct content_view *view)
{
    const struct item_list *list = view->content->items;
    int64_t smallest = INT64_MAX;
    for (uint32_t i = 0; i < list->count; i++)
        smallest = list->items[i].size < smallest ? list->items[i].size : smallest;
    uint64_t slots = 0;
    for (uint32_t i = 0; i < view->node_count; i++) {
        uint64_t fitting = (uint64_t)(view->nodes[i].room / smallest);
        slots += fitting < view->content->max_per_node ? fitting : view->content->max_per_node;
    }
    return slots;
}

/* False if the content may fit. */
static bool explain_misfit(struct explanation *explanation, const struct content_view *view,
                           const struct content_totals *totals)
{
    const struct content *content = view->content;
    double item = (double)totals->largest_item->size;
    double room = (double)totals->largest_room;
    uint64_t slots = count_slots(view);
    if (item > room) {
        add_count(explanation, "item_size", item);
        add_count(explanation, "largest_room", room);
        buffer_add_format(conclude(explanation, "item_too_large"),
                          "Item \"%s\" fits no node: it takes %s, and the largest node that may "
                          "hold it has %s",
                          totals->largest_item->id, show_size_beside(item, room).text,
                          show_size_beside(room, item).text);
    } else if (totals->size > totals->room) {
        buffer_add_format(conclude(explanation, "too_large"),
                          "It is too large for the zone: it takes %s, and the nodes that may hold "
                          "it have %s in all",
                          show_size_beside(totals->size, totals->room).text,
                          show_size_beside(totals->room, totals->size).text);
    } else if (content->max_per_node != CONTENT_UNLIMITED && slots < content->items->count) {
        add_count(explanation, "most_items", (double)slots);
        buffer_add_format(conclude(explanation, "max_per_node"),
                          "Its max_per_node of %" PRIu32 " forbids it: it has %" PRIu32
                          " items, and the nodes can take only %" PRIu64,
                          content->max_per_node, content->items->count, slots);
    } else {
        return false;
    }
    add_exclusions(explanation, view, totals);
    return true;
}

static void explain_worthless(struct explanation *explanation, const struct content_view *view,
                              const struct content_totals *totals)
{
    if (totals->demand > 0)
        buffer_add_format(conclude(explanation, "out_of_reach"),
                          "It earns 0: it has %s requests an hour, but saves no backhaul on any "
                          "node that may hold it",
                          show_number(totals->demand).text);
    else
        buffer_add_text(conclude(explanation, "no_demand"),
                        "It earns 0: it has no demand in this zone, and no utility on a node that "
                        "may hold it");
    add_exclusions(explanation, view, totals);
}

static void explain_need(struct explanation *explanation, const struct content_view *view)
{
    buffer_add_format(conclude(explanation, "needs"), ", but it needs \"%s\", which is not placed",
                      content_view_find_unmet_need(view));
}

static void explain_pin(struct explanation *explanation, const struct content_view *view,
                        const struct content_totals *totals)
{
    if (content_view_find_unmet_need(view)) {
        buffer_add_text(&explanation->why, "It is pinned");
        explain_need(explanation, view);
        return;
    }
    buffer_add_format(conclude(explanation, "pin_does_not_fit"),
                      "It is pinned, but no way was found to fit its %s%s into the %s of the nodes "
                      "that may hold it",
                      show_size(totals->size).text,
                      explanation->valuation.packed ? " beside the other pins" : "",
                      show_size(totals->room).text);
    add_exclusions(explanation, view, totals);
}

/* For a content that is worth its room. Stability is the cause only where the solver says so. */
static void explain_lack_of_room(struct explanation *explanation, const struct content_view *view,
                                 const struct content_totals *totals)
{
    const struct placement *placement = view->placement;
    if (id_set_has(&placement->held_back, view->content->id))
        buffer_add_text(
            conclude(explanation, "stable"),
            ", and a better placement has it, but gains too little to move other contents");
    else if (view->is_measured)
        buffer_add_text(conclude(explanation, "stable"),
                        ", but gains too little to move other contents");
    else if (placement->search_skipped)
        buffer_add_text(
            conclude(explanation, "stable"),
            ", but no change could gain enough to move other contents, so none was sought");
    else
        buffer_add_format(
            conclude(explanation, "no_packing"),
            ", but no way was found to fit its %s without losing as much from other contents",
            show_size(totals->size).text);
    double gap = placement_gap(placement->utility, placement->bound);
    add_figure(explanation, "gap", gap);
    buffer_add_format(&explanation->why, "; the placement is within %.2f%% of its bound",
                      100 * gap);
}

/* The solver's margin is smaller, so what it turns down by a hair has this reason too. */
static bool is_unpaid(const struct valuation *valuation)
{
    return valuation->earns - valuation->costs <= 1.001 * valuation->fetch_charge;
}

static void explain_unpaid(struct explanation *explanation)
{
    const struct valuation *valuation = &explanation->valuation;
    double saves = (valuation->earns - valuation->costs) * valuation->horizon;
    double cost = valuation->fetch_charge * valuation->horizon;
    add_figure(explanation, "horizon", valuation->horizon);
    add_figure(explanation, "saves", saves);
    add_figure(explanation, "fetch_cost", cost);
    buffer_add_format(conclude(explanation, "fetch_would_not_pay"),
                      ", but a fetch would not pay: it costs %s of backhaul, and would save %s "
                      "in the %s hours that the forecast holds for",
                      show_size(cost * INSTANCE_GB).text, show_size(saves * INSTANCE_GB).text,
                      show_number(valuation->horizon).text);
}

static void explain_by_prices(struct explanation *explanation, const struct content_view *view,
                              const struct content_totals *totals)
{
    const struct valuation *valuation = &explanation->valuation;
    add_valuation(explanation);
    buffer_add_format(&explanation->why, "It earns %s and its room costs %s at today's prices",
                      show_number(valuation->earns).text, show_number(valuation->costs).text);
    if (valuation->earns <= valuation->costs) {
        buffer_add_text(conclude(explanation, "outbid"),
                        ", so other contents make better use of it");
    } else if (is_unpaid(valuation)) {
        explain_unpaid(explanation);
    } else if (view->stale) {
        buffer_add_text(conclude(explanation, "pending"), ", so it may be placed next");
    } else if (content_view_find_unmet_need(view)) {
        explain_need(explanation, view);
    } else if (!valuation->packed) {
        buffer_add_format(conclude(explanation, "no_packing"),
                          ", but no way was found to divide its %" PRIu32 " items among %" PRIu32
                          " node%s",
                          view->content->items->count, totals->usable, plural(totals->usable));
    } else {
        explain_lack_of_room(explanation, view, totals);
    }
}

static void explain_unplaced(struct explanation *explanation, const struct content_view *view,
                             const struct content_totals *totals)
{
    if (!totals->usable) {
        explain_no_node(explanation, view, totals);
        return;
    }
    if (explain_misfit(explanation, view, totals))
        return;
    const struct content *content = view->content;
    valuation_best(&explanation->valuation, view);
    if (!view->pinned && !explanation->valuation.can_earn) {
        add_valuation(explanation);
        explain_worthless(explanation, view, totals);
    } else if (view->placement && !view->pinned) {
        explain_by_prices(explanation, view, totals);
    } else if (view->placement &&
               (!view->stale || id_set_has(&view->placement->unplaced_pins, content->id))) {
        add_valuation(explanation);
        explain_pin(explanation, view, totals);
    } else {
        add_valuation(explanation);
        buffer_add_format(conclude(explanation, "pending"), "It %scould earn %s with its %s",
                          view->pinned ? "is pinned, and " : "",
                          show_number(explanation->valuation.earns).text,
                          show_size(totals->size).text);
    }
}

static void add_holds(struct explanation *explanation, const struct content_totals *totals)
{
    if (totals->held_out) {
        add_count(explanation, "held_out_nodes", totals->held_out);
        buffer_add_format(&explanation->why, " Flapping holds out %" PRIu32 " node%s until %s.",
                          totals->held_out, plural(totals->held_out),
                          clock_format(totals->held_out_until).text);
    }
    if (totals->kept) {
        add_count(explanation, "kept_nodes", totals->kept);
        buffer_add_format(
            &explanation->why,
            " For an outage, the placement on %" PRIu32 " silent node%s is held until %s.",
            totals->kept, plural(totals->kept), clock_format(totals->kept_until).text);
    }
}

void explanation_build(struct explanation *explanation, const struct content_view *view)
{
    *explanation = (struct explanation){0};
    struct content_totals totals = count_totals(view);
    buffer_add_char(&explanation->figures, '{');
    add_count(explanation, "size", totals.size);
    add_count(explanation, "room", totals.room);
    add_figure(explanation, "demand", totals.demand);
    if (view->is_measured)
        add_figure(explanation, "forecast", view->forecast);
    if (content_view_is_placed(view))
        explain_placed(explanation, view);
    else
        explain_unplaced(explanation, view, &totals);
    buffer_add_char(&explanation->why, '.');
    add_holds(explanation, &totals);
    buffer_add_char(&explanation->figures, '}');
    if (content_view_is_placed(view))
        explanation_add_later_copies(explanation, view->on_demand_copies, view->window_copies);
    if (view->forecast > 0)
        buffer_add_format(&explanation->why, " The forecast from traffic is %s requests an hour.",
                          show_number(view->forecast).text);
    if (view->stale)
        buffer_add_format(&explanation->why, " The zone is not solved yet%s.",
                          view->placement ? " for its latest change" : "");
}

void explanation_clear(struct explanation *explanation)
{
    buffer_free(&explanation->why);
    buffer_free(&explanation->figures);
    valuation_clear(&explanation->valuation);
}
