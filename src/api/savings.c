/* GET /v1/savings: a worker adds up the zones' histories, from a snapshot. */
#include "api/handlers.h"

#include <math.h>
#include <string.h>

#include "api/members.h"
#include "api/reply.h"
#include "base/lookup.h"
#include "base/memory.h"
#include "base/units.h"
#include "ledger/traffic/zone_traffic.h"
#include "model/url_index.h"

#define MOST_STEPS 300
#define LISTED_PATHS 20
#define HOUR 3600.0
#define DAY (24 * HOUR)
/* As seconds this is the year 5138, and as milliseconds 1973. */
#define LATEST_SINCE 1e11

struct savings_query {
    struct refcount refcount;
    double since;
};

/* The zones that were asked for. */
struct savings_view {
    const struct state *state;
    struct tree zones; /* name -> struct zone_traffic, which has a history */
    double since;
};

static void write_totals(struct buffer *out, const struct savings *savings)
{
    const double *bytes = savings->bytes;
    write_optional(out, "start", savings->end != 0, savings->start);
    write_optional(out, "end", savings->end != 0, savings->end);
    write_number(out, "asked", savings_get_asked(savings));
    write_number(out, "local", bytes[SAVINGS_LOCAL]);
    write_number(out, "neighbor", bytes[SAVINGS_NEIGHBOR]);
    write_number(out, "origin", bytes[SAVINGS_ORIGIN]);
    write_number(out, "unattributed", bytes[SAVINGS_UNATTRIBUTED]);
    write_number(out, "filled", bytes[SAVINGS_FILLED]);
    write_number(out, "fill_cost", round(bytes[SAVINGS_FILL_COST]));
    write_number(out, "saved", round(savings_get_saved(savings)));
    write_number(out, "predicted", bytes[SAVINGS_PREDICTED]);
    write_number(out, "uncatalogued", bytes[SAVINGS_UNCATALOGUED]);
}

static struct savings sum_since(const struct savings_history *history, double since)
{
    if (since <= history->total.start)
        return history->total;
    struct savings sum = {0};
    for (size_t i = 0; i < history->count; i++) {
        struct savings part = savings_cut(&history->entries[i], since);
        savings_add(&sum, &part);
    }
    return sum;
}

/* Returns their sum. */
static struct savings write_zones(const struct savings_view *view, struct buffer *out)
{
    struct savings total = {0};
    json_write_raw(out, "\"zones\":[");
    for (struct tree_cursor at = tree_first(&view->zones); at.key; tree_next(&at)) {
        struct savings sum =
            sum_since(((const struct zone_traffic *)at.value)->history, view->since);
        savings_add(&total, &sum);
        json_write_raw(out, "{");
        write_text(out, "zone", at.key);
        write_totals(out, &sum);
        buffer_add_char(out, '}');
    }
    buffer_add_char(out, ']');
    return total;
}

static size_t count_steps(const struct savings *total, double step)
{
    return (size_t)(ceil(total->end / step) - floor(total->start / step));
}

static double choose_step(const struct savings *total)
{
    static const double steps[] = {1,        2,        5,         10,  15,      30,      60,
                                   120,      300,      600,       900, 1800,    HOUR,    2 * HOUR,
                                   3 * HOUR, 6 * HOUR, 12 * HOUR, DAY, 2 * DAY, 7 * DAY, 30 * DAY};
    for (size_t i = 0; i < ARRAY_LENGTH(steps); i++)
        if (count_steps(total, steps[i]) <= MOST_STEPS)
            return steps[i];
    return 360 * DAY;
}

static void spread_zones(const struct savings_view *view, const double *bounds, size_t count,
                         struct savings *cells)
{
    for (struct tree_cursor at = tree_first(&view->zones); at.key; tree_next(&at)) {
        const struct savings_history *history = ((const struct zone_traffic *)at.value)->history;
        for (size_t i = 0; i < history->count; i++) {
            struct savings part = savings_cut(&history->entries[i], view->since);
            if (part.end != 0)
                savings_spread(&part, bounds, count, cells);
        }
    }
}

static void write_series(const struct savings_view *view, const struct savings *total,
                         struct buffer *out)
{
    double step = choose_step(total);
    size_t count = count_steps(total, step);
    double *bounds = memory_allocate(count + 1, sizeof *bounds);
    struct savings *cells = memory_allocate(count, sizeof *cells);
    for (size_t i = 0; i <= count; i++)
        bounds[i] = (floor(total->start / step) + (double)i) * step;
    spread_zones(view, bounds, count, cells);
    json_write_raw(out, "\"series\":[");
    for (size_t i = 0; i < count; i++) {
        cells[i].start = bounds[i];
        cells[i].end = bounds[i + 1];
        json_write_raw(out, "{");
        write_totals(out, &cells[i]);
        buffer_add_char(out, '}');
    }
    buffer_add_char(out, ']');
    free(cells);
    free(bounds);
}

static int compare_bytes(const void *left, const void *right)
{
    const struct id_value *one = left, *other = right;
    int order = (one->value < other->value) - (one->value > other->value);
    return order ? order : strcmp(one->id, other->id);
}

/* Largest first. The caller frees the entries. */
static struct id_map gather_paths(const struct savings_view *view)
{
    struct id_map all = {0};
    struct lookup places = {0};
    size_t reserved = 0;
    for (struct tree_cursor at = tree_first(&view->zones); at.key; tree_next(&at)) {
        const struct top_paths *list = ((const struct zone_traffic *)at.value)->uncatalogued;
        for (size_t i = 0; list && i < list->count; i++) {
            uint32_t place = lookup_add(&places, list->paths[i].path);
            all.entries = memory_reserve(all.entries, &reserved, places.count, sizeof *all.entries);
            if (place == all.count)
                all.entries[all.count++] = (struct id_value){list->paths[i].path, 0};
            all.entries[place].value += list->paths[i].bytes;
        }
    }
    lookup_free(&places);
    if (all.count)
        qsort(all.entries, all.count, sizeof *all.entries, compare_bytes);
    return all;
}

/* Without those that have been published since. */
static void write_paths(const struct savings_view *view, struct buffer *out)
{
    struct id_map paths = gather_paths(view);
    json_write_raw(out, "\"uncatalogued_paths\":[");
    for (size_t i = 0, listed = 0; i < paths.count && listed < LISTED_PATHS; i++) {
        struct url_matches found = url_index_find(&view->state->urls, paths.entries[i].id);
        free(found.matches);
        if (found.count)
            continue;
        json_write_raw(out, "{");
        write_text(out, "path", paths.entries[i].id);
        write_number(out, "bytes", paths.entries[i].value);
        buffer_add_char(out, '}');
        listed++;
    }
    buffer_add_char(out, ']');
    free(paths.entries);
}

static void write_savings(const struct reply *reply, struct buffer *out)
{
    const struct savings_query *query = reply->retained;
    struct savings_view view = {.state = reply->ledger->state, .since = query->since};
    for (struct tree_cursor at = tree_first(&reply->ledger->traffic); at.key; tree_next(&at))
        if (((const struct zone_traffic *)at.value)->history &&
            (!reply->text || strcmp(reply->text, at.key) == 0))
            tree_put(&view.zones, at.key, at.value);
    struct buffer zones = {0};
    struct savings total = write_zones(&view, &zones);
    json_write_raw(out, "{");
    write_totals(out, &total);
    write_paths(&view, out);
    json_write_raw(out, zones.data);
    write_series(&view, &total, out);
    buffer_add_text(out, "}\n");
    buffer_free(&zones);
    tree_clear(&view.zones);
}

/* False means that it has replied. */
static bool read_since(struct http_request *request, double *since)
{
    const char *text = http_request_query(request, "since");
    if (!text || (!units_parse_number(text, since) && *since < LATEST_SINCE))
        return true;
    http_reply_problem(request, 400, NULL,
                       "the parameter \"since\" must be a time in seconds since 1970");
    return false;
}

void api_get_savings(struct http_request *request, void *context)
{
    struct api *api = context;
    const struct ledger *ledger = journal_ledger(api->journal);
    const char *zone = http_request_query(request, "zone");
    double since = 0;
    if (!read_since(request, &since))
        return;
    if (zone && !state_zone(ledger->state, zone) && !tree_has(&ledger->traffic, zone)) {
        reply_not_found(request, "zone", zone);
        return;
    }
    struct savings_query *query = refcount_create(sizeof *query, NULL);
    query->since = since;
    reply_from_snapshot(api, request,
                        (struct reply){.write = write_savings, .text = zone, .retained = query});
}
