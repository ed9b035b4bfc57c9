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
    long long used = 0;
    for (size_t i = 0; i < nodes; i++)
        if (__builtin_add_overflow(
                used, document_integer(document_at(placement, "nodes", i), "used"), &used))
            used = INT64_MAX;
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

void outcome_print_placement(const json_t *placement, const json_t *before)
{
    double utility_before = 0;
    double moved = 0;
    const json_t *zone = NULL;
    for (size_t i = 0; (zone = document_at(before, "zones", i)); i++)
        utility_before += document_number(zone, "utility");
    /* Only zones solved since the write: the placement's total includes the others' last moves. */
    for (size_t i = 0; (zone = document_at(placement, "zones", i)); i++)
        if (document_integer(zone, "revision") > document_integer(before, "revision"))
            moved += document_number(zone, "moved");
    print_summary(placement, utility_before);
    screen_line("Moves     %s to fetch",
                units_format_size(moved < 9e18 ? (int64_t)moved : INT64_MAX).text);
    print_advice(placement);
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
    if (document_flag(reply, "changes_input"))
        screen_line("To go ahead unless the input has changed, replace --dry-run with "
                    "--if-revision %lld.",
                    revision);
    else
        puts("The daemon has all of this already.");
}
