/* Prints the summary of a new placement or of a dry run. */
#include "cli/outcome.h"

#include <stdio.h>

#include "cli/client.h"
#include "cli/document.h"
#include "cli/grid.h"
#include "cli/screen.h"

#define LISTED 20

static long long count_placed(const json_t *placement)
{
    json_t *contents = json_object();
    const json_t *node = NULL;
    for (size_t i = 0; (node = document_at(placement, "nodes", i)); i++)
        json_object_update(contents, json_object_get(node, "items"));
    size_t count = json_object_size(contents);
    json_decref(contents);
    return (long long)count;
}

static void print_rest(size_t count)
{
    if (count > LISTED)
        screen_line("and %zu more, which --json lists", count - LISTED);
}

static void print_summary(const json_t *placement, double utility_before)
{
    long long placed = count_placed(placement);
    size_t nodes = document_length(placement, "nodes");
    int64_t used = document_sum(placement, "nodes", "used");
    screen_line("Placed    %s, %s, in a network of %s", screen_count(placed, "content").text,
                units_format_size(used).text, screen_count((long long)nodes, "node").text);
    screen_line("Utility   %s (was %s), within %.2f%% of the best possible",
                screen_number(document_number(placement, "utility")).text,
                screen_number(utility_before).text, 100 * document_number(placement, "gap"));
}

static void print_advice(const json_t *placement)
{
    size_t pins = document_length(placement, "unplaced_pins");
    for (size_t i = 0; i < pins && i < LISTED; i++) {
        const char *content = json_string_value(document_at(placement, "unplaced_pins", i));
        screen_line("The pinned content %s does not fit.", content ? content : "");
    }
    print_rest(pins);
    if (!document_length(placement, "nodes"))
        puts(CLIENT_NO_NODES);
    else if (!count_placed(placement))
        puts("A content is placed if it has demand, a utility or a pin, and fits; see 'ggap why "
             "CONTENT'.");
}

/* Only zones solved since the write: the placement's total includes the others' last moves. */
static double sum_since(const json_t *placement, const json_t *before, const char *key)
{
    double sum = 0;
    const json_t *zone = NULL;
    for (size_t i = 0; (zone = document_at(placement, "zones", i)); i++)
        if (document_integer(zone, "revision") > document_integer(before, "revision"))
            sum += document_number(zone, key);
    return sum;
}

/* A zone that loses its last node has no placement left to say what it dropped. */
static double sum_emptied(const json_t *placement, const json_t *before)
{
    json_t *remaining = json_object();
    const json_t *zone = NULL;
    for (size_t i = 0; (zone = document_at(placement, "zones", i)); i++)
        json_object_set_new(remaining, document_text(zone, "zone"), json_null());
    double sum = 0;
    for (size_t i = 0; (zone = document_at(before, "zones", i)); i++)
        if (!json_object_get(remaining, document_text(zone, "zone")))
            sum += document_number(zone, "used");
    json_decref(remaining);
    return sum;
}

static struct units_text format_sum(double bytes)
{
    return units_format_size(bytes < 9e18 ? (int64_t)bytes : INT64_MAX);
}

bool outcome_print_placement(const json_t *placement, const json_t *before)
{
    double utility_before = 0;
    const json_t *zone = NULL;
    for (size_t i = 0; (zone = document_at(before, "zones", i)); i++)
        utility_before += document_number(zone, "utility");
    print_summary(placement, utility_before);
    struct units_text moved = format_sum(sum_since(placement, before, "moved"));
    double dropped = sum_since(placement, before, "dropped") + sum_emptied(placement, before);
    if (dropped > 0)
        screen_line("Moves     %s to fetch and %s to drop", moved.text, format_sum(dropped).text);
    else
        screen_line("Moves     %s to fetch", moved.text);
    print_advice(placement);
    return dropped > 0;
}

static void add_amount(struct grid *grid, const json_t *amount)
{
    grid_add(grid, "%lld", document_integer(amount, "count"));
    grid_add_text(grid, document_size(amount, "bytes").text);
}

static void print_moves(const json_t *moves)
{
    size_t count = document_length(moves, "nodes");
    screen_line("Moves     %s to fetch and %s to drop, on %s",
                document_size(json_object_get(moves, "added"), "bytes").text,
                document_size(json_object_get(moves, "removed"), "bytes").text,
                screen_count((long long)count, "node").text);
    if (!count)
        return;
    struct grid *grid = grid_create("NODE|ZONE|>ITEMS IN|>SIZE|>ITEMS OUT|>SIZE");
    for (size_t i = 0; i < count && i < LISTED; i++) {
        const json_t *node = document_at(moves, "nodes", i);
        grid_add_text(grid, document_text(node, "id"));
        grid_add_text(grid, document_text(node, "zone"));
        add_amount(grid, json_object_get(node, "added"));
        add_amount(grid, json_object_get(node, "removed"));
    }
    putchar('\n');
    grid_finish(grid);
    print_rest(count);
    putchar('\n');
}

void outcome_print_dry_run(const json_t *reply)
{
    long long revision = document_integer(reply, "revision");
    screen_line("Dry run on revision %lld; nothing was stored.", revision);
    print_summary(reply, document_number(reply, "utility_before"));
    print_moves(json_object_get(reply, "moves"));
    const json_t *zone = NULL;
    for (size_t i = 0; (zone = document_at(reply, "unsolved", i)); i++)
        screen_line("Zone %s would keep its placement: %s", document_text(zone, "zone"),
                    document_text(zone, "error"));
    print_advice(reply);
    if (document_flag(reply, "needs_force"))
        puts("That drops more than the daemon allows, so the write needs --force.");
    if (document_flag(reply, "changes_input"))
        screen_line("To go ahead unless the input has changed, replace --dry-run with "
                    "--if-revision %lld.",
                    revision);
    else
        puts("The daemon has all of this already.");
}
