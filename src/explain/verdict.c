/* Rules come first, since they hold whatever the prices are and whether or not they are new. */
#include "explain/verdict.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "base/units.h"
#include "json/write.h"

/* The content's needs beside the nodes that may hold it. Sums of bytes may pass 2^63. */
struct census {
    const struct item *largest_item;
    double size, room, demand;
    int64_t largest_room;
    uint32_t allowed, drained, silent, full, usable;
};

static struct census take_census(const struct survey *survey)
{
    const struct item_list *list = survey->content->items;
    struct census census = {.largest_item = list->items};
    for (uint32_t i = 0; i < list->count; i++) {
        census.size += (double)list->items[i].size;
        if (list->items[i].size > census.largest_item->size)
            census.largest_item = &list->items[i];
    }
    for (uint32_t i = 0; i < survey->node_count; i++) {
        const struct survey_node *node = &survey->nodes[i];
        census.demand += node->demand;
        census.room += (double)node->room;
        census.largest_room = node->room > census.largest_room ? node->room : census.largest_room;
        census.allowed += node->allowed;
        census.drained += node->allowed && node->node->drain;
        census.silent += node->allowed && !node->node->drain && node->silent;
        census.full += node->allowed && node->full;
        census.usable += node->room > 0;
    }
    return census;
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

static void add_figure(struct verdict *verdict, const char *name, double value)
{
    json_write_key(&verdict->figures, name);
    json_write_number(&verdict->figures, value);
}

static void add_count(struct verdict *verdict, const char *name, double value)
{
    json_write_key(&verdict->figures, name);
    buffer_add_format(&verdict->figures, "%.0f", value);
}

/* Sets the reason, and gives the sentence to write to. */
static struct buffer *conclude(struct verdict *verdict, const char *reason)
{
    verdict->reason = reason;
    return &verdict->why;
}

static void add_quote(struct verdict *verdict)
{
    add_figure(verdict, "earns", verdict->quote.earns);
    add_figure(verdict, "costs", verdict->quote.costs);
    add_count(verdict, "copies", (double)verdict->quote.copies);
}

static void explain_placed(struct verdict *verdict, const struct survey *survey)
{
    const struct quote *quote = &verdict->quote;
    bool pinned = survey->content->pinned;
    quote_planned(&verdict->quote, survey);
    add_quote(verdict);
    add_count(verdict, "confirmed_items", survey->confirmed_items);
    add_count(verdict, "confirmed_copies", (double)survey->confirmed_copies);
    buffer_add_format(conclude(verdict, pinned ? "pinned" : "placed"),
                      "It %searns %s and its room costs %s at today's prices; inventories confirm "
                      "%" PRIu32 " of %" PRIu32 " item%s and %zu of %zu planned cop%s",
                      pinned ? "is pinned, so placed whatever it earns. It " : "",
                      show_number(quote->earns).text, show_number(quote->costs).text,
                      survey->confirmed_items, quote->item_count, plural(quote->item_count),
                      survey->confirmed_copies, quote->copies, quote->copies == 1 ? "y" : "ies");
}

static void add_full_disks(struct verdict *verdict, const struct census *census)
{
    if (census->full)
        buffer_add_format(&verdict->why, "; a full disk limits %" PRIu32 " node%s", census->full,
                          plural(census->full));
}

static void explain_no_node(struct verdict *verdict, const struct survey *survey,
                            const struct census *census)
{
    if (!census->allowed) {
        buffer_add_format(conclude(verdict, "only_on"),
                          "Its only_on forbids it: the zone has %" PRIu32
                          " node%s, and it names none",
                          survey->node_count, plural(survey->node_count));
        return;
    }
    const char *reason = census->silent ? "silent" : "no_capacity";
    add_count(verdict, "drained_nodes", census->drained);
    add_count(verdict, "silent_nodes", census->silent);
    buffer_add_format(
        conclude(verdict, census->drained ? "drain" : reason),
        "No node can take it: of %" PRIu32 " %s, %" PRIu32 " set to drain, %" PRIu32
        " silent past the ttl and %" PRIu32 " without room for it",
        census->allowed, survey->content->only_on ? "that only_on allows" : "in the zone",
        census->drained, census->silent, census->allowed - census->drained - census->silent);
    add_full_disks(verdict, census);
}

/* Says which rules have narrowed the nodes that a sentence speaks of. */
static void add_exclusions(struct verdict *verdict, const struct survey *survey,
                           const struct census *census)
{
    const struct {
        const char *rule;
        uint32_t count;
    } exclusions[] = {{"only_on", survey->node_count - census->allowed},
                      {"drain", census->drained},
                      {"ttl", census->silent}};
    for (size_t i = 0; i < sizeof exclusions / sizeof *exclusions; i++)
        if (exclusions[i].count)
            buffer_add_format(&verdict->why, "; %s rules out %" PRIu32 " node%s",
                              exclusions[i].rule, exclusions[i].count, plural(exclusions[i].count));
    add_full_disks(verdict, census);
}

/* The most items that the nodes could take, if all were as small as the smallest. */
static uint64_t count_slots(const struct survey *survey)
{
    const struct item_list *list = survey->content->items;
    int64_t smallest = INT64_MAX;
    for (uint32_t i = 0; i < list->count; i++)
        smallest = list->items[i].size < smallest ? list->items[i].size : smallest;
    uint64_t slots = 0;
    for (uint32_t i = 0; i < survey->node_count; i++) {
        uint64_t fitting = (uint64_t)(survey->nodes[i].room / smallest);
        slots += fitting < survey->content->max_per_node ? fitting : survey->content->max_per_node;
    }
    return slots;
}

/* False if the content may fit. */
static bool explain_misfit(struct verdict *verdict, const struct survey *survey,
                           const struct census *census)
{
    const struct content *content = survey->content;
    double item = (double)census->largest_item->size;
    double room = (double)census->largest_room;
    uint64_t slots = count_slots(survey);
    if (item > room) {
        add_count(verdict, "item_size", item);
        add_count(verdict, "largest_room", room);
        buffer_add_format(conclude(verdict, "item_too_large"),
                          "Item \"%s\" fits no node: it takes %s, and the largest node that may "
                          "hold it has %s",
                          census->largest_item->id, show_size_beside(item, room).text,
                          show_size_beside(room, item).text);
    } else if (census->size > census->room) {
        buffer_add_format(conclude(verdict, "too_large"),
                          "It is too large for the zone: it takes %s, and the nodes that may hold "
                          "it have %s in all",
                          show_size_beside(census->size, census->room).text,
                          show_size_beside(census->room, census->size).text);
    } else if (content->max_per_node != CONTENT_UNLIMITED && slots < content->items->count) {
        add_count(verdict, "most_items", (double)slots);
        buffer_add_format(conclude(verdict, "max_per_node"),
                          "Its max_per_node of %" PRIu32 " forbids it: it has %" PRIu32
                          " items, and the nodes can take only %" PRIu64,
                          content->max_per_node, content->items->count, slots);
    } else {
        return false;
    }
    add_exclusions(verdict, survey, census);
    return true;
}

static void explain_worthless(struct verdict *verdict, const struct survey *survey,
                              const struct census *census)
{
    if (census->demand > 0)
        buffer_add_format(conclude(verdict, "out_of_reach"),
                          "It earns 0: it has %s requests an hour, but saves no backhaul on any "
                          "node that may hold it",
                          show_number(census->demand).text);
    else
        buffer_add_text(conclude(verdict, "no_demand"),
                        "It earns 0: it has no demand in this zone, and no utility on a node that "
                        "may hold it");
    add_exclusions(verdict, survey, census);
}

static void explain_pin(struct verdict *verdict, const struct survey *survey,
                        const struct census *census)
{
    buffer_add_format(conclude(verdict, "pin_does_not_fit"),
                      "It is pinned, but no way was found to fit its %s%s into the %s of the nodes "
                      "that may hold it",
                      show_size(census->size).text,
                      verdict->quote.packed ? " beside the other pins" : "",
                      show_size(census->room).text);
    add_exclusions(verdict, survey, census);
}

static void explain_by_prices(struct verdict *verdict, const struct survey *survey,
                              const struct census *census)
{
    const struct quote *quote = &verdict->quote;
    const struct placement *placement = survey->placement;
    add_quote(verdict);
    buffer_add_format(&verdict->why, "It earns %s and its room costs %s at today's prices",
                      show_number(quote->earns).text, show_number(quote->costs).text);
    if (quote->earns <= quote->costs) {
        buffer_add_text(conclude(verdict, "outbid"), ", so other contents make better use of it");
    } else if (survey->stale) {
        buffer_add_text(conclude(verdict, "pending"), ", so it may be placed next");
    } else if (!quote->packed) {
        buffer_add_format(conclude(verdict, "no_packing"),
                          ", but no way was found to divide its %" PRIu32 " items among %" PRIu32
                          " node%s",
                          quote->item_count, census->usable, plural(census->usable));
    } else {
        double gap = placement_gap(placement->utility, placement->bound);
        add_figure(verdict, "gap", gap);
        buffer_add_format(conclude(verdict, "stable"),
                          ", but no way to make room for all its %s gains enough to move other "
                          "contents: the placement is within %.2f%% of its bound, and is kept "
                          "stable",
                          show_size(census->size).text, 100 * gap);
    }
}

static void explain_unplaced(struct verdict *verdict, const struct survey *survey,
                             const struct census *census)
{
    if (!census->usable) {
        explain_no_node(verdict, survey, census);
        return;
    }
    if (explain_misfit(verdict, survey, census))
        return;
    const struct content *content = survey->content;
    quote_best(&verdict->quote, survey);
    if (!content->pinned && !verdict->quote.can_earn) {
        add_quote(verdict);
        explain_worthless(verdict, survey, census);
    } else if (survey->placement && !content->pinned) {
        explain_by_prices(verdict, survey, census);
    } else if (survey->placement &&
               (!survey->stale || id_set_has(&survey->placement->unplaced_pins, content->id))) {
        add_quote(verdict);
        explain_pin(verdict, survey, census);
    } else {
        add_quote(verdict);
        buffer_add_format(conclude(verdict, "pending"), "It %scould earn %s with its %s",
                          content->pinned ? "is pinned, and " : "",
                          show_number(verdict->quote.earns).text, show_size(census->size).text);
    }
}

void verdict_reach(struct verdict *verdict, const struct survey *survey)
{
    *verdict = (struct verdict){0};
    struct census census = take_census(survey);
    buffer_add_char(&verdict->figures, '{');
    add_count(verdict, "size", census.size);
    add_count(verdict, "room", census.room);
    add_figure(verdict, "demand", census.demand);
    if (survey_is_placed(survey))
        explain_placed(verdict, survey);
    else
        explain_unplaced(verdict, survey, &census);
    buffer_add_char(&verdict->figures, '}');
    buffer_add_char(&verdict->why, '.');
    if (survey->stale)
        buffer_add_format(&verdict->why, " The zone is not solved yet%s.",
                          survey->placement ? " for its latest change" : "");
}

void verdict_clear(struct verdict *verdict)
{
    buffer_free(&verdict->why);
    buffer_free(&verdict->figures);
    quote_clear(&verdict->quote);
}
